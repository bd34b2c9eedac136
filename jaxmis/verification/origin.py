"""What a stored result was computed from, as its own attributes tell."""

import json
from collections.abc import Mapping
from typing import Any

from jaxmis.errors import InputError
from jaxmis.models import MODELS, ModelLike, find_model
from jaxmis.program.model import Model


def stored_spec(attributes: Mapping[str, Any], model: ModelLike | None) -> dict[str, Any]:
    """The spec of a result, with its model in place of that model's name."""
    spec = json.loads(attributes["spec"])
    if "study" not in attributes and _is_users_own(attributes):
        if model is None:
            raise InputError(
                f"it was computed from a model of your own, {spec['model']}, which is not stored. "
                f"Give it with `--model FILE.py:{spec['model']}`."
            )
        return spec | {"model": find_model(model)}
    if model is not None:
        raise InputError(f"it was computed from the built-in model {spec['model']}. Remove `--model`.")
    if "study" in attributes:
        return spec | {"model": _correction(json.loads(attributes["study"]))}
    return spec


def _is_users_own(attributes: Mapping[str, Any]) -> bool:
    """It may be named like a built-in model, but its parameters have no symbols."""
    return attributes["model"] not in MODELS or not any(json.loads(attributes["symbols"]).values())


def _correction(description: Mapping[str, Any]) -> Model:
    from jaxmis.studies.table.analysis import TableAnalysis

    if "survey" in description or "levels" in description:
        raise InputError("it rests on people's records, which are not stored. Compute it again, which audits it.")
    if "observed_cells" not in description:
        from jaxmis.studies.published.ratio import RatioAnalysis

        return RatioAnalysis(**description).as_model()
    if "validation" in description:
        raise InputError("it rests on validation data, which are not stored. Compute it again, which audits it.")
    return TableAnalysis.described_by(description).as_model()
