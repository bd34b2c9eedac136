import gc
import json
import shutil
from pathlib import Path

import jax
import pytest
from click.testing import CliRunner

import jaxmis
from jaxmis.cli import main
from jaxmis.wording import in_the_shell

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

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
def _own_cache(tmp_path_factory, worker_id):
    """Tests share their kernels, as do the commands that they start. The user's cache is left alone."""
    own = tmp_path_factory.getbasetemp()
    jax.config.update("jax_compilation_cache_dir", str((own.parent if worker_id != "master" else own) / "own-kernels"))
    jax.config.update("jax_traceback_in_locations_limit", 0)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXMIS_CACHE", str(tmp_path_factory.mktemp("kernels")))
        yield


@pytest.fixture
def fresh_kernels():
    """For a test that changes how kernels are made: it gets none from another, and leaves none. Call it for more."""
    from jaxmis.grid import programs
    from jaxmis.kernels import columns

    def forget():
        programs.BY_FUNCTION.values.clear()
        programs.BY_DIGEST.values.clear()
        columns._columns_of.cache_clear()

    forget()
    yield forget
    forget()


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture
def verdict_of(monkeypatch):
    """Spares most of the search for a readable certificate, which comes after the verdict."""
    monkeypatch.setattr("jaxmis.claims.proving.identities.MAX_PRODUCTS", 20)
    return lambda claim: jaxmis.check(claim)[0].verdict


@pytest.fixture
def options_as_flags():
    """Messages name an option as the shell does, although the test calls Python."""
    with in_the_shell():
        yield


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def grid_file(tmp_path_factory):
    """A small result with unsorted, uneven and logarithmic axes, impossible points and an awkward title."""
    spec = {
        "title": r"50% <of> $\nonsense & x_1$",
        "situation": "I",
        "parameters": {
            "rr": [5, 1, 2, 200],
            "p_e": [0.1, 0.2, 0.5, 0.9],
            "p_d0": {"start": 1e-4, "stop": 1e-2, "num": 3, "scale": "log"},
            "se_e": [0.6, 0.7, 0.8, 0.9, 1],
            "se_d": 0.8,
            "cov_frac": [-1, -0.5, 0, 0.5, 1, 1.5],
        },
    }
    return jaxmis.run(spec, tmp_path_factory.mktemp("grid") / "grid.h5")


@pytest.fixture(scope="session")
def grid_data(grid_file):
    with jaxmis.load(grid_file) as stored:
        return stored.load()


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("no Chromium on the PATH, so the pages were not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def page(browser):
    """A test fails if its page logs an error, or asks for anything but a file."""
    page, problems = browser.new_page(), []
    page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda request: problems.append(request.url) if not request.url.startswith("file:") else None)
    page.on("requestfailed", lambda request: problems.append(request.url))
    yield page
    page.close()
    assert problems == []
