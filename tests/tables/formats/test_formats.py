"""Archives, the limits on them, and files of kinds that are not read."""

import bz2
import gzip
import io
import lzma
import random
import sys
import tarfile
import tracemalloc
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from file_writers import ods_cell, ods_row, write_ods
from pyarrow import feather, parquet

import jaxmis
from jaxmis.studies.reading import read_study
from jaxmis.tables.formats import archives, r
from jaxmis.tables.reading import Reading

CELLS = [30, 10, 70, 90]
TABLE = pd.DataFrame({"exposure": [1, 0, 1, 0], "disease": [1, 1, 0, 0], "count": CELLS})
CSV = TABLE.to_csv(index=False).encode()
pytestmark = pytest.mark.usefixtures("shell")


def cells(table, **options):
    return read_study(table, Reading(**options)).counts.sum(1).tolist()


def refusal(content):
    if isinstance(content, bytes):
        Path("table").write_bytes(content)
        content = "table"
    with pytest.raises(jaxmis.InputError) as error:
        read_study(content)
    return str(error.value)


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred():
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))
    return data.getvalue()


PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zip": lambda data: zipped({"t": data})}


@pytest.mark.parametrize("kind", PACKERS)
def test_any_table_may_be_packed(kind):
    TABLE.to_stata("t.dta")
    TABLE.to_excel("t.xlsx", index=False)
    for data in (CSV, Path("t.dta").read_bytes(), Path("t.xlsx").read_bytes()):
        Path("packed").write_bytes(PACKERS[kind](data))
        assert cells("packed") == CELLS
    assert f"not a readable {kind} file" in refusal(PACKERS[kind](CSV)[:-9])


def test_a_zip_holds_one_table():
    members = {"study/": b"", "study/t.csv": CSV, "__MACOSX/study/._t.csv": b"\0", "README.txt": b"a", "form.pdf": b""}
    Path("t.zip").write_bytes(zipped(members))
    study = read_study("t.zip")
    assert (study.counts.ravel().tolist(), study.understood["source"]) == (CELLS, "study/t.csv in t.zip")
    assert "must hold one table, but it holds study/t.csv, old.dta" in refusal(zipped(members | {"old.dta": b""}))


