"""Shares cases out among several exposures: joint, adjusted, extra, sequential and partial AR."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.targets import FIGURE_SUFFIXES, check_target
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.notes import Note
from jaxmis.slices.labels import Labels, known_labels
from jaxmis.studies.attribution.patterns import Patterns, read_patterns
from jaxmis.studies.attribution.result import Attribution
from jaxmis.studies.attribution.shares import Shares
from jaxmis.studies.attribution.small_strata import check_small_strata, from_pooled_ratio
from jaxmis.studies.notes import Notes
from jaxmis.studies.study import read_design
from jaxmis.studies.table.combinations import check_sampling_of_controls
from jaxmis.tables.headers import Columns, column_names
from jaxmis.tables.reading import Reading
from jaxmis.tables.sheets import TableLike
from jaxmis.theory.attribution import averaging_weights
from jaxmis.theory.correction import PREVALENCE, check_design
from jaxmis.theory.recording import ACCURACIES, ERROR_PARAMETERS, Classifier
from jaxmis.values import confidence, number, whole_number

Names = str | Sequence[str]
Groups = str | Sequence[Names]
MAX_DRAWS = 100_000
MAX_WORK = 10**9
ACCURACY = ERROR_PARAMETERS["se_e"]


def attribute(
    table: TableLike,
    exposures: Names,
    *,
    adjust: Names = (),
    order: Names | None = None,
    groups: Groups | None = None,
    hierarchy: Groups | None = None,
    design: str = "cohort",
    prevalence: float | str | None = None,
    level: float = 0.95,
    draws: int = 1000,
    seed: int = 0,
    exposed: Any = None,
    diseased: Any = None,
    plot: PathLike | None = None,
    columns: Columns | None = None,
    unexposed: Any = None,
    nondiseased: Any = None,
    missing: Any = None,
    sheet: str | None = None,
    labels: Labels | None = None,
    **errors: float,
) -> Attribution:
    """Share cases out among several exposures, from the observed risk of each pattern of them.

    Args:
        table: A path, a DataFrame or a dict of columns, with the exposures, any covariates, `disease` and optionally
            `count`.
        exposures: The columns of the exposures, as a list or as "a,b,c".
        adjust: The columns of covariates.
        order: An order of removing the exposures, which adds the sequential ARs.
        groups: Groups such as "a+b,c". Partial ARs then average over the orders that keep each group together.
        hierarchy: The same, and the groups keep the order given.
        design: "cohort", "cross-sectional" or "case-control".
        prevalence: In a case-control study, the share of the source population with recorded disease; or the
            column that has each stratum's own, as frequency-matched controls need.
        level: The level of every interval.
        draws: How many bootstrap replicates.
        seed: The seed of those replicates.
        exposed: The level or levels of exposure that count as exposed, if not 1, yes or true; or a threshold.
            Each exposure takes those that it has. For one exposure alone write "age:>=50", or give a dict.
        diseased: The level or levels of disease that count as cases, if not 1, yes or true.
        plot: A file for a forest plot.
        columns: The heading of each part, as for `correct`.
        unexposed: The reference levels of exposure. Levels named on neither side are left out, and reported.
        nondiseased: The levels of disease that count as non-cases.
        missing: More codes for a missing value.
        sheet: The name of a workbook's sheet.
        labels: Your own words in that plot: for an exposure, or for a kind of AR such as "partial".
        **errors: Accuracies that correct the table first: `se_d`, `sp_d`, `se_e`, `sp_e`, or `se_e_NAME` and
            `sp_e_NAME` for one exposure.

    Returns:
        The dict that `--json` prints, with the joint, adjusted, extra, sequential and partial ARs. It prints as the
        command's report, and has `to_frame()`.

    Notes:
        In a case-control study the disease is taken to be rare, unless `prevalence` is given. Strata with few controls
        bias the ARs. One exposure then gets the AR and the interval of `strata`. Several get a warning from a quarter
        of a standard error, and are refused from half of one, and in matched sets.

        The Bayesian bootstrap reweights the people, and so never loses a reference group. The limits are 16 exposures,
        5 million for strata × 2ⁿ, and 10⁹ for that times the draws.

    References:
        Eide and Gefeller (1995), Journal of Clinical Epidemiology 48, 645; Vogel (2002), Analyse von
        Missklassifikationseffekten auf das attributable Risiko.

    Examples:
        >>> counts = {"smokes": [0, 0, 1, 1], "disease": [0, 1, 0, 1], "count": [90, 10, 80, 20]}
        >>> round(attribute(counts, "smokes")["joint"], 4)
        0.3333
    """
    names = column_names(exposures)
    orders = _orders(names, order, groups, hierarchy)
    case_control = read_design(design) == "case-control"
    rare_disease = case_control and prevalence is None
    given = known_keys(errors, [*ACCURACIES, *(f"{a}_{name}" for a in ("se_e", "sp_e") for name in names)], "parameter")
    parameters = list(given)
    if prevalence is not None:
        parameters.append("prevalence")
    check_design(parameters, case_control)
    column, overall = _prevalence(prevalence)
    level, seed, inverses = confidence(level), whole_number("seed", seed, 0, 2**63), _inverses(given, names)
    target = None
    if plot:
        target = check_target(plot, suffixes=FIGURE_SUFFIXES, inputs=[table])
    elif labels:
        raise InputError("`--label` words a figure. Add `--plot`, or remove it.")
    labels = known_labels(labels, [*names, "adjusted", "extra", *orders])
    reading = Reading(columns, adjust, exposed, unexposed, diseased, nondiseased, missing, sheet)
    patterns = read_patterns(table, names, reading, column)
    cells = len(patterns.strata) * 2 ** len(names)
    draws = whole_number("draws", draws, 0, min(MAX_DRAWS, MAX_WORK // cells))
    if patterns.is_weighted:
        draws = 0

    averages = {kind: averaging_weights(structure, ranked=ranked) for kind, (structure, ranked) in orders.items()}
    prevalences = patterns.prevalences
    if overall is not None:
        prevalences = (overall,)
    shares = Shares(len(names), averages, inverses, prevalences, rare_disease)
    study = patterns.any_exposure
    if case_control and len(names) == 1 and study.has_few_controls:
        pooled, warnings = from_pooled_ratio(study, _as_for_correct(given, names[0], overall), level)
        found = np.tile(pooled, (1 + len(shares.kinds), 1))  # of one exposure, every kind of AR is the same
        draws = discarded = 0
    else:
        warnings = check_small_strata(study, case_control, has_errors=any(value != 1 for value in given.values()))
        warnings += _check(patterns, shares)
        found, discarded = shares.with_limits(patterns.counts, level, draws, seed)
    estimate, limits = found[:, 0], found[:, 1:]

    result = Attribution({"joint": float(estimate[0]), "joint_ci": limits[0].tolist()}, corrected=bool(errors))
    for position, kind in enumerate(shares.kinds):
        part = slice(1 + position * len(names), 1 + (position + 1) * len(names))
        result[kind] = dict(zip(names, estimate[part].tolist(), strict=True))
        result[f"{kind}_ci"] = dict(zip(names, limits[part].tolist(), strict=True))
    result.update(level=level, draws=draws, seed=seed, discarded_share=discarded / max(draws, 1))
    result.update(_description(patterns))
    if discarded:
        result.notes.append(Notes.DISCARDED_REPLICATES(count=discarded))
    result.notes.extend(warnings)
    if rare_disease:
        result.notes.append(Notes.RARE_DISEASE())
    if target:
        from jaxmis.figures.studies import attribution_figure
        from jaxmis.figures.style import save

        save(attribution_figure(result, labels), target)
    return result


def _prevalence(given: float | str | None) -> tuple[str | None, float | None]:
    """The column that has it for each stratum, or else the one for all."""
    if given is None or isinstance(given, str):
        return given, None
    value = number("prevalence", given)
    PREVALENCE.check("prevalence", value, value)
    return None, value


def _orders(
    names: list[str], order: Names | None, groups: Groups | None, hierarchy: Groups | None
) -> dict[str, tuple[list[list[int]], bool]]:
    """For each kind that is a mean over orders: the groups that stay together, and whether they keep their order."""
    if groups and hierarchy:
        raise InputError("groups and hierarchy contradict each other. Keep one of them.")
    if hierarchy:
        orders = {"partial": (_structure("hierarchy", hierarchy, names), True)}
    else:
        orders = {"partial": (_structure("groups", groups or [names], names), False)}
    if order:
        orders["sequential"] = _structure("order", [[name] for name in column_names(order)], names), True
    return orders


def _structure(option: str, groups: Groups, names: list[str]) -> list[list[int]]:
    if isinstance(groups, str):
        groups = column_names(groups)
    found = []
    for group in groups:
        found.append([names.index(choose(name, names, f"exposure in {option}:")) for name in column_names(group, "+")])
    if sorted(index for group in found for index in group) != list(range(len(names))):
        raise InputError(f"{option} must name each exposure exactly once: {listed(names, 30)}.")
    return [group for group in found if group]


def _inverses(errors: Mapping[str, Any], names: list[str]) -> list[np.ndarray]:
    """For each exposure and then disease, the inverse of P(recorded | true), with 0 before 1."""
    if several := [name for name, value in errors.items() if isinstance(value, str | list | dict)]:
        raise InputError(f"{several[0]} must be one number here. Priors, ranges and ties are for jaxmis correct.")
    values = {name: number(name, value) for name, value in errors.items()}
    for name, value in values.items():
        ACCURACY.check(name, value, value)
    if not values:
        return []
    inverses = []
    for suffix in (*(f"e_{name}" for name in names), "d"):
        se, sp = (values.get(f"{kind}_{suffix}", values.get(f"{kind}_{suffix[0]}", 1.0)) for kind in ("se", "sp"))
        if se + sp <= 1 + 1e-12:
            raise InputError(
                f"se_{suffix} + sp_{suffix} must be above 1: at chance or below, the matrix is singular or reversed."
            )
        classifier = Classifier(se, sp)  # type: ignore[arg-type]
        inverses.append(np.linalg.inv([[classifier.chance(seen, true) for true in "01"] for seen in "01"]))
    return inverses


def _as_for_correct(errors: Mapping[str, float], exposure: str, prevalence: float | None) -> dict[str, float]:
    """The parameters of a table with one exposure, under the names that `correct` knows."""
    values = {name: errors.get(f"{name}_{exposure}", errors.get(name)) for name in ACCURACIES}
    return {name: value for name, value in (values | {"prevalence": prevalence}).items() if value is not None}


def _check(patterns: Patterns, shares: Shares) -> list[Note]:
    if not all(half.any() for half in np.split(patterns.counts, 2, axis=-1)):
        raise InputError("the table needs both cases and non-cases. Check the levels of disease.")
    notes = []
    if shares.prevalences:
        notes = check_sampling_of_controls(patterns.any_exposure, "one prevalence")
    counts = shares.corrected(patterns.counts)
    if (counts < 0).any():
        raise InputError(
            "these errors cannot have produced the data: they give a negative count for "
            f"{patterns.describe(np.argwhere(counts < 0), disease=True)}. Assume smaller errors."
        )
    return notes + patterns.check_references(counts, shares.rare_disease)


def _description(patterns: Patterns) -> dict[str, Any]:
    totals, places = patterns.counts.sum(0), np.arange(patterns.counts.shape[1])
    having = [float(totals[places >> bit & 1 == 1].sum()) for bit in range(len(patterns.exposures) + 1)]
    return {
        "people": float(totals.sum()),
        "cases": having.pop(),
        "exposed": dict(zip(patterns.exposures, having, strict=True)),
        "strata": len(patterns.strata),
        "missing_rows": patterns.missing_rows,
        "understood": patterns.understood,
        "notes": list(patterns.notes),
    }
