"""Reading a list of a million people with 50 columns, and ten times the rows or strata"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import race, report, target
from jaxmis.studies.reading import read_study
from jaxmis.tables.reading import Reading

COLUMNS = {"exposure": "smoke", "disease": "ill"}


def survey(rows: int) -> pd.DataFrame:
    """Codes, measurements and words, as a survey has them."""
    rng = np.random.default_rng(0)
    table = {"id": np.arange(rows), "smoke": rng.choice(["yes", "no", "NA"], rows), "ill": rng.integers(2, size=rows)}
    table["region"] = rng.integers(20, size=rows)
    table |= {f"code{k}": rng.integers(9, size=rows) for k in range(26)}
    table |= {f"measure{k}": rng.normal(100, 15, rows).round(1) for k in range(14)}
    table |= {f"word{k}": rng.choice(["never", "former", "current"], rows) for k in range(6)}
    return pd.DataFrame(table)


def pairs(sets: int) -> pd.DataFrame:
    smoke = np.random.default_rng(1).integers(2, size=2 * sets)
    return pd.DataFrame({"stratum": np.arange(2 * sets) // 2, "smoke": smoke, "ill": np.tile([1, 0], sets)})


def measure(folder: Path, quick: bool) -> None:
    rows, sets = (10_000, 2000) if quick else (1_000_000, 200_000)
    people = survey(rows)
    for name, table in (
        ("rows", people),
        ("fewer rows", people.head(rows // 10)),
        ("sets", pairs(sets)),
        ("fewer sets", pairs(sets // 10)),
    ):
        table.to_csv(folder / name, index=False)
    by_region, by_set = Reading(COLUMNS, adjust="region"), Reading(COLUMNS)
    contenders = {
        f"pandas.read_csv, {rows:,} rows": lambda: len(pd.read_csv(folder / "rows")),
        f"jaxmis, {rows:,} rows": lambda: read_study(folder / "rows", by_region),
        f"jaxmis, {rows // 10:,} rows": lambda: read_study(folder / "fewer rows", by_region),
        f"jaxmis, {sets:,} matched pairs": lambda: read_study(folder / "sets", by_set),
        f"jaxmis, {sets // 10:,} matched pairs": lambda: read_study(folder / "fewer sets", by_set),
    }
    seconds, results = race(contenders, 1 if quick else 3)
    _, study, _, matched, _ = results.values()
    expected = pd.crosstab(people.ill, people.smoke).loc[[1, 0], ["yes", "no"]]
    np.testing.assert_array_equal(study.counts.sum(1), expected.to_numpy().ravel())
    np.testing.assert_array_equal(matched.counts.sum(0), np.full(sets, 2))

    report(seconds.items(), "contender", "seconds")
    peer, many, few, many_sets, few_sets = seconds.values()
    target("jaxmis over pandas", many / peer, at_most=2)
    target("ten times the rows", many / few, at_most=13)
    target("ten times the strata", many_sets / few_sets, at_most=13)
