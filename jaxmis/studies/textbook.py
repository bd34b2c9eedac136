"""The classical analysis of a table as it was recorded: what a reviewer will look for by name."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxmis.reports import Part, Table, percent, show
from jaxmis.studies.study import Study
from jaxmis.tables.survey import quantile_unless_weighted
from jaxmis.theory.fourfold import CELLS, Fourfold

LISTED_STRATA = 30
LOG_ODDS_LIMIT = 50
MOST_PEOPLE = 10**8
"""In a stratum, for an exact interval."""
NO_INTERVAL = [math.nan, math.nan]


def textbook(study: Study, pooled: Mapping[str, float], level: float, *, rare: bool) -> dict[str, Any]:
    """`pooled` holds the Mantel-Haenszel `rr` and `or`. With `rare`, the table has only odds ratios."""
    counts, z = study.counts[:, study.counts.any(axis=0)], quantile_unless_weighted(level, study.is_weighted)
    is_stratified = len(study.strata) > 1 and not study.is_sparse
    with np.errstate(all="ignore"):
        by_name = {
            "rr_greenland_robins_ci": _around(pooled["rr"], z * _greenland_robins(counts)).tolist(),
            "or_robins_breslow_greenland_ci": _around(pooled["or"], z * _robins_breslow_greenland(counts)).tolist(),
        }
        tests = {"rr": None if rare else _wald_test(counts, pooled["rr"]), "or": _breslow_day(counts, pooled["or"])}
        needs_exact = pooled["or"] in (0, math.inf) and not study.is_weighted
        return by_name | {
            "or_exact_ci": _exact_interval(counts, level) if needs_exact else None,
            "homogeneity": tests if is_stratified and not study.is_weighted else dict.fromkeys(tests),
            "by_stratum": _by_stratum(study, level, rare) if is_stratified else None,
        }


def _around(ratio: Any, reach: Any) -> np.ndarray:
    """Limits along a last dimension. A ratio of 0 or infinity has none."""
    limits = np.stack([ratio * np.exp(-reach), ratio * np.exp(reach)], axis=-1)
    return np.where(np.isfinite(np.log(limits)).all(axis=-1, keepdims=True), limits, np.nan)


def _greenland_robins(counts: np.ndarray) -> Any:
    """The standard error of the log of the pooled RR. Strata are along the second dimension."""
    a, b, c, d = counts
    exposed, unexposed, people = a + c, b + d, counts.sum(0)
    spread = (exposed * unexposed * (a + b) - a * b * people) / people**2
    return np.sqrt(spread.sum(0) / ((a * unexposed / people).sum(0) * (b * exposed / people).sum(0)))


def _robins_breslow_greenland(counts: np.ndarray) -> Any:
    """The same for the pooled OR."""
    (a, b, c, d), people = counts, counts.sum(0)
    r, s, p, q = a * d / people, b * c / people, (a + d) / people, (b + c) / people
    above, below = r.sum(0), s.sum(0)
    return np.sqrt(
        ((p * r).sum(0) / above**2 + (p * s + q * r).sum(0) / (above * below) + (q * s).sum(0) / below**2) / 2
    )


def _exact_interval(counts: np.ndarray, level: float) -> list[float] | None:
    """The conditional interval of an OR of 0 or infinity, whose table is the most extreme that its margins allow."""
    from scipy import optimize, stats

    a, b, c, d = counts
    informative = counts[:, (a * d > 0) | (b * c > 0)]
    if (counts % 1).any() or not informative.size or counts.sum(0).max() > MOST_PEOPLE:
        return None
    if (b * c).any():
        flipped = _exact_interval(counts[[1, 0, 3, 2]], level)
        return flipped and [0, 1 / flipped[0]]
    (a, b, c, d), copies = np.unique(informative.astype(np.int64), axis=1, return_counts=True)

    def excess(log_odds: float) -> float:
        chances = stats.nchypergeom_fisher.pmf(a, a + b + c + d, a + c, a + b, math.exp(log_odds))
        return float(np.prod(chances**copies)) - (1 - level) / 2

    return [math.exp(optimize.brentq(excess, -LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)), math.inf]


def _test(name: str, statistic: float, strata: int) -> dict[str, Any] | None:
    if strata < 2 or not math.isfinite(statistic):
        return None
    from scipy.special import chdtrc

    statistic = max(float(statistic), 0)
    return {"test": name, "chi2": statistic, "df": strata - 1, "p": float(chdtrc(strata - 1, statistic))}


def _breslow_day(counts: np.ndarray, odds_ratio: float) -> dict[str, Any] | None:
    """With Tarone's correction, over the strata that have both exposures and both outcomes."""
    a, b, c, d = counts
    a, b, c, d = counts[:, (a * d > 0) | (b * c > 0)]
    cases, exposed, people = a + b, a + c, a + b + c + d
    # The exposed cases that give each stratum the pooled OR: the root of a quadratic, in the form that holds at OR = 1.
    linear = people + (odds_ratio - 1) * (cases + exposed)
    constant = odds_ratio * cases * exposed
    fitted = 2 * constant / (linear + np.sqrt(linear**2 - 4 * (odds_ratio - 1) * constant))
    variance = 1 / (
        1 / fitted + 1 / (cases - fitted) + 1 / (exposed - fitted) + 1 / (people - cases - exposed + fitted)
    )
    statistic = ((a - fitted) ** 2 / variance).sum() - (a - fitted).sum() ** 2 / variance.sum()
    return _test("Breslow-Day-Tarone", statistic if 0 < odds_ratio < math.inf else math.nan, len(a))


