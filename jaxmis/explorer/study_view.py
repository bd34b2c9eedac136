"""The explorer's view of a user's study: four counts, corrected by the same program as in `correct`."""

import functools
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.correction.analysis import about_interval
from jaxmis.correction.estimator import ENDS, MAIN_MEASURES, corrected_outputs
from jaxmis.correction.failures import FAILURES
from jaxmis.explorer.javascript import Script
from jaxmis.explorer.spans import Span, about_output, about_parameter, usual_span
from jaxmis.program.model import Output, Parameter, status_output
from jaxmis.program.tracing import Node, trace
from jaxmis.studies.published import parsing, rebuilt
from jaxmis.studies.study import COUNTS
from jaxmis.studies.table.estimator import TableData, TableEstimator
from jaxmis.theory.biases import LATER_BIASES
from jaxmis.theory.correction import PARAMETERS, STATUS, Design
from jaxmis.theory.fourfold import CELLS, MEASURES
from jaxmis.theory.recording import ACCURACIES, Recording, by_group
from jaxmis.theory.situations import CELL_WORDS
from jaxmis.values import normal_quantile

LEVEL = 0.95
EXAMPLE = dict(zip(COUNTS, (150, 200, 850, 1800), strict=True))
FIRST_LOOK = {"se_e": 0.85, "sp_e": 0.95, "se_d": 0.9, "sp_d": 0.97}
NO_BIAS = {name: each.default for name, each in LATER_BIASES.items()} | {"p_u_exposed": 0.3, "p_u_unexposed": 0.3}
COVARIANCES = ["dependence", "cov", "cov_frac"]
OF_DISEASE = [name for name, each in PARAMETERS.items() if "disease" in each.errors_in]


def _outputs(covariance: str | None, values: Mapping[str, Array]) -> dict[str, Array]:
    """The cell is an input here, as its place in `CELLS`, so that one program serves all four."""
    recorded = TableData({cell: values[name][None] for name, cell in COUNTS.items()})
    errors = {name: value for name, value in values.items() if name not in (*COUNTS, *COVARIANCES, "cell")}
    is_chosen = {cell: values["cell"] == place for place, cell in enumerate(CELLS)}
    estimator, z = TableEstimator(Design(not covariance, "11")), normal_quantile(LEVEL)
    found = {}
    if covariance == "dependence":
        errors[covariance] = values[covariance]
    elif covariance:
        bounds = {cell: Recording.of(errors).bounds(cell) for cell in CELLS}
        found["cov_lower"] = -sum(jnp.where(is_chosen[cell], bounds[cell].depth, 0) for cell in CELLS)
        found["cov_upper"] = sum(jnp.where(is_chosen[cell], bounds[cell].upper, 0) for cell in CELLS)
        names = {cell: covariance.replace("cov", f"cov_{cell}") for cell in CELLS}
        errors |= {names[cell]: jnp.where(is_chosen[cell], values[covariance], 0) for cell in CELLS}
    corrected = corrected_outputs(recorded, errors, z, estimator)
    observed = corrected_outputs(recorded, {}, z, estimator)
    found |= {f"{name}_corrected": count for name, count in zip(COUNTS, corrected["cells"][:, 0], strict=True)}
    for name in MAIN_MEASURES:
        found |= {f"{name}_observed{end}": observed[f"{name}_corrected{end}"] for end in ENDS}
    return {name: jnp.asarray(value) for name, value in (corrected | found).items() if name != "cells"}


@functools.cache
def _traced(covariance: str | None) -> dict[str, Node]:
    """For a cohort with this covariance or, with none, for a case-control study."""
    by_groups = [part for name in ACCURACIES for part in by_group(name)]
    if covariance:
        errors = [*by_groups, covariance]
    else:
        errors = [name for name in by_groups if name not in OF_DISEASE]
    nodes = trace(functools.partial(_outputs, covariance), [*COUNTS, "cell", *errors, *LATER_BIASES], np.float64)
    return {name: node for name, node in nodes.items() if not name.startswith(("prevented", "rd"))}


