"""The built-in models. A model is one file, and one line here."""

import importlib
from collections.abc import Callable
from typing import Any

from jaxmis.errors import choose
from jaxmis.program.custom import from_function
from jaxmis.program.model import Model

MODELS = (
    "misclassification",
    "stratified",
    "percent_adjustment",
    "dose_error",
    "ecological_error",
    "calibration",
)

ModelLike = str | Model | Callable[..., Any]


def find_model(model: ModelLike | None) -> Model:
    """The model of this name, or of this function. The default is the first of `MODELS`."""
    if isinstance(model, Model):
        return model
    if callable(model):
        if getattr(model, "__module__", "") != f"{__name__}.{getattr(model, '__name__', '')}":
            return from_function(model)
        model = model.__name__
    name = MODELS[0] if model is None else choose(str(model).replace("-", "_"), MODELS, "model")
    return importlib.import_module(f"{__name__}.{name}").MODEL