def _wald_test(counts: np.ndarray, risk_ratio: float) -> dict[str, Any] | None:
    """Each log RR against the pooled one. It does not exist if a stratum's RR is 0 or infinite."""
    a, b, c, d = counts
    counts = counts[:, (a + c > 0) & (b + d > 0) & (a + b > 0) & (c + d > 0)]
    own = np.asarray(_tables(counts).risk_ratio)
    return _test("Wald", ((np.log(own / risk_ratio) / _greenland_robins(counts[:, None])) ** 2).sum(), len(own))


def _tables(counts: np.ndarray) -> Fourfold:
    return Fourfold.of(dict(zip(CELLS, counts, strict=True)))


def _by_stratum(study: Study, level: float, rare: bool) -> list[dict[str, Any]]:
    tables, alone, z = _tables(study.counts), study.counts[:, None], quantile_unless_weighted(level, study.is_weighted)
    risks = math.nan if rare else 1
    columns = {
        "rr": tables.risk_ratio * risks,
        "rr_ci": _around(tables.risk_ratio * risks, z * _greenland_robins(alone)),
        "or": tables.odds_ratio,
        "or_ci": _around(tables.odds_ratio, z * _robins_breslow_greenland(alone)),
        "rd": tables.risk_difference * risks,
    }
    rows = zip(study.strata, *(np.asarray(column).tolist() for column in columns.values()), strict=True)
    strata = [dict(zip(("stratum", *columns), row, strict=True)) for row in rows]
    for index, stratum in enumerate(strata[:LISTED_STRATA]):
        if stratum["or"] in (0, math.inf) and not study.is_weighted:
            stratum["or_ci"] = _exact_interval(study.counts[:, [index]], level) or NO_INTERVAL
    return strata


def textbook_report(result: Mapping[str, Any], *, with_intervals: bool) -> Iterator[Part]:
    """The named intervals hold only if the records have no errors."""
    interval, has_risks = f"{percent(result['level'])} interval", result["design"] == "cohort"
    if (strata := result["by_stratum"]) and len(strata) <= LISTED_STRATA:
        keys = {"stratum": "as recorded", "rr": "RR", "rr_ci": interval, "or": "OR", "or_ci": interval, "rd": "RD"}
        keys = {key: words for key, words in keys.items() if has_risks or key in ("stratum", "or", "or_ci")}
        yield Table([[stratum[key] for key in keys] for stratum in strata], list(keys.values()))
    tests = [
        f"of the {name.upper()}, p = {show(test['p'], 2)} ({test['test']}, chi-square {show(test['chi2'], 3)} on "
        f"{test['df']} df)"
        for name, test in result["homogeneity"].items()
        if test
    ]
    if tests:
        yield f"Homogeneity over the strata, as recorded: {'; '.join(tests)}."
    named = [
        ("RR", "Greenland-Robins", result["rr_greenland_robins_ci"] if with_intervals else None),
        ("OR", "Robins-Breslow-Greenland", result["or_robins_breslow_greenland_ci"] if with_intervals else None),
        ("OR", "exact conditional", result["or_exact_ci"]),
    ]
    if rows := [row for row in named if row[2] and not math.isnan(row[2][0])]:
        yield Table(rows, ("as recorded", "method", interval))
