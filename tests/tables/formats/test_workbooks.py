"""A workbook is read as its user sees it, by the rules of its CSV."""

import tracemalloc
import zipfile

import openpyxl
import pytest
from file_writers import ods_cell, ods_row, write_ods
from openpyxl.styles import Font

import jaxmis
from jaxmis.studies.reading import read_study

pytestmark = pytest.mark.usefixtures("options_as_flags")

HEADER = ["stratum", "exposure", "disease", "count"]
ROWS = [HEADER, ["a", 1, 1, 150], ["a", 1, 0, 1850], ["a", 0, 1, 400], ["a", 0, 0, 3600]]
EXPECTED = [[150], [400], [1850], [3600]]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return book


@pytest.fixture
def read(book, tmp_path):
    def read(*edits, **cells):
        """Set `cells`, save, and make `edits` to the XML that openpyxl cannot."""
        for name, value in cells.items():
            book.active[name] = value
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as edited:
            for name in plain.namelist():
                text = plain.read(name).decode().replace("<v></v>", "<v/>").replace("<v />", "<v/>")
                for old, new in edits:
                    text = text.replace(old, new)
                edited.writestr(name, text)
        return read_study(tmp_path / "t.xlsx")

    return read


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"D3": "1.850", "D5": "3.600"}, "row 3, column count: 1.850 is ambiguous"),
        ({"D3": "1.850"}, "row 3, column count: 1.850 is ambiguous"),
        ({"B3": "=B2"}, "cell B3 is a formula that was saved without its value"),
        ({"A6": "=A5", "B6": "=B5", "C6": "=C5", "D6": "=D5"}, "cell B6 is a formula"),
        ({"A4": "#DIV/0!"}, "cell A4 holds the spreadsheet error #DIV/0!"),
        ({"D1": "size", "D2": "=1+1", "D3": "=2+2", "D4": "=3+3", "D5": "=4+4"}, "--count size"),
    ],
)
def test_cells_that_cannot_be_trusted_are_named(read, cells, cause):
    with pytest.raises(jaxmis.InputError, match=cause):
        read(**cells)


def test_formulas_give_their_stored_values(read):
    assert read(("<v/>", "<v>150</v>"), D2="=100+50").counts.tolist() == EXPECTED
    with pytest.raises(jaxmis.InputError, match="cell D2 is a formula"):
        read(("<v/>", "<v>0</v>"))
    assert read(("<v/>", "<v>0</v>"), ('fullCalcOnLoad="1"', "")).counts[0] == 0
    assert read(('<c r="B2">', '<c r="B2" t="str">'), D2=150, B2='=""').missing_rows == 1


def test_a_merged_cell_fills_its_rows(book, read):
    for cells in ("A2:A5", "B2:B3", "B4:B5"):
        book.active.merge_cells(cells)
    study = read()
    assert (study.counts.tolist(), study.strata, study.notes) == (EXPECTED, ["a"], [])
    book.active.merge_cells("D4:D5")
    with pytest.raises(jaxmis.InputError, match="row 5, column count: the cell is merged"):
        read()


def test_a_row_of_double_height_is_one_row(book, read):
    book.active.insert_rows(2)
    for column in "ABCD":
        book.active.merge_cells(f"{column}1:{column}2")
        book.active.merge_cells(f"{column}6:{column}7")
    assert read().counts.tolist() == EXPECTED


def test_a_table_that_starts_in_another_column(book, read):
    book.active.insert_cols(1)
    assert read(B1="site", B7="Source: registry", G3="checked").counts.tolist() == EXPECTED
    with pytest.raises(jaxmis.InputError, match="row 6 is a total"):
        read(B6="Total", C6=1, D6=1, E6=550)


def test_what_is_hidden_is_said(book, read):
    draft = book.copy_worksheet(book.active)
    draft.title, draft["D2"] = "Draft", 1
    with pytest.raises(jaxmis.InputError, match=r"on the sheets Sheet, Draft\. Choose one"):
        read()
    draft.sheet_state = "hidden"
    book.active.row_dimensions[3].hidden = True
    study = read()
    assert study.counts.tolist() == EXPECTED
    assert study.notes[0].endswith("Hidden sheets that were not: Draft.")
    assert (
        "1 of 4 rows are hidden or filtered out in the workbook, and were counted all the same: rows 3"
        in study.notes[1]
    )


def test_strict_open_xml(read):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    edits = [
        (f"{usual}/spreadsheetml/2006/main", f"{strict}/spreadsheetml/main"),
        (f"{usual}/officeDocument/2006/relationships", f"{strict}/officeDocument/relationships"),
    ]
    assert read(*edits).counts.tolist() == EXPECTED
    with pytest.raises(jaxmis.InputError, match="cell B3 is a formula"):
        read(*edits, B3="=B2")


def test_the_warnings_of_the_library_are_not_shown(read, recwarn):
    extension = '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    assert read(("</worksheet>", extension)).counts.tolist() == EXPECTED
    assert not recwarn.list


def read_with_little_memory(path):
    tracemalloc.start()
    study = read_study(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000, "rows of 16,384 cells would take 26 MB"
    assert study.counts.tolist() == [[50 * count] for [count] in EXPECTED]


@pytest.mark.parametrize(("cell", "value"), [("XFD1", None), ("XFD1", "checked"), ("XFD3", "checked")])
def test_one_cell_far_to_the_right_does_not_widen_every_row(book, tmp_path, cell, value):
    for row in ROWS[1:] * 49:
        book.active.append(row)
    book.active[cell].font, book.active[cell] = Font(bold=True), value
    book.save(tmp_path / "t.xlsx")
    read_with_little_memory(tmp_path / "t.xlsx")


def test_nor_do_the_commas_that_it_leaves_in_a_csv(tmp_path):
    lines = [",".join(map(str, row)) for row in [HEADER + [""] * 16_380, *ROWS[1:] * 50]]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    read_with_little_memory(tmp_path / "t.csv")


def test_an_ods_follows_the_same_rules(tmp_path):
    path, covered = tmp_path / "t.ods", "<table:covered-table-cell/>"
    remark = "<office:annotation><text:p>checked</text:p></office:annotation><text:p>"
    rows = [
        HEADER,
        [ods_cell("a", 'table:number-rows-spanned="5"').replace("<text:p>", remark), 1, 1, 150],
        ods_row([covered, 1, 0, 925], 'table:number-rows-repeated="2" table:visibility="filter"'),
        [covered, 0, 1, ods_cell(400, 'table:formula="of:=4*100"')],
        [covered, ods_cell(0, 'table:number-columns-repeated="2"'), 3600],
    ]
    write_ods(path, rows)
    study = read_study(path)
    assert (study.counts.tolist(), study.strata) == (EXPECTED, ["a"])
    assert "2 of 5 rows are hidden or filtered out" in study.notes[0] and "rows 3, 4." in study.notes[0]
    for cell, cause in (
        (ods_cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"'), "B7 holds the spreadsheet error"),
        ('<table:table-cell table:formula="of:=1"/>', "B7 is a formula that was saved without its value"),
    ):
        write_ods(path, [*rows, ["a", cell, 1, 5]])
        with pytest.raises(jaxmis.InputError, match=cause):
            read_study(path)
