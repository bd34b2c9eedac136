"""Corrects a user's study: at given errors, over priors on them, or over ranges of them."""

import json
import logging
import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmis import sweep
from jaxmis.errors import InputError, choose, listed
from jaxmis.files.headers import Columns
from jaxmis.files.targets import FIGURE_SUFFIXES, check_distinct, check_target
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.specs.parsing import parse_spec
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.correction.diagnosis import explain_refusal, idle_covariances
from jaxmis.studies.correction.tipping import tipping_points
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.studies.study import COUNTS, StudyLike, is_case_control, read_study
from jaxmis.theory.correction import COVARIATE, PARAMETERS, Design, check_correction, errorless
from jaxmis.theory.recording import ACCURACIES, by_group
from jaxmis.theory.situations import free_cell
from jaxmis.values import confidence, number

MEASURES = ("rr", "or", "ar", "prevented")
GRID_KEYS = ("title", "outputs", "summarize_over")


def correct(
    table: StudyLike | None = None,
    *,
    design: str = "cohort",
    level: float = 0.95,
    exposed: Any = None,
    diseased: Any = None,
    positive: Any = None,
    covariate_matrix: Any = None,
    cell: str = "11",
    tipping_point: str | None = None,
    draws: int = 100_000,
    seed: int = 0,
    correlation: float = 0,
    path: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    columns: Columns | None = None,
    **parameters: Any,
) -> Any:
    """Correct a recorded study for the errors that the keywords give, and return what `--json` prints.

    `table` is a path, a DataFrame or four counts; the counts may be keywords instead. An error may be a number,
    a prior such as "uniform(0.7,0.95)" (`path` keeps the draws) or a range. Ranges give a grid: an
    `xarray.Dataset`, or with `path` a file. `columns={"count": "pop"}` names the column that holds the counts, and
    `{"count": "none"}` says that a row is one person.

    >>> round(correct((215, 1449, 668, 4296), se_e=0.78, sp_e=0.99)["or_corrected"], 7)
    0.9490695
    """
    entries = known_keys(
        {k: v for k, v in parameters.items() if v is not None}, [*PARAMETERS, *COUNTS, *GRID_KEYS], "parameter"
    )
    counts, grid_keys = ({key: entries.pop(key) for key in keys if key in entries} for keys in (COUNTS, GRID_KEYS))
    if (table is None) == (not counts) or (counts and len(counts) < 4):
        raise InputError(f"give either a table or all four of {listed(COUNTS)}.")
    priors = {
        name: entries.pop(name) for name in list(entries) if isinstance(entries[name], str) and "(" in entries[name]
    }
    tipped = _add_tipped(entries, priors, tipping_point)
    kind = Design(is_case_control(design), free_cell({"cell": cell}))
    check_correction(entries | priors, kind)
    recorded = {name: number(name, count) for name, count in counts.items()} if table is None else table
    study = read_study(recorded, exposed, diseased, columns)
    if set(COVARIATE) & {*entries, *priors}:
        if covariate_matrix is not None:
            raise InputError("se_c and sp_c contradict the covariate matrix. Keep one of them.")
        study = study.positive_first(positive)
    study.check_references(rare=kind.case_control and "prevalence" not in {*entries, *priors})
    matrix = None if covariate_matrix is None else read_strata_matrix(covariate_matrix, study.strata, invertible=True)
    if matrix is not None and any("pv_e" in name for name in (*entries, *priors)):
        raise InputError("predictive values correct the exposure alone. Remove them, or the covariate matrix.")
    analysis = Analysis(study, kind, confidence(level), matrix, ties={})
    inputs = (table, covariate_matrix)

    medians = {}
    if priors:
        from jaxmis.studies.priors.families import Prior
        from jaxmis.studies.priors.probabilistic import over_priors

        priors = {name: Prior.parse(name, text) for name, text in priors.items()}
        medians = {name: float(prior.quantile(0.5)) for name, prior in priors.items()}
    spec = parse_spec(
        {"title": "Corrected study", **grid_keys, "model": analysis.as_model(), "parameters": entries | medians}
    )
    if spec.axes:
        if priors or tipped or plot:
            raise InputError(
                f"a range, as for {listed(spec.axes)}, makes a grid: it takes no prior, tipping point or plot."
            )
        if path:
            check_target(path, replace=force, inputs=inputs)
        for note in study.notes:  # a grid has no place for them
            logging.getLogger("jaxmis").warning("%s", note)
        executor = sweep.prepare(spec)
        return (
            sweep.write(executor, path, force=force, compress=False, progress=True) if path else sweep.dataset(executor)
        )
    if grid_keys or (not priors and (path or plot or correlation)):
        raise InputError("-o needs a prior or a range, --plot and --correlation a prior, and outputs a range. Add one.")

    ties = {name: leader for name in entries if (leader := _leader(name, entries)) != name}
    analysis, values = replace(analysis, ties=ties), {n: v for n, v in spec.fixed.items() if n not in ties}
    if not priors:
        return _at_point(analysis, values, tipped, must_hold=True)
    draws_file = check_target(path, replace=force, suffixes=(".csv", ".h5"), inputs=inputs) if path else None
    figure_file = check_target(plot, suffixes=FIGURE_SUFFIXES, inputs=inputs) if plot else None
    if draws_file and figure_file:
        check_distinct(draws_file, figure_file)
    with ThreadPoolExecutor(1) as pool:
        at_medians = pool.submit(_at_point, analysis, values, tipped, must_hold=False)  # compiles while the draws run
        return over_priors(
            at_medians.result, analysis, values, priors, draws, seed, correlation, draws_file, figure_file
        )


