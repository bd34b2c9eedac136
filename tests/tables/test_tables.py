"""The one table reader, with files as people save them."""

import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.reading import read_study
from jaxmis.tables.reading import Reading

pytestmark = pytest.mark.usefixtures("options_as_flags")

CLEAN = "stratum,exposure,disease,count\nÄlter,1,1,215\nÄlter,0,1,1449.5\nÄlter,1,0,668\nÄlter,0,0,4296\n"
EXPECTED = [[215], [1449.5], [668], [4296]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
WIDE = "exposed_cases;unexposed_cases;exposed_noncases;unexposed_noncases\n"


def read(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_study(tmp_path / "t.csv", Reading(**options))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("Ä", "A\u0308", 2),
        CLEAN + "\nSource: registry\n* estimated\n",
        "```csv\n" + CLEAN.replace(",0,", ",0E+00,") + "```\n",
        CLEAN.replace(",", "\t").encode("utf-16"),
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        "sep=;\nOur study, 2019; final\n\n" + GERMAN.replace("\n", ";;\n;;;;\n"),
        GERMAN.replace("1449,5", "1.449,5").replace("4296", "4.296"),
        CLEAN.replace("1449.5", '"1,449.5"').replace("4296", "4\xa0296"),
        CLEAN.replace(",", " , ").replace("exposure", '"Exposure"').replace("count", "COUNT"),
        CLEAN.replace(",1,", ",Yes,")
        .replace(",0,", ",FALSE,")
        .replace("Älter,Yes", "älter ,Yes")
        .replace("älter", "Älter", 1),
        "count,disease,exposure,stratum\n4296,0,0,Älter\n215,1.0,1,Älter\n600,0,1,Älter\n68,0,1,Älter\n1449.5,1,0,Älter",
        "Unexposed non-cases,Exposed cases,exposed noncases,unexposed_cases,stratum\n4296,215,668,1449.5,Älter",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    study = read(tmp_path, content)
    assert (study.counts.tolist(), study.strata) == (EXPECTED, ["Älter"])


def test_workbooks_and_data_frames(tmp_path):
    frame = pd.DataFrame({"Exposure": [True, False] * 2, "disease": [1, 1, 0, 0], "count": [215, 1449.5, 668, 4296]})
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Table 1"], [], list(frame), *frame.to_numpy().tolist()):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    for table in (tmp_path / "t.xlsx", frame, frame.set_index(["Exposure", "disease"]), frame.to_dict("list")):
        assert read_study(table).counts.tolist() == EXPECTED
    with pytest.raises(jaxmis.InputError, match="not a readable xlsx"):
        read(tmp_path, (tmp_path / "t.xlsx").read_bytes()[:900])


def test_people_with_named_levels_and_missing_values(tmp_path):
    content = "id,exposure,disease\n1,never,case\n2,Smoker,case\n3,smoker,well\n4,NA,well\n5,never,\n6,smoker,well\n"
    study = read(tmp_path, content, exposed="smoker", diseased="CASE")
    assert (study.counts.tolist(), study.missing_rows) == ([[1], [1], [2], [0]], 2)
    assert "2 people, were left out for missing values (exposure in 1, disease in 1): rows 5, 6" in study.notes[1]
    with pytest.raises(jaxmis.InputError, match=r"row 2, column exposure: unknown level 'never'.*--exposed"):
        read(tmp_path, content)
    with pytest.raises(jaxmis.InputError, match=r"row 8.*third level"):
        read(tmp_path, content + "7,smokr,well", exposed="smoker", diseased="case")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("1449.5", '"1,449"'), "row 3, column count: 1,449 is ambiguous"),
        (CLEAN.replace("1449.5", "1,449"), "row 3 has 5 values under 4 headings"),
        (WIDE + "215;1.449;668;4296", "row 2, column unexposed_cases: 1.449 is ambiguous"),
        (WIDE.replace(";", ",") + "215,1.449,668,4.296", "1.449 is ambiguous"),
        (CLEAN.replace("668", "-668"), "row 4, column count: -668 is negative"),
        (CLEAN.replace("668", ""), "row 4, column count: it is missing"),
        (CLEAN.replace("668", "66B"), "row 4, column count: '66B' is not a number"),
        (CLEAN.replace("668", "1e999"), "past the limit"),
        (CLEAN.replace("0,0", "2,0"), "row 5, column exposure: unknown level '2'"),
        (CLEAN.replace("count", "n"), "give --count n"),
        (CLEAN.replace("count", "people"), "give --count people"),
        (CLEAN.replace("stratum", "Strata"), "none named stratum"),
        (CLEAN.replace("disease", "desease"), "Is 'desease' meant to be disease"),
        (CLEAN.replace("stratum", "count"), "two columns named count"),
        ("age;" + WIDE + "old;1;2;3;4\nTotal;1;2;3;4", "row 3 is a total"),
        (",age,exposure,disease,count\n,old,1,1,5\n,Total,1,1,5", "row 3 is a total"),
        (WIDE.replace(";", ",") + "1.215,1.449,2.668,4.296", "1.215 is ambiguous"),
        (CLEAN.replace("\n", ",\n").replace("1449.5", "1,449"), "row 3 has 6 values under 4 headings"),
        (CLEAN.replace("668", "668,checked"), "row 4 has 'checked' beyond the last heading. If it is a remark"),
        (CLEAN.replace("Älter,0,0", "#REF!,0,0"), "row 5, column stratum: the cell holds the spreadsheet error #REF!"),
        (CLEAN.replace("count\n", "count\n,,,(n)\n"), "row 2, column count: .* If this row only gives units"),
        (CLEAN.replace("668", "668\0"), "a NUL character in line 4"),
        (WIDE, "no rows"),
        (CLEAN.encode() + "Älter,0,0,5".encode("cp1252"), "mixes UTF-8 with another encoding, in line 6"),
        ("", "is empty"),
        (b"\x00\x00\x01\xff\xfe", "not text"),
    ],
)
def test_what_is_wrong_is_named_with_its_row(tmp_path, content, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        read(tmp_path, content)


def test_a_small_study_is_corrected_without_the_libraries_of_other_formats(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN, encoding="utf-8")
    counts = "exposed_cases=30 unexposed_cases=10 exposed_noncases=70 unexposed_noncases=90"
    code = f"""
import sys, jaxmis.cli
for words in ("t.csv", {counts!r}):
    jaxmis.cli.main(["correct", *words.split()], standalone_mode=False)
print(sorted({{"pandas", "pyarrow", "pyreadstat", "rdata", "openpyxl"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