def _about_outputs() -> dict[str, Output]:
    outputs: dict[str, Output] = {}
    for name in MAIN_MEASURES:
        _, words, symbol, neutral = MEASURES[name]
        outputs |= about_interval(name, Output(words, symbol, neutral), LEVEL)
    return outputs | {"e_value": Output("E-value", neutral=1), "status": status_output(*STATUS)}


def _rebuilt_table(key: str, values: Mapping[str, Array]) -> dict[str, Array]:
    """Its four shares, and the variance of the log ratio in a study of one person."""
    shares = rebuilt.shares_of(key, values["ratio"], values["p_e_recorded"], values["p_d_recorded"])
    variance = rebuilt.VARIANCE_OF_LOG[key](jnp.stack(shares)[:, None])
    return dict(zip(COUNTS, shares, strict=True)) | {"variance": variance}


def _published(script: Script) -> dict[str, Any]:
    """What the page needs to read a published estimate as `correct` does."""
    tables = {}
    for measure in parsing.NAMES:
        table = functools.partial(_rebuilt_table, parsing.Published(measure, 1, None, LEVEL).key)
        tables[measure] = script.add(trace(table, ["ratio", "p_e_recorded", "p_d_recorded"], np.float64))
    return {
        "tables": tables,
        "withNoInterval": rebuilt.WITH_NO_INTERVAL,
        "example": parsing.EXAMPLE,
        "longest": parsing.MAX_LENGTH,
        "largest": parsing.LARGEST_RATIO,
        "offCentre": parsing.OFF_CENTRE,
        "names": parsing.NAMES,
        "fillers": parsing.FILLERS.pattern,
        "pValue": parsing.P_VALUE.pattern,
        "level": parsing.LEVEL.pattern,
        "punctuation": parsing.PUNCTUATION.pattern,
    }


def study_view(script: Script) -> dict[str, Any]:
    counts = {name: Parameter(CELL_WORDS[cell], low=0) for name, cell in COUNTS.items()}
    names = [
        *COVARIANCES,
        *(name for accuracy in ACCURACIES for name in (accuracy, *by_group(accuracy))),
        *LATER_BIASES,
    ]
    programs = []
    for covariance in COVARIANCES:
        outputs = script.add(_traced(covariance))
        programs.append({"settings": {"design": "cohort"}, "needs": [covariance], "outputs": outputs})
    programs.append({"settings": {"design": "case-control"}, "needs": [], "outputs": script.add(_traced(None))})
    values = EXAMPLE | dict.fromkeys(ACCURACIES, 1) | {"dependence": 0} | NO_BIAS
    return {
        "title": "Your study",
        "parameters": {name: about_parameter(each, Span(0, 1)) | {"count": True} for name, each in counts.items()}
        | {
            name: about_parameter(PARAMETERS[name], usual_span(PARAMETERS[name], PARAMETERS[name].default or 0))
            for name in names
        },
        "outputs": {name: about_output(each) for name, each in _about_outputs().items()},
        "programs": programs,
        "choices": [[[name], by_group(name)] for name in ACCURACIES] + [[[name] for name in COVARIANCES]],
        "standsFor": {part: name for name in ACCURACIES for part in by_group(name)},
        "settings": {"design": {"cohort": "cohort or survey", "case-control": "case-control"}, "cell": CELL_WORDS},
        "order": {"cell": CELLS},
        "notInCaseControl": OF_DISEASE,
        "later": list(LATER_BIASES),
        "defaults": {
            "output": "rr_corrected",
            "x": "dependence",
            "y": "se_e",
            "values": values,
            "settings": {"design": "cohort", "cell": "11"},
        },
        "published": _published(script),
        "start": values | FIRST_LOOK,
        "words": {"problems": {status: FAILURES[status].cause for status in STATUS}},
    }
