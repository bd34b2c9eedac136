"""The files of Stata, SPSS and SAS. Cells keep their codes, and the missing codes that a file declares are blank."""

import importlib.util
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxmis.errors import InputError
from jaxmis.files.extras import import_extra

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PackageFile:
    frame: "pd.DataFrame"
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    """By heading, and then by code."""
    notes: Sequence[str] = ()


def read_package_file(source: str, data: bytes) -> PackageFile | None:
    """None, if the file does not begin as one of these does."""
    for kind, opening, read in (
        ("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _stata),
        ("SPSS", rb"\$FL[23]", _spss),
        ("SPSS portable", rb"(?s).{0,500}SPSSPORT", _spss_portable),
        ("SAS", rb"\0{12}\xc2\xea\x81\x60", _sas),
        ("SAS transport", rb"HEADER RECORD\*{7}LIB", _transport),
    ):
        if not re.match(opening, data):
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the encoding of text, and about speed
                return read(source, data)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{source} is not a readable {kind} file ({error}). Save it again, or as CSV.") from None
    return None


def _stata(source: str, data: bytes) -> PackageFile:
    import pandas as pd

    with pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False, convert_dates=False) as reader:
        frame, label_sets = reader.read(), reader.value_labels()
        # pandas has no public word on which set of labels a column uses.
        uses = zip(frame, reader._lbllist, strict=True)
        return PackageFile(frame, {heading: label_sets.get(name, {}) for heading, name in uses})


def _with_readstat(source: str, function: str) -> tuple["pd.DataFrame", Any]:
    pyreadstat = import_extra("pyreadstat", source)
    return getattr(pyreadstat, function)(str(Path(source).expanduser()), disable_datetime_conversion=True)


def _spss(source: str, data: bytes) -> PackageFile:
    frame, about = _with_readstat(source, "read_sav")
    return PackageFile(frame, about.variable_value_labels)


def _spss_portable(source: str, data: bytes) -> PackageFile:
    frame, about = _with_readstat(source, "read_por")
    return PackageFile(frame, about.variable_value_labels)


def _sas(source: str, data: bytes) -> PackageFile:
    """SAS keeps value labels in a catalog, which is looked for beside the file."""
    import pandas as pd

    path = Path(source).expanduser()
    catalogs = [file for file in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")) if file.is_file()]
    if not catalogs:
        return PackageFile(_decoded(pd.read_sas(io.BytesIO(data), format="sas7bdat")))
    pyreadstat = import_extra("pyreadstat", f"{catalogs[0]}, which has the value labels of {source},")
    frame, about = _with_readstat(source, "read_sas7bdat")
    label_sets = pyreadstat.read_sas7bcat(str(catalogs[0]))[1].value_labels
    labels = {heading: label_sets.get(name, {}) for heading, name in about.variable_to_label.items()}
    return PackageFile(frame, labels, [f"Value labels were taken from {catalogs[0]}."])


def _transport(source: str, data: bytes) -> PackageFile:
    import pandas as pd

    if len(re.findall(rb"HEADER RECORD\*{7}MEMB", data)) > 1:
        raise InputError(f"{source} holds several data sets. Export the one to analyse by itself.")
    if importlib.util.find_spec("pyreadstat") or b"LIBV8" in data[:80]:
        return PackageFile(_with_readstat(source, "read_xport")[0])
    with pd.read_sas(io.BytesIO(data), format="xport", encoding=None, iterator=True) as reader:
        # pandas takes blank text in the last rows for padding, and would lose those rows.
        body = data[reader.record_start :].rstrip(b" ")
        reader.nobs = -(-len(body) // reader.record_length)
        frame = reader.read()
    # pandas reads this format's zero as 16 to the power of -65.
    return PackageFile(_decoded(frame.replace(16.0**-65, 0.0)))


def _decoded(frame: "pd.DataFrame") -> "pd.DataFrame":
    def text(cell: Any) -> Any:
        if not isinstance(cell, bytes):
            return cell
        try:
            return cell.decode()
        except UnicodeDecodeError:
            return cell.decode("cp1252", "replace")

    return frame.apply(lambda column: column.map(text) if column.dtype == object else column)
