"""Shares cases out among several exposures: joint, adjusted, extra, sequential and partial AR."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose, listed
from jaxmis.files.headers import Columns, column_names
from jaxmis.files.sheets import TableLike
from jaxmis.files.targets import FIGURE_SUFFIXES, check_target
from jaxmis.files.text import PathLike
from jaxmis.files.toml import known_keys
from jaxmis.limits import cores
from jaxmis.studies.attribution.patterns import Patterns, read_patterns
from jaxmis.studies.attribution.subsets import averaging_weights, joint_risks, unmix_each
from jaxmis.studies.study import is_case_control
from jaxmis.theory.correction import PREVALENCE, check_design
from jaxmis.theory.recording import ACCURACIES, ERROR_PARAMETERS, Classifier
from jaxmis.values import confidence, number, whole_number

Names = str | Sequence[str]
Groups = str | Sequence[Names]
MAX_DRAWS = 100_000
MAX_WORK = 10**9
BATCH_CELLS = 2**17


def attribute(
    table: TableLike,
    exposures: Names,
    *,
    adjust: Names = (),
    order: Names | None = None,
    groups: Groups | None = None,
    hierarchy: Groups | None = None,
    design: str = "cohort",
    prevalence: float | None = None,
    level: float = 0.95,
    draws: int = 1000,
    seed: int = 0,
    exposed: Any = None,
    diseased: Any = None,
    plot: PathLike | None = None,
    columns: Columns | None = None,
    **errors: float,
) -> dict[str, Any]:
    """Attributable risks from each pattern's observed risk, with bootstrap intervals, as `--json` prints them.

    `order` adds sequential ARs. `groups` or `hierarchy`, such as "a+b,c", limit the orders that partial ARs
    average over. Keywords such as `se_d` or `se_e_NAME` correct the table first. `columns` is as for `correct`.
    """
    names = column_names(exposures)
    sequence = order and _structure("order", [[name] for name in column_names(order)], names)
    if groups and hierarchy:
        raise InputError("groups and hierarchy contradict each other. Keep one of them.")
    structure = _structure("hierarchy" if hierarchy else "groups", hierarchy or groups or [names], names)
    case_control = is_case_control(design)
    rare = case_control and prevalence is None
    given = known_keys(errors, [*ACCURACIES, *(f"{a}_{name}" for a in ("se_e", "sp_e") for name in names)], "parameter")
    check_design([*given, *["prevalence"] * (prevalence is not None)], case_control)
    if prevalence is not None:
        PREVALENCE.check("prevalence", number("prevalence", prevalence), prevalence)
    level, seed, inverses = confidence(level), whole_number("seed", seed, 0, 2**63), _inverses(given, names)
    target = check_target(plot, suffixes=FIGURE_SUFFIXES, inputs=[table]) if plot else None
    patterns = read_patterns(table, names, column_names(adjust), exposed, diseased, columns)
    cells = len(patterns.strata) * 2 ** len(names)
    draws = whole_number("draws", draws, 0, min(MAX_DRAWS, MAX_WORK // cells))

    everything, single = 2 ** len(names) - 1, 1 << np.arange(len(names))
    averages = {"partial": averaging_weights(structure, ranked=bool(hierarchy))}
    averages |= {"sequential": averaging_weights(sequence, ranked=True)} if sequence else {}

    def measures(counts: np.ndarray) -> np.ndarray:
        """By replicate: the joint AR, then each kind for each exposure. NaN where a corrected count is negative."""
        counts = _corrected(counts, inverses, prevalence)
        healthy, cases = np.split(counts, 2, axis=-1)
        joint = joint_risks(cases, healthy if rare else healthy + cases)
        kinds = [joint[:, -1:], joint[:, single], joint[:, -1:] - joint[:, everything - single]]
        found = np.hstack(kinds + [joint @ weights for weights in averages.values()])
        return np.where(counts.min(axis=(1, 2))[:, None] < 0, np.nan, found)

    def replicates(start: int) -> np.ndarray:
        shape = (min(batch, draws - start), *patterns.counts.shape)
        return measures(np.random.default_rng([seed, start]).standard_gamma(patterns.counts, shape))

    warnings = _check(patterns, inverses, prevalence, rare)
    estimate, batch = measures(patterns.counts[None])[0], max(1, BATCH_CELLS // cells)
    with ThreadPoolExecutor(min(cores(), 4)) as pool:
        drawn = np.vstack([np.empty((0, len(estimate))), *pool.map(replicates, range(0, draws, batch))])
    kept = drawn[~np.isnan(drawn).any(axis=1)]
    limits = np.quantile(kept if len(kept) else estimate[None] * np.nan, [(1 - level) / 2, (1 + level) / 2], axis=0).T

    result: dict[str, Any] = {"joint": float(estimate[0]), "joint_ci": limits[0].tolist()}
    for position, kind in enumerate(("adjusted", "extra", *averages)):
        part = slice(1 + position * len(names), 1 + (position + 1) * len(names))
        result[kind] = dict(zip(names, estimate[part].tolist(), strict=True))
        result[f"{kind}_ci"] = dict(zip(names, limits[part].tolist(), strict=True))
    result |= {"level": level, "draws": draws, "seed": seed, "discarded_share": 1 - len(kept) / draws if draws else 0.0}
    result |= _description(patterns, draws - len(kept))
    result["notes"] += warnings + ["With no prevalence, the disease is taken to be rare."] * rare
    if target:
        from jaxmis.figures.page import save
        from jaxmis.figures.studies import attribution_figure

        save(attribution_figure(result), target)
    return result


def _structure(option: str, groups: Groups, names: list[str]) -> list[list[int]]:
    parts = column_names(groups) if isinstance(groups, str) else groups
    found = [
        [names.index(choose(name, names, f"exposure in {option}:")) for name in column_names(part, "+")]
        for part in parts
    ]
    if sorted(index for group in found for index in group) != list(range(len(names))):
        raise InputError(f"{option} must name each exposure exactly once: {listed(names, 30)}.")
    return [group for group in found if group]


def _inverses(errors: Mapping[str, Any], names: list[str]) -> list[np.ndarray]:
    """For each exposure and then disease, the inverse of P(recorded | true), with 0 before 1."""
    if several := [name for name, value in errors.items() if isinstance(value, str | list | dict)]:
        raise InputError(f"{several[0]} must be one number here. Priors, ranges and ties are for jaxmis correct.")
    values = {name: number(name, value) for name, value in errors.items()}
    for name, value in values.items():
        ERROR_PARAMETERS[name[:4]].check(name, value, value)
    inverses = []
    for suffix in (*(f"e_{name}" for name in names), "d") if values else ():
        se, sp = (values.get(f"{kind}_{suffix}", values.get(f"{kind}_{suffix[0]}", 1.0)) for kind in ("se", "sp"))
        if se + sp <= 1 + 1e-12:
            raise InputError(
                f"se_{suffix} + sp_{suffix} must be above 1: at chance or below, the matrix is singular or reversed."
            )
        classifier = Classifier(se, sp)  # type: ignore[arg-type]
        inverses.append(np.linalg.inv([[classifier.chance(seen, true) for true in "01"] for seen in "01"]))
    return inverses


def _corrected(counts: np.ndarray, inverses: list[np.ndarray], prevalence: float | None) -> np.ndarray:
    if prevalence is not None:
        samples = zip(np.split(counts, 2, axis=-1), (1 - prevalence, prevalence), strict=True)
        counts = np.concatenate([x * share / x.sum(axis=(-1, -2), keepdims=True) for x, share in samples], axis=-1)
    return unmix_each(counts, inverses)


def _check(patterns: Patterns, inverses: list[np.ndarray], prevalence: float | None, rare: bool) -> list[str]:
    if not all(half.any() for half in np.split(patterns.counts, 2, axis=-1)):
        raise InputError("the table needs both cases and non-cases. Check the levels of disease.")
    counts = _corrected(patterns.counts, inverses, prevalence)
    if (counts < 0).any():
        raise InputError(
            "these errors cannot have produced the data: they give a negative count for "
            f"{patterns.describe(np.argwhere(counts < 0), disease=True)}. Assume smaller errors."
        )
    return patterns.check_references(counts, rare)


def _description(patterns: Patterns, discarded: int) -> dict[str, Any]:
    totals, places = patterns.counts.sum(0), np.arange(patterns.counts.shape[1])
    having = [float(totals[places >> bit & 1 == 1].sum()) for bit in range(len(patterns.exposures) + 1)]
    warning = f"Warning: {discarded:,} replicates gave a negative corrected count and were discarded."
    return {
        "people": float(totals.sum()),
        "cases": having.pop(),
        "exposed": dict(zip(patterns.exposures, having, strict=True)),
        "strata": len(patterns.strata),
        "missing_rows": patterns.missing_rows,
        "notes": [*patterns.notes, *[warning] * bool(discarded)],
    }