def _leader(name: str, entries: Mapping[str, Any]) -> str:
    return (
        _leader(choose(entries[name], PARAMETERS, "parameter"), entries) if isinstance(entries.get(name), str) else name
    )


def _add_tipped(entries: dict[str, Any], priors: Mapping[str, Any], name: str | None) -> str | None:
    """Give the parameter that is to be varied a value to start from."""
    if name is None:
        return None
    name = choose(name, PARAMETERS, "parameter for the tipping point:")
    if name == "prevalence" or name in priors or isinstance(entries.get(name), str):
        raise InputError(f"a tipping point needs an error parameter that is a plain number, which {name} is not.")
    for accuracy in (accuracy for accuracy in ACCURACIES if name in by_group(accuracy) and accuracy in entries):
        entries |= dict.fromkeys(by_group(accuracy), entries.pop(accuracy)) | entries
    entries.setdefault(name, float(PARAMETERS[name].default or 0))
    return name


def _at_point(analysis: Analysis, values: Mapping[str, float], tipped: str | None, must_hold: bool) -> dict[str, Any]:
    study, found = analysis.study, analysis.at(values)
    ok = found["status"][0] == 0
    if not ok and (must_hold or tipped):
        raise InputError(explain_refusal(analysis, values, found))
    observed = replace(analysis, matrix=None).at(errorless(values))
    result = json.loads(analysis.text) | {"parameters": analysis.with_ties(values)}
    del result["covariate_matrix"]
    for name in MEASURES:
        for label, outputs in (("observed", observed), ("corrected", found)):
            value, low, high = (float(outputs[f"{name}_corrected{suffix}"][0]) for suffix in ("", "_low", "_high"))
            # An infinite or zero estimate has no interval on the log scale.
            limits = [low, high] if math.isfinite(low + high) else [math.nan] * 2
            result |= {f"{name}_{label}": value, f"{name}_{label}_ci": limits}
    cells = found["cells"][..., 0] if ok else np.full(study.counts.shape, np.nan)
    result |= {f"{name}_corrected": float(count) for name, count in zip(COUNTS, cells.sum(1), strict=True)}
    notes = [*study.notes, *(f"Warning: {text}" for text in idle_covariances(analysis, values))]
    result |= {"corrected_cells": study.records(cells), "missing_rows": study.missing_rows, "notes": notes}
    return result | (tipping_points(analysis, values, tipped) if tipped else {})
