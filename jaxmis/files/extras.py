"""The libraries that only some kinds of file need."""

import importlib
from typing import Any

from jaxmis.errors import InputError


def import_extra(module: str, file: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f'{file} needs {module}. Run pip install ".[formats]" in the jaxmis checkout.') from None