@pytest.mark.parametrize("kind", PACKERS)
def test_unpacking_stops_at_the_limit(kind, monkeypatch):
    monkeypatch.setattr(archives, "MAX_BYTES", 1_000_000)
    # Streams can be joined, so these unpack to a gigabyte.
    data = PACKERS[kind](bytes(40_000_000)) if kind == "zip" else PACKERS[kind](bytes(2_000_000)) * 500
    if kind == "gzip":
        data = data[: len(data) // 5]
    tracemalloc.start()
    message = refusal(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "unpacks to more than the limit of 1 MB" in message
    assert peak < 20_000_000


WRITERS = {
    "parquet": lambda table: table.to_parquet("t"),
    "feather": lambda table: table.to_feather("t"),
    "zsav": lambda table: pyreadstat.write_sav(table, "t", compress=True),
    "rds": lambda table: rdata.write_rds("t", table),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_so_does_that_of_formats_that_compress_themselves(kind, monkeypatch):
    WRITERS[kind](pd.concat([TABLE] * 5000, ignore_index=True))
    assert cells("t") == [5000 * count for count in CELLS]
    monkeypatch.setattr(r if kind == "rds" else archives, "MAX_R_BYTES" if kind == "rds" else "MAX_BYTES", 200_000)
    assert "unpacks to more than the limit of 0.2 MB" in refusal("t")


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_long_text_counts_toward_the_limit(kind, monkeypatch):
    WRITERS[kind](pd.concat([TABLE] * 100, ignore_index=True).assign(remark="a" * 1000))
    monkeypatch.setattr(archives, "MAX_BYTES", 200_000)
    assert "unpacks to more than the limit" in refusal("t")


def test_so_do_the_repeated_cells_of_an_ods():
    many = ods_cell(1, 'table:number-columns-repeated="1000"')
    write_ods("t", [list(TABLE), ods_row([many], 'table:number-rows-repeated="1000000"')])
    assert "unpacks to more than the limit of 500 MB" in refusal("t")


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_the_types_of_arrow(write):
    columns = {
        "stratum": pa.array(["Älter".encode()] * 6),
        "exposure": pa.array(["yes", "no", "yes", "no", None, "no"]).dictionary_encode(),
        "disease": pa.array([True, True, False, False, True, None]),
        "count": pa.array(map(Decimal, [*CELLS, 5, 6])),
        "dose": pa.array([0.7, 0.6, 0.9, 0.1, None, 0.1], pa.float32()),
        "visits": pa.array([[1, 2]] * 6),
    }
    write(pa.table(columns), "t")
    study = read_study("t")
    assert (study.counts.ravel().tolist(), study.strata, study.missing_rows) == (CELLS, ["Älter"], 2)
    assert cells("t", columns={"exposure": "dose"}, exposed=">=0.7") == CELLS


def test_the_index_of_a_stored_data_frame_is_read():
    TABLE.set_index(["exposure", "disease"]).to_parquet("t")
    assert cells("t") == CELLS


SINGLES = np.array([0.7, 0.1, 0.9, 0.1], np.float32)


@pytest.mark.parametrize(
    "exposure",
    [
        SINGLES,
        SINGLES.astype(np.float16),
        list(SINGLES),
        pd.array(SINGLES, "Float32"),
        pd.array(SINGLES, "float32[pyarrow]"),
        pd.Categorical(SINGLES),
        pd.Series(list(SINGLES), dtype=object),
    ],
)
def test_single_precision_is_read_as_it_is_shown(exposure):
    for table in (TABLE.assign(exposure=exposure), TABLE.to_dict("list") | {"exposure": exposure}):
        assert cells(table, exposed=">=0.7") == cells(table, unexposed="<=0.1") == CELLS
        assert cells(table, exposed=[0.7, 0.9]) == CELLS


def test_even_after_another_program_widened_it():
    table = TABLE.assign(exposure=SINGLES.astype(float))
    assert cells(table, exposed=">=0.7") == cells(table, unexposed="<=0.1") == CELLS
    assert cells(TABLE.assign(exposure=[0.7, 0.69999999, 0.7, 0.1]), exposed=">=0.7") == CELLS


@pytest.mark.parametrize(
    ("content", "module", "kind"),
    [
        (b"PAR1\x15", "pyarrow", "a Parquet file"),
        (b"ARROW1\0\0", "pyarrow", "a Feather file"),
        (b"\xd0\xcf\x11\xe0", "xlrd", "an old Excel file"),
    ],
)
def test_without_the_extra(content, module, kind, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'table is {kind}, and reading that needs {module}. Run pip install ".[formats]"' in refusal(content)


OTHER_KINDS = {
    "a tar archive": tarred(),
    "compressed twice": gzip.compress(gzip.compress(CSV)),
    "compressed with zstd": b"\x28\xb5\x2f\xfd\0\0",
    "a Word document": zipped({"[Content_Types].xml": b"", "word/document.xml": b""}),
    "a binary workbook (xlsb)": zipped({"[Content_Types].xml": b"", "xl/workbook.bin": b""}),
    "a Python pickle": b"\x80\x04K\x01.",
    "JSON": TABLE.to_json(orient="records").encode(),
    "XML or a web page": TABLE.to_html().encode(),
}


@pytest.mark.parametrize("kind", OTHER_KINDS)
def test_other_kinds_are_named(kind):
    assert f"table is {kind}" in refusal(OTHER_KINDS[kind])


CUT = WRITERS | {
    "sav": lambda table: pyreadstat.write_sav(table, "t"),
    "dta": lambda table: table.to_stata("t"),
    "xpt": lambda table: pyreadstat.write_xport(table, "t"),
    "ods": lambda table: write_ods("t", [list(table), *table.to_numpy().tolist()]),
}


@pytest.mark.parametrize("kind", CUT)
def test_a_download_that_broke_off_gives_no_smaller_study(kind):
    CUT[kind](pd.concat([TABLE] * 20, ignore_index=True))
    whole = Path("t").read_bytes()
    for length in random.Random(0).sample(range(len(whole) // 2, len(whole)), 10):
        Path("cut").write_bytes(whole[:length])
        try:
            assert cells("cut") == [20 * count for count in CELLS]
        except jaxmis.InputError as error:
            assert "cut is not a readable" in str(error)
