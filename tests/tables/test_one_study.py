"""One study gives one result, in every layout, format and coding."""

import csv
import itertools

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt
from file_writers import write_ods

from jaxmis.studies.reading import read_study
from jaxmis.tables.formats import delimited
from jaxmis.tables.reading import Reading

STRATA = ["north", "south west", "east"]
CODINGS = [
    ([1], [0], {}),
    (["Y"], ["N"], {}),
    (["TRUE"], ["FALSE"], {}),
    ([2], [1], {"exposed": 2}),
    ([1], [2], {"unexposed": "2"}),
    (["daily", "now, and then"], ["never"], {"exposed": "daily,now, and then"}),
    (["current"], ["never", "former"], {"exposed": "current", "unexposed": ["never", "former"]}),
    ([80, 95.5, 120], [0, 79.5], {"exposed": ">=80"}),
    ([-1, 0.25], [3, 40], {"exposed": "<1", "unexposed": ">2"}),
]


def rows_of(counts, rng, coding):
    exposed, unexposed, _ = coding
    cells = itertools.product(enumerate(itertools.product((1, 0), (exposed, unexposed))), enumerate(STRATA))
    rows = [(area, levels, ill, counts[cell, k]) for (cell, (ill, levels)), (k, area) in cells]
    # Every level occurs, since one that is named and absent is refused.
    people = [(area, levels[i % len(levels)], ill) for area, levels, ill, n in rows for i in range(n)]
    return pd.DataFrame([people[i] for i in rng.permutation(len(people))], columns=["area", "smoke", "ill"])


def layouts(counts, people):
    """Each table, with its columns."""
    long = {"exposure": "smoke", "disease": "ill"}
    yield (
        people.assign(remark=['5\'10", "tall"; or | not', "Total"] * (len(people) // 2) + ["x"] * (len(people) % 2)),
        long,
    )
    yield people.value_counts().reset_index(name="n"), long | {"count": "n"}
    groups = people.groupby(["area", "smoke"]).ill.agg(sick="sum", size="size").reset_index()
    yield groups, {"exposure": "smoke", "cases": "sick", "total": "size"}
    yield groups.eval("well = size - sick"), {"exposure": "smoke", "cases": "sick", "noncases": "well"}
    wide = pd.DataFrame(dict(zip("abcd", counts, strict=True), area=STRATA)).eval("n1 = a + c\nn0 = b + d")
    cases = {"exposed_cases": "a", "unexposed_cases": "b"}
    yield wide, cases | {"exposed_noncases": "c", "unexposed_noncases": "d"}
    yield wide, cases | {"exposed_total": "n1", "unexposed_total": "n0"}


def write_xls(table, path):
    book = xlwt.Workbook()
    book.add_sheet("About").write(0, 0, "A study")
    sheet = book.add_sheet("Data")
    for number, row in enumerate([list(table), *table.astype(object).to_numpy().tolist()]):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(path)


def write_table(table, path):
    """As R's write.table does."""
    named = table.set_axis([str(3 * row + 2) for row in range(len(table))])
    named.to_csv(path, sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC)


def for_r(table):
    """With its text as factors."""
    text = table.select_dtypes(exclude="number")
    return table.assign(**{name: pd.Categorical(text[name], pd.Index(text[name].unique(), object)) for name in text})


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False, lineterminator="\r"),
    "rownames.csv": lambda table, path: table.to_csv(path, quoting=csv.QUOTE_NONNUMERIC),
    "german.csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16"),
    "txt": lambda table, path: table.to_csv(path, index=False, sep=" "),
    "dat": write_table,
    "xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2),
    "xls": write_xls,
    "dta": lambda table, path: table.to_stata(path, write_index=False),
    "118.dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "sav": pyreadstat.write_sav,
    "por": lambda table, path: pyreadstat.write_por(table.drop(columns="remark", errors="ignore"), path),
    "xpt": lambda table, path: pyreadstat.write_xport(table, path, file_format_version=5),
    "8.xpt": pyreadstat.write_xport,
    "csv.gz": lambda table, path: table.to_csv(path, index=False),
    "zip": lambda table, path: table.to_csv(path, index=False),
    "ods": lambda table, path: write_ods(
        path, [["A study"], [], list(table), *table.astype(object).to_numpy().tolist()]
    ),
    "parquet": lambda table, path: table.to_parquet(path),
    "feather": lambda table, path: table.astype({"area": "category"}).to_feather(path),
    "rds": lambda table, path: rdata.write_rds(path, for_r(table)),
    "rda": lambda table, path: rdata.write_rda(path, {"seed": 1, "study": for_r(table)}, compression="xz"),
}


def counts_of(table, **options):
    study = read_study(table, Reading(adjust="area", **options))
    assert study.understood["used"] == {"people": study.counts.sum()}
    return study.counts[:, [study.strata.index(label) for label in STRATA]].tolist()


@pytest.mark.parametrize("seed", range(len(CODINGS)))
def test_data_frames_and_categoricals(seed):
    rng = np.random.default_rng(seed)
    counts, coding = rng.integers(3, 9, (4, 3)), CODINGS[seed]
    for table, columns in layouts(counts, rows_of(counts, rng, coding)):
        for frame in (table, table.astype("category")):
            assert counts_of(frame, columns=columns, **coding[2]) == counts.tolist()


@pytest.mark.parametrize("codings", [1, pytest.param(len(CODINGS), marks=pytest.mark.long)])
@pytest.mark.parametrize(("seed", "suffix"), list(enumerate(WRITERS)))
def test_every_format(seed, suffix, codings, tmp_path):
    rng, path = np.random.default_rng(seed), str(tmp_path / f"t.{suffix}")
    for index in rng.permutation(len(CODINGS))[:codings]:
        counts, coding = rng.integers(3, 9, (4, 3)), CODINGS[index]
        for table, columns in layouts(counts, rows_of(counts, rng, coding)):
            WRITERS[suffix](table, path)
            assert counts_of(path, columns=columns, **coding[2]) == counts.tolist()


@pytest.mark.parametrize("tries", [30, pytest.param(150, marks=pytest.mark.long)])
def test_the_fast_way_through_text_agrees_with_the_plain_one(tries, tmp_path, monkeypatch):
    rng, path = np.random.default_rng(0), tmp_path / "t.csv"
    text = 'Title\nid,exposure,note,disease\n1,1,"a,b",1\n2,0,x,1\n3,1,"c\nd",0\n4,NA,y,0\n5,0,,0\n6,1,z,1\n'
    regular, taken, outcomes = delimited._read_regular, [], set()
    monkeypatch.setattr(delimited, "_read_regular", lambda *args: taken.append(regular(*args)) or taken[-1])

    def outcome(few):
        monkeypatch.setattr(delimited, "FEW_CHARACTERS", few)
        try:
            study = read_study(path, Reading({"count": None}))
        except ValueError as error:
            return str(error)
        return str((study.counts.tolist(), study.notes))

    for _ in range(tries):
        place = rng.integers(30, len(text))
        path.write_text(text[:place] + rng.choice([",", '"', "\n", " ", "", "7"]) + text[place + rng.integers(2) :])
        outcomes.add(plain := outcome(10**9))
        assert outcome(0) == plain
    assert len(outcomes) > tries / 7.5 and tries / 7.5 < sum(cells is not None for cells in taken) < len(taken)
