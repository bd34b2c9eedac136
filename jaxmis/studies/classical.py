"""The classical analysis of a table as it was recorded: what a reviewer will look for by name."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxmis.inference.estimate import Estimate
from jaxmis.inference.intervals import Interval
from jaxmis.inference.scales import LOG
from jaxmis.reports import Part, Table, percent, show
from jaxmis.studies.study import Study
from jaxmis.tables.survey import quantile_unless_weighted
from jaxmis.theory.fourfold import CELLS, Fourfold, exposed_cases_at

LISTED_STRATA = 30
LOG_ODDS_LIMIT = 50
MOST_PEOPLE = 10**8
"""In a stratum, for an exact interval."""


def classical_analysis(
    study: Study, pooled: Mapping[str, float], level: float, *, case_control: bool
) -> dict[str, Any]:
    """`pooled` holds the Mantel-Haenszel `rr` and `or`."""
    counts = study.counts[:, study.counts.any(axis=0)]
    z = quantile_unless_weighted(level, study.is_weighted)
    found: dict[str, Any] = {"or_exact_ci": None, "homogeneity": {"rr": None, "or": None}, "by_stratum": None}
    with np.errstate(all="ignore"):
        risk_ratio = Estimate(pooled["rr"], greenland_robins(counts), LOG)
        odds_ratio = Estimate(pooled["or"], robins_breslow_greenland(counts), LOG)
        found["rr_greenland_robins_ci"] = risk_ratio.interval(z).limits
        found["or_robins_breslow_greenland_ci"] = odds_ratio.interval(z).limits
        if pooled["or"] in (0, math.inf) and not study.is_weighted:
            found["or_exact_ci"] = _exact_interval(counts, level)
        if len(study.strata) == 1 or study.is_sparse:
            return found

        found["by_stratum"] = _by_stratum(study, level, case_control)
        if not study.is_weighted:
            found["homogeneity"]["or"] = _breslow_day(counts, pooled["or"])
            if not case_control:
                found["homogeneity"]["rr"] = _wald_test(counts, pooled["rr"])
    return found


def greenland_robins(counts: np.ndarray) -> Any:
    """The variance of the log of the pooled RR (Greenland and Robins 1985). Strata are along the second dimension."""
    a, b, c, d = counts
    exposed, unexposed, people = a + c, b + d, counts.sum(0)
    terms = (exposed * unexposed * (a + b) - a * b * people) / people**2
    return terms.sum(0) / ((a * unexposed / people).sum(0) * (b * exposed / people).sum(0))


def robins_breslow_greenland(counts: np.ndarray) -> Any:
    """The same for the pooled OR (Robins, Breslow and Greenland 1986)."""
    (a, b, c, d), people = counts, counts.sum(0)
    r, s, p, q = a * d / people, b * c / people, (a + d) / people, (b + c) / people
    above, below = r.sum(0), s.sum(0)
    return ((p * r).sum(0) / above**2 + (p * s + q * r).sum(0) / (above * below) + (q * s).sum(0) / below**2) / 2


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
    (a, b, c, d), frequencies = np.unique(informative.astype(np.int64), axis=1, return_counts=True)

    def excess(log_odds: float) -> float:
        chances = stats.nchypergeom_fisher.pmf(a, a + b + c + d, a + c, a + b, math.exp(log_odds))
        return float(np.prod(chances**frequencies)) - (1 - level) / 2

    return [math.exp(optimize.brentq(excess, -LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)), math.inf]


def _test(name: str, statistic: float, strata: int) -> dict[str, Any] | None:
    if strata < 2 or not math.isfinite(statistic):
        return None
    from scipy.special import chdtrc

    statistic = max(float(statistic), 0)
    return {"test": name, "chi2": statistic, "df": strata - 1, "p": float(chdtrc(strata - 1, statistic))}


def _breslow_day(counts: np.ndarray, odds_ratio: float) -> dict[str, Any] | None:
    """Breslow and Day (1980) with Tarone's (1985) correction, over the strata with both exposures and outcomes."""
    if not 0 < odds_ratio < math.inf:
        return None
    a, b, c, d = counts
    a, b, c, d = counts[:, (a * d > 0) | (b * c > 0)]
    cases, exposed, people = a + b, a + c, a + b + c + d
    fitted = exposed_cases_at(odds_ratio, cases, exposed, people)
    variance = 1 / (
        1 / fitted + 1 / (cases - fitted) + 1 / (exposed - fitted) + 1 / (people - cases - exposed + fitted)
    )
    statistic = ((a - fitted) ** 2 / variance).sum() - (a - fitted).sum() ** 2 / variance.sum()
    return _test("Breslow-Day-Tarone", statistic, len(a))


