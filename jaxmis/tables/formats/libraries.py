"""What a user hears of the libraries that read files."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from typing import Any

from jaxmis.errors import InputError


def import_extra(module: str, source: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise InputError(
            f"{source} is {kind}, and reading that needs {library}. "
            f'Run pip install ".[formats]" in the jaxmis checkout, or else pip install {library}.'
        ) from None


@contextlib.contextmanager
def readable(source: str, kind: str, fix: str = "Save it again, or as CSV.") -> Iterator[None]:
    """Libraries fail on a damaged file with errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or "it is damaged"
        raise InputError(f"{source} is not a readable {kind} file ({cause}). {fix}") from None


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Their warnings are about styles, extensions and speed, and change no value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
