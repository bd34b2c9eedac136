"""The built-in models. A model is one file, and one line here."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxmis.errors import choose, spellings
from jaxmis.program.custom import from_function
from jaxmis.program.model import Model

MODELS = (
    "misclassification",
    "stratified",
    "percent_adjustment",
    "dose_error",
    "ecological_error",
    "calibration",
    "exposure_levels",
    "two_exposures",
    "planning",
    "explaining",
)

ModelLike = str | Model | Callable[..., Any]


def find_model(model: ModelLike | None) -> Model:
    """The model of this name, or of this function. The default is the first of `MODELS`."""
    if isinstance(model, Model):
        return model
    if model is None:
        model = MODELS[0]
    elif callable(model):
        is_built_in = getattr(model, "__module__", "") == f"{__name__}.{getattr(model, '__name__', '')}"
        if not is_built_in:
            return from_function(model)
        model = model.__name__
    name = choose(str(model).replace("-", "_"), MODELS, "model")
    return importlib.import_module(f"{__name__}.{name}").MODEL


def setting_names(model: Model) -> list[str]:
    """The names that are read as settings: the model's own, and those of the default model.

    Every command has a flag for each of the latter, so another model refuses them as settings that it lacks.
    """
    names = dict.fromkeys([*find_model(None).settings, *model.settings])
    return [name for name in names if not spellings(name, model.parameters)]


def is_setting(name: str) -> bool:
    """Whether it is one in any built-in model. A name has one meaning, so the first model that knows it decides."""
    for model in map(find_model, MODELS):
        if name in model.settings:
            return True
        if name in model.parameters:
            return False
    return False


def model_argument(model: Model) -> str | None:
    """What a command needs after --model, if anything. A file is named without its folder, which may be private."""
    if model.file or model.name not in MODELS:
        return f"{Path(model.file or 'model.py').name}:{model.name}"
    if model.name == MODELS[0]:
        return None
    return model.name
