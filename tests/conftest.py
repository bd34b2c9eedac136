import gc
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from jaxmis.cli import main

gc.set_threshold(100_000)  # as the command does


class Shell:
    """Runs the command line in this process. An uncaught exception fails the test."""

    def __call__(self, *words, status=0):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *words, status=0):
        return json.loads(self(*words, "--json", status=status).stdout, parse_constant=pytest.fail)

    def refusal(self, *words):
        result = self(*words, status=2)
        assert result.stdout == ""
        return result.stderr


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Commands that the tests start share their kernels, and leave the user's cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXMIS_CACHE", str(tmp_path_factory.mktemp("kernels")))
        yield


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent
