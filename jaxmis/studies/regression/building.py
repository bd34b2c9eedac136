"""From people's records to their regression. Records that can have no estimate are refused, with the cause."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.inference.sampling_design import independent_people
from jaxmis.notes import Note
from jaxmis.studies.records.notes import Notes
from jaxmis.studies.records.options import RecordOptions
from jaxmis.studies.records.reading import People
from jaxmis.studies.regression.analysis import RegressionAnalysis
from jaxmis.studies.regression.design import DesignMatrix, design_matrix
from jaxmis.studies.regression.estimator import Records, RegressionData, RegressionEstimator
from jaxmis.studies.regression.likelihood import Coefficients, coefficient_count
from jaxmis.studies.regression.validating import Validation

TOLERANCE = 1e-7
BATCH_VALUES = 2**21
"""Records times pairs of columns or of predictors."""
PEOPLE_A_TERM, MANY_CATEGORIES = 5, 20


def regression_analysis(
    people: People, options: RecordOptions, method: RegressionEstimator, validation: Validation | None, **about: Any
) -> RegressionAnalysis:
    """`about` has the other fields of the analysis."""
    counts, weights = people.records.amounts["people"], people.weighted("people")
    mean_weight = weights.sum() / counts[weights > 0].sum()
    weights = weights / mean_weight
    _check_both_outcomes(people, weights)
    design = design_matrix(people, options, weights)
    recorded = people.records.values["disease"] * method.levels + people.records.values["exposure"]
    records = Records(design.columns, recorded, weights, validation.allowed if validation else None)

    if people.survey:
        sampling = people.survey.design
    else:
        records = _merged(records, people)
        samples = (records.recorded >= method.levels) & method.case_control
        sampling = independent_people(records.weights, samples.astype(int))
    pairs = math.comb(len(design.columns) + 1, 2) + 8 * math.comb(2 * method.levels, 2)
    method = replace(method, batches=math.ceil(len(records.weights) * pairs / BATCH_VALUES))
    data = _in_whole_batches(RegressionData(records, sampling, None, TOLERANCE, mean_weight), method.batches)

    about["notes"] = [*about["notes"], *_few_cases(people, len(design.columns) + method.levels - 2)]
    start = _from_margins(records, method.levels)
    plain = data._replace(records=data.records._replace(allowed=None), start=start)
    analysis = RegressionAnalysis(people=people, method=method, arrays=plain, forms=design.forms, **about)
    outputs = analysis.at({})
    _check_estimable(outputs, design, method.levels)
    analysis = replace(analysis, arrays=plain._replace(start=outputs["coefficients"]))
    if validation is None:
        return analysis
    start = np.concatenate([outputs["coefficients"], validation.errors.start])
    validated = replace(
        analysis,
        method=replace(method, estimated=validation.errors),
        arrays=data._replace(start=start, external=validation.external),
        notes=[*analysis.notes, *validation.notes],
        validation=validation.description,
        recorded=analysis,
        fitted={},
    )
    outputs = validated.at({})
    if outputs["status"] != 0:
        raise InputError(f"with the errors of the validation data, {validated.cause_of_failure({}, outputs)}")
    return validated


def _check_both_outcomes(people: People, weights: np.ndarray) -> None:
    records = people.records
    groups = {"exposure": records.understood["columns"]["exposure"]}
    groups |= {part: heading for part, heading in people.covariates.items() if part in records.levels}
    for part, heading in groups.items():
        labels = records.levels[part]
        places = 2 * records.values[part] + records.values["disease"]
        noncases, cases = np.bincount(places, weights, 2 * len(labels)).reshape(-1, 2).T
        for lacking, others, who in ((cases, noncases, "cases"), (noncases, cases, "non-cases")):
            if empty := list(itertools.compress(labels, (lacking == 0) & (others > 0))):
                advice = "Merge it with another category, or leave its people out with `--missing`."
                if len(labels) > MANY_CATEGORIES:
                    advice = (
                        f"It was read as {len(labels)} categories. If it is a date or an amount, write plain numbers."
                    )
                raise InputError(
                    f"there are no {who} where {heading} is {listed(empty)}, so that has no finite effect. {advice}"
                )


def _merged(records: Records, people: People) -> Records:
    """Records that are alike in everything become one, unless few are."""
    kind = np.zeros(len(records.weights), int)
    for values in people.records.values.values():
        distinct, codes = np.unique(values, return_inverse=True)
        kinds, kind = np.unique(kind * len(distinct) + codes, return_inverse=True)
        if len(kinds) > 0.8 * len(kind):
            return records
    _, firsts = np.unique(kind, return_index=True)
    alone = Records(*(None if array is None else array[..., firsts] for array in records))
    return alone._replace(weights=np.bincount(kind, records.weights))


def _in_whole_batches(data: RegressionData, batches: int) -> RegressionData:
    """The last record is repeated with no weight."""
    extra = -len(data.records.weights) % batches
    if not extra:
        return data

    def longer(array: np.ndarray | None) -> np.ndarray | None:
        if array is None:
            return None
        return np.concatenate([array, np.repeat(array[..., -1:], extra, axis=-1)], axis=-1)

    records = Records(*map(longer, data.records))._replace(weights=np.pad(data.records.weights, (0, extra)))
    sampling = data.sampling
    if sampling.unit is None:
        sampling = sampling._replace(repeats=longer(sampling.repeats), stratum=longer(sampling.stratum))
    return data._replace(records=records, sampling=sampling._replace(unit=longer(sampling.unit)))


def _from_margins(records: Records, levels: int) -> np.ndarray:
    """Coefficients that give everybody the overall shares of the levels and of disease."""
    cells = np.bincount(records.recorded, records.weights, 2 * levels).reshape(2, levels)
    columns = len(records.columns)
    start = np.zeros(coefficient_count(levels, columns))
    start[: (levels - 1) * columns : columns] = np.log(cells.sum(0)[1:] / cells.sum(0)[0])
    start[(levels - 1) * columns] = np.log(cells[1].sum() / cells[0].sum())
    return start


def _check_estimable(outputs: dict[str, Any], design: DesignMatrix, levels: int) -> None:
    """With separation, the last step of the search points along the covariates that tell the cases apart."""
    if outputs["status"] == 0:
        return
    step = Coefficients.unpack(outputs["last_step"], levels, len(design.columns))
    sizes = np.abs(np.concatenate([design.to_own_columns @ step.of_disease[1:], step.log_odds_ratios]))
    owners = [*design.owners, *["the exposure"] * (levels - 1)]
    suspects = dict.fromkeys(owner for owner, size in zip(owners, sizes, strict=True) if not size < sizes.max() / 5)
    raise InputError(
        f"there is separation: {listed(suspects, 30)} tells some of the cases from the non-cases perfectly, so the "
        "regression has no finite estimate. Leave a covariate out, or make it coarser."
    )


def _few_cases(people: People, terms: int) -> list[Note]:
    fewest = np.bincount(people.records.values["disease"], people.records.amounts["people"]).min()
    if terms == 1 or fewest >= PEOPLE_A_TERM * terms:
        return []
    return [Notes.FEW_CASES(people=fewest, terms=terms, enough=PEOPLE_A_TERM)]
