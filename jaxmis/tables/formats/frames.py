"""Tables whose columns have types: DataFrames, and the files that libraries read as such."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.errors import InputError
from jaxmis.notes import Note
from jaxmis.tables.formats.rows import MAX_UNUSED_CELLS, Cells, check_length
from jaxmis.tables.headers import Wanted

if TYPE_CHECKING:
    import pandas as pd

NOT_AS_STORED = (np.float32, np.float16, Decimal, bytes)


@dataclass(frozen=True)
class DataSet:
    """A table, and what its file says of the columns, by heading."""

    frame: "pd.DataFrame"
    title: str | None = None
    """Its name, in a file that can hold several."""
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    with_missing_codes: Mapping[str, "pd.Series"] = field(default_factory=dict)
    """Columns with the codes that the file declares missing. In the `frame`, those cells are blank."""
    weight: str | None = None
    """The column that the file weights its rows by."""
    notes: Sequence[Note] = ()


def as_frame(table: Any) -> "pd.DataFrame":
    import pandas as pd

    try:
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame({name: _as_objects(values) for name, values in table.items()})
    except (AttributeError, ValueError):
        raise InputError("a table is a path, a DataFrame, or a dict of columns of one length.") from None
    if any(table.index.names) and not set(table.index.names) & set(table):
        return table.reset_index()
    return table


def _as_objects(values: Any) -> np.ndarray:
    import pandas as pd

    if hasattr(values, "dtype") and np.ndim(values) <= 1:
        if not isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
            values = np.atleast_1d(values)
        return column_cells(pd.Series(values))
    return np.atleast_1d(np.array(values, object))


def frame_cells(source: str, frame: "pd.DataFrame", wanted: Wanted) -> Cells:
    check_length(source, len(frame))
    header = list(frame)
    places = wanted.required_places(source, header)
    columns = [column_cells(frame.iloc[:, place]) for place in places.values()]
    top = frame.head(MAX_UNUSED_CELLS // len(header)).astype(object).to_numpy(na_value="")
    openings = frame.iloc[:, 0].to_numpy(object)
    return Cells(header, places, columns, np.arange(1, len(frame) + 1), openings, dict(enumerate(top.T)))


def column_cells(column: "pd.Series") -> np.ndarray:
    """The values as a user sees them, with empty text for a missing one."""
    import pandas as pd

    if column.dtype == object and not all(map(pd.api.types.is_hashable, column)):
        column = column.map(str, na_action="ignore")
    stored = column.dtype
    if isinstance(stored, pd.CategoricalDtype):
        # The code of a missing value is -1, which is the last place.
        return np.append(column_cells(pd.Series(stored.categories)), [""])[column.cat.codes.to_numpy()]
    if stored.kind == "f" and stored.itemsize < 8:
        codes, distinct = pd.factorize(column.to_numpy(f"f{stored.itemsize}", na_value=np.nan))
        return np.array([*map(_as_seen, distinct.astype(f"f{stored.itemsize}")), ""], object)[codes]
    cells = column.astype(object).to_numpy(na_value="")
    if stored.kind in "OS" and not set(map(type, cells)).isdisjoint(NOT_AS_STORED):
        return np.array([_as_seen(cell) for cell in cells], object)
    return cells


def _as_seen(cell: Any) -> Any:
    """Widened as it is, a float32 of 0.7 would fall below the threshold 0.7."""
    if isinstance(cell, bytes):
        return decoded(cell)
    if isinstance(cell, NOT_AS_STORED):
        return float(str(cell))
    return cell


def decoded(text: bytes, encoding: str = "utf-8") -> str:
    """Text that breaks its encoding is mostly Windows-1252. Bytes that are not that either stay distinct."""
    try:
        return text.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        return text.decode("cp1252", "backslashreplace")
