"""The data frames in R's rds and rda files. rdata parses them, and runs nothing that they hold.

Its conversion would lose the labels of text codes and one of two columns of the same name, and can fail on a function
or a model that is saved beside the data. So the columns are taken from its parsed objects.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.tables.formats.archives import File, check_unpacked_size
from jaxmis.tables.formats.frames import DataSet, decoded
from jaxmis.tables.formats.libraries import readable
from jaxmis.tables.formats.rows import MAX_ROWS, check_length

if TYPE_CHECKING:
    import pandas as pd
    from rdata.parser import RObject

MAX_R_BYTES = 200_000_000
"""Lower than for other files, since the parser makes several Python objects of each cell of text."""
LATIN1, UTF8 = 1 << 2, 1 << 3
"""The bits with which R marks the encoding of a string."""


def read_r(file: File) -> list[DataSet]:
    check_unpacked_size(file.source, len(file.data), MAX_R_BYTES)
    parsed = _parse(file)
    encoding = parsed.extra.encoding or "utf-8"
    objects = _named_objects(parsed.object, encoding)
    tables = [(name, value) for name, value in objects if "data.frame" in _classes(value)]
    if not tables:
        raise InputError(f"{file.source} holds no data frame. In R, make one with as.data.frame(), and save that.")
    return [_data_set(file.source, name, table, encoding) for name, table in tables]


def _parse(file: File) -> Any:
    from rdata import parser

    def bounded(expand: Any) -> Any:
        """R stores 1:1e9 as its length, its start and its step. One so long is no column, and is left empty."""

        def expand_if_short(state: "RObject") -> Any:
            if state.value[0] > MAX_ROWS:
                state.value[0] = 0
            return expand(state)

        return expand_if_short

    expansions = dict(parser.DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        expansions[name] = bounded(expansions[name])
    # The parser does not know all that a workspace can hold.
    with readable(file.source, "R", "Save the data frame by itself, with saveRDS or write.csv."):
        return parser.parse_data(file.data, altrep_constructor_dict=expansions)


def _named_objects(top: "RObject", encoding: str) -> list[tuple[str | None, "RObject"]]:
    """Those of a workspace or of a named list; or else the one object of the file."""
    if top.info.type.name == "LIST":
        return list(_pairs(top, encoding))
    names = _attributes(top).get("names")
    if top.info.type.name == "VEC" and names and "data.frame" not in _classes(top):
        return list(zip(_values(names, encoding), top.value, strict=True))
    return [(None, top)]


def _pairs(pair: "RObject | None", encoding: str = "utf-8") -> Iterator[tuple[str, "RObject"]]:
    while pair is not None and pair.info.type.name == "LIST" and pair.tag is not None:
        symbol = pair.tag.referenced_object or pair.tag
        yield decoded(symbol.value.value, encoding), pair.value[0]
        pair = pair.value[1]


def _attributes(value: "RObject") -> dict[str, "RObject"]:
    return dict(_pairs(value.attributes))


def _classes(value: "RObject") -> list[str]:
    classes = _attributes(value).get("class")
    if not classes:
        return []
    return list(_values(classes, "utf-8"))


def _values(vector: "RObject", encoding: str) -> np.ndarray:
    """Python's own numbers and text, with None or NaN for NA."""
    if vector.info.type.name == "STR":
        return np.array([_text(string, encoding) for string in vector.value], object)
    if "integer64" in _classes(vector):  # kept in the bits of doubles, with the lowest as NA
        whole = vector.value.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole).astype(object)
    values = np.ma.getdata(vector.value).astype(object)
    values[np.ma.getmaskarray(vector.value)] = None
    return values


def _text(string: "RObject", encoding: str) -> str | None:
    if string.value is None:
        return None
    if string.info.gp & UTF8:
        return decoded(string.value)
    if string.info.gp & LATIN1:
        return decoded(string.value, "cp1252")
    return decoded(string.value, encoding)


def _data_set(source: str, title: str | None, table: "RObject", encoding: str) -> DataSet:
    import pandas as pd

    about = _attributes(table)
    row_names = _values(about["row.names"], encoding)
    rows = len(row_names)
    if rows == 2 and row_names[0] is None:  # unless rows have names, R stores NA and their number
        rows = abs(row_names[1])
    check_length(source, rows)
    check_unpacked_size(source, rows * len(table.value), MAX_R_BYTES)
    columns, labels, with_missing_codes = [], {}, {}
    if about["row.names"].info.type.name == "STR":
        columns.append(pd.Series(row_names, name="rownames"))
    for heading, vector in zip(_values(about["names"], encoding), table.value, strict=True):
        column = pd.Series(_cells(vector, rows, encoding), name=heading, dtype=object)
        labels[heading] = _value_labels(vector, encoding)
        is_missing = _is_declared_missing(column, vector, encoding)
        if is_missing.any():
            with_missing_codes[heading] = column
        columns.append(column.mask(is_missing))
    if not columns:
        return DataSet(pd.DataFrame(), title)
    return DataSet(pd.concat(columns, axis=1), title, labels, with_missing_codes)


def _cells(vector: "RObject", rows: int, encoding: str) -> np.ndarray:
    if vector.info.type.name not in ("LGL", "INT", "REAL", "STR") or len(vector.value) != rows:
        return np.full(rows, "(a list or a matrix)", object)
    if "factor" not in _classes(vector):
        return _values(vector, encoding)
    levels = _values(_attributes(vector)["levels"], encoding)
    return np.append([None], levels)[np.ma.filled(vector.value, 0)]


def _value_labels(vector: "RObject", encoding: str) -> dict[Any, str]:
    """As haven and foreign leave them on a column from Stata, SPSS or SAS."""
    about = _attributes(vector)
    codes = about.get("labels") or about.get("value.labels")
    if codes is None or "names" not in _attributes(codes) or "factor" in _classes(vector):
        return {}
    pairs = zip(_values(codes, encoding), _values(_attributes(codes)["names"], encoding), strict=True)
    return {code: label for code, label in pairs if code == code}  # the label of an NA would be that of them all


def _is_declared_missing(column: "pd.Series", vector: "RObject", encoding: str) -> "pd.Series":
    about = _attributes(vector)
    is_missing = column.isin([])
    if "na_values" in about:
        is_missing |= column.isin(_values(about["na_values"], encoding))
    if "na_range" in about:
        is_missing |= column.astype(float).between(*_values(about["na_range"], encoding))
    return is_missing
