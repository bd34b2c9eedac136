"""Text from a file, whatever the encoding and line ends that it was saved with."""

import codecs
import logging
import os
import re
from pathlib import Path

from jaxmis.errors import InputError, choose

PathLike = str | os.PathLike[str]

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
UTF8_ACCENT = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
log = logging.getLogger("jaxmis")


def input_path(path: PathLike) -> PathLike:
    """A path such as example:cohort names a table that ships with jaxmis. Any other stands for itself."""
    if not str(path).startswith("example:"):
        return path
    examples = {file.stem: file for file in sorted(Path(__file__).with_name("examples").glob("*.csv"))}
    return examples[choose(str(path).removeprefix("example:"), examples, "example")]


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            size, data = os.fstat(file.fileno()).st_size, b""
            if size <= limit:
                data = file.read(size or limit + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB for this kind of file.")
    return data


def decode(data: bytes, source: object) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a line feed."""
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and UTF8_ACCENT.search(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{source} mixes UTF-8 with another encoding, in line {line}. Type it again."
                ) from None
            continue
        if text.count("\0") > text.count("\n") + 1:
            break
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"{source} has a NUL character in line {line}, which is not text. Remove it.")
        if encoding == "cp1252":
            _warn_of_other_scripts(text, source)
        text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        return _unfenced(text)
    raise InputError(f"{source} is not text in UTF-8, UTF-16 or Windows-1252. Save it again as UTF-8.")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, name in MARKS:
        if data.startswith(mark):
            return [name]
    opening = data[:200]
    if opening.count(0) <= len(opening) / 10:
        return ["utf-8", "cp1252"]
    # In UTF-16, every other byte of Latin text is 0.
    if opening[1::2].count(0) > opening[::2].count(0):
        return ["utf-16-le"]
    return ["utf-16-be"]


def _warn_of_other_scripts(text: str, source: object) -> None:
    """Western words seldom have three accents in a row."""
    word = re.search(r"[^\x00-\x7f]{3,20}", text)
    if word:
        log.warning("%s was read as Windows-1252. If %r looks wrong, save it as UTF-8.", source, word[0])


def _unfenced(text: str) -> str:
    """Text pasted from Markdown comes between code fences. The line numbers stay."""
    if not text.lstrip().startswith("```"):
        return text
    return re.sub("```.*", "", text, count=1).rstrip().removesuffix("```")
