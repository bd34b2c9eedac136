"""When two spellings are one level: Yes and yes are, but not the genotypes Aa and aa, or the codes 250 and 250.0.

Codes of one or two letters, genotypes and mixed capitals such as xKq7 keep their case, although m and M alone are one
level. In an exposure or a disease, at least two such codes must be named as they are spelled.
"""

import numbers
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import Any

LEVELS = {"1": 1.0, "yes": 1.0, "y": 1.0, "true": 1.0, "0": 0.0, "no": 0.0, "n": 0.0, "false": 0.0}
SEXES = ("f", "m")
WORD = re.compile(r"[^\W\d_]{3}")
ALLELES = re.compile(r"(([^\W\d_])\2+\W*)+")


def exact_spelling(cell: Any) -> str:
    """A cell as it was typed, but for its spacing. A number that is stored as such has only one spelling."""
    if isinstance(cell, numbers.Real):
        return level_key(cell)
    return _tidy(cell)


def level_key(cell: Any) -> str:
    """One spelling of a cell, whatever its case, spacing and storage."""
    if isinstance(cell, str) and cell.isascii() and cell.isdigit():
        return cell
    return re.sub(r"^(-?\d+)(?:[.,]0{1,2}|[.,]0{4,}|(?:[.,]0*)?e[-+]?0+)$", r"\1", _tidy(cell).casefold())


def _tidy(cell: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(cell)).replace("\u200b", "").split()).replace("−", "-")


def may_differ(key: str, spellings: Collection[str]) -> bool:
    """Whether these spellings of one key could well be different levels."""
    if len(spellings) < 2 or key in LEVELS or key in SEXES:
        return False
    if key.lstrip("-").isdigit():
        # ICD-9 has three digits before the point for a diagnosis, and one or two after it for a procedure.
        return len(key) == 3 or {f"{key}.0", f"{key}.00"} <= set(spellings)
    if ALLELES.fullmatch(key):
        return True
    if not WORD.search(key):
        return not _is_range(key)
    return not all(map(_has_usual_capitals, spellings))


def _is_range(key: str) -> bool:
    """Such as 20 to 29, or 65+ y."""
    return bool(re.match(r"[<>≤≥]?\d+[^\w]", key))


def _has_usual_capitals(spelling: str) -> bool:
    words = re.findall(r"[^\W\d_]+", spelling)
    return all(word in (word.lower(), word.upper(), word.capitalize()) for word in words)


def level_spellings(given: Any, known: Collection[str] = ()) -> list[str]:
    """The levels in a list, or in one text. There a comma separates, unless a `known` key has it."""
    if given is None:
        return []
    if not isinstance(given, Iterable):
        return [exact_spelling(given)]
    if not isinstance(given, str):
        return [exact_spelling(level) for level in given]
    pieces, names = given.split(","), []
    while pieces:
        length = _pieces_of_first_level(pieces, known)
        names.append(exact_spelling(",".join(pieces[:length])))
        pieces = pieces[length:]
    return names


def level_names(given: Any, known: Collection[str] = ()) -> list[str]:
    """The keys of those levels."""
    return [level_key(spelling) for spelling in level_spellings(given, known)]


def _pieces_of_first_level(pieces: Sequence[str], known: Collection[str]) -> int:
    for length in range(len(pieces), 1, -1):
        key = level_key(",".join(pieces[:length]))
        # The levels 1,0 are two, although that is also a way to write 1.
        if "," in key and key in known:
            return length
    return 1