def _wald_test(counts: np.ndarray, risk_ratio: float) -> dict[str, Any] | None:
    """Each log RR against the pooled one. It does not exist if a stratum's RR is 0 or infinite."""
    a, b, c, d = counts
    counts = counts[:, (a + c > 0) & (b + d > 0) & (a + b > 0) & (c + d > 0)]
    own = np.asarray(_tables(counts).risk_ratio)
    statistic = (np.log(own / risk_ratio) ** 2 / greenland_robins(counts[:, None])).sum()
    return _test("Wald", statistic, len(own))


def _tables(counts: np.ndarray) -> Fourfold:
    return Fourfold.of(dict(zip(CELLS, counts, strict=True)))


def _by_stratum(study: Study, level: float, case_control: bool) -> list[dict[str, Any]]:
    z = quantile_unless_weighted(level, study.is_weighted)
    tables, alone = _tables(study.counts), study.counts[:, None]
    risk_ratio, risk_difference = np.asarray(tables.risk_ratio), np.asarray(tables.risk_difference)
    if case_control:
        risk_ratio = risk_difference = np.full(len(study.strata), np.nan)
    rr = np.transpose(Estimate(risk_ratio, greenland_robins(alone), LOG).interval(z))
    odds_ratio = np.transpose(Estimate(tables.odds_ratio, robins_breslow_greenland(alone), LOG).interval(z))

    strata = []
    for index, label in enumerate(study.strata):
        stratum = {"stratum": label} | Interval(*rr[index]).entries("rr") | Interval(*odds_ratio[index]).entries("or")
        stratum["rd"] = float(risk_difference[index])
        if index < LISTED_STRATA and stratum["or"] in (0, math.inf) and not study.is_weighted:
            stratum["or_ci"] = _exact_interval(study.counts[:, [index]], level) or [math.nan, math.nan]
        strata.append(stratum)
    return strata


def classical_report(result: Mapping[str, Any], *, with_intervals: bool) -> Iterator[Part]:
    """The named intervals hold only if the records have no errors."""
    interval, strata = f"{percent(result['level'])} interval", result["by_stratum"]
    if strata and len(strata) <= LISTED_STRATA:
        headings = {"stratum": "as recorded", "or": "OR", "or_ci": interval}
        if result["design"] != "case-control":
            headings = {"stratum": "as recorded", "rr": "RR", "rr_ci": interval, **headings, "rd": "RD"}
        yield Table([[stratum[key] for key in headings] for stratum in strata], list(headings.values()))

    tests = []
    for name, test in result["homogeneity"].items():
        if test:
            statistic = f"{test['test']}, chi-square {show(test['chi2'], 3)} on {test['df']} df"
            tests.append(f"of the {name.upper()}, p = {show(test['p'], 2)} ({statistic})")
    if tests:
        yield f"Homogeneity over the strata, as recorded: {'; '.join(tests)}."

    named = []
    if with_intervals:
        named.append(("RR", "Greenland-Robins", result["rr_greenland_robins_ci"]))
        named.append(("OR", "Robins-Breslow-Greenland", result["or_robins_breslow_greenland_ci"]))
    if result["or_exact_ci"]:
        named.append(("OR", "exact conditional", result["or_exact_ci"]))
    if rows := [row for row in named if not math.isnan(row[2][0])]:
        yield Table(rows, ("as recorded", "method", interval))
