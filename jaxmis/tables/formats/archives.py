"""Opens a file, and takes off its zip, gzip, bzip2 or xz."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath

from jaxmis.errors import InputError, listed
from jaxmis.files.text import PathLike, input_path, read_bytes
from jaxmis.tables.formats.libraries import readable

MAX_BYTES = 1_000_000_000
"""Of a file, and of what it unpacks to."""
ZIP = b"PK\x03\x04"
STREAMS = (
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    ("xz", rb"\xfd7zXZ\0", lzma.open),
)
TABLE_SUFFIX = re.compile(
    r"\.(csv|tsv|tab|txt|dat|xls[xm]?|ods|dta|z?sav|por|sas7bdat|xpt|rds|rda|rdata|parquet|feather|arrow)", re.I
)
ABOUT_THE_DATA = re.compile(r"read.?me|licen[cs]e", re.I)


@dataclass(frozen=True)
class File:
    source: str
    """As messages name it."""
    data: bytes
    name: PurePath
    folder: Path | zipfile.Path
    """Where to look for the files that belong to it."""


def open_file(path: PathLike) -> File:
    found = input_path(path)
    data, place = read_bytes(found, MAX_BYTES), Path(found).expanduser()
    file = File(str(path), data, PurePath(place.name), place.parent)
    if file.data.startswith(ZIP):
        file = _unzipped(file)
    return _decompressed(file)


def check_unpacked_size(source: str, size: int, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        raise InputError(
            f"{source} unpacks to more than the limit of {limit / 1e6:g} MB. Save only the columns that are needed, "
            "or group equal rows with a count."
        )


def is_document(archive: zipfile.ZipFile) -> bool:
    """Workbooks and the like are zip files too."""
    return not {"[Content_Types].xml", "mimetype", "content.xml"}.isdisjoint(archive.namelist())


def _unzipped(file: File) -> File:
    with readable(file.source, _likely_kind(file.data)):
        archive = zipfile.ZipFile(io.BytesIO(file.data))
        archive.filename = file.source
        if is_document(archive):
            return file
        member = _only_table(file.source, archive)
        if member.flag_bits & 1:
            raise InputError(f"{file.source} is locked with a password. Unpack it, and name the table itself.")
        check_unpacked_size(file.source, member.file_size)
        with archive.open(member) as stream:
            data = stream.read(member.file_size)
    folder, slash, name = member.filename.rpartition("/")
    return File(f"{member.filename} in {file.source}", data, PurePath(name), zipfile.Path(archive, folder + slash))


def _likely_kind(data: bytes) -> str:
    """Of a zip file that may be damaged, by the name of its first member."""
    if data[30:50].startswith((b"[Content_Types]", b"docProps/", b"xl/", b"_rels/")):
        return "xlsx"
    if data[30:50].startswith(b"mimetype"):
        return "ods"
    return "zip"


def _only_table(source: str, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    names = {member: PurePosixPath(member.filename) for member in archive.infolist() if not member.is_dir()}
    # macOS adds a hidden twin of each file.
    members = [member for member, name in names.items() if not name.name.startswith(".")]
    if len(members) == 1:
        return members[0]
    tables = [member for member in members if _is_named_like_a_table(names[member])]
    if len(tables) == 1:
        return tables[0]
    contents = listed(member.filename for member in tables or members) or "nothing"
    raise InputError(f"{source} must hold one table, but it holds {contents}. Unpack it, and name the table itself.")


def _is_named_like_a_table(name: PurePath) -> bool:
    return bool(TABLE_SUFFIX.fullmatch(name.suffix)) and not ABOUT_THE_DATA.match(name.name)


def _decompressed(file: File) -> File:
    for kind, opening, open_stream in STREAMS:
        if not re.match(opening, file.data):
            continue
        unpacked = io.BytesIO()
        with readable(file.source, kind), open_stream(io.BytesIO(file.data)) as stream:
            while piece := stream.read(2**20):
                unpacked.write(piece)
                check_unpacked_size(file.source, unpacked.tell())
        return File(file.source, unpacked.getvalue(), PurePath(file.name.stem), file.folder)
    return file
