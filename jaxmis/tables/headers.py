"""Which column of a table plays which part."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from jaxmis.errors import InputError, MissingColumn, listed
from jaxmis.files.toml import known_keys

Layouts: TypeAlias = Sequence[Sequence[str]]
"""Each set of columns that makes a usable table."""
Columns: TypeAlias = Mapping[str, str | None]
"""The user's word on a part: the heading of its column, or None if no column plays it."""
ADJUST = "adjust:"
"""Begins the part of a column that makes strata, so that its heading can be any word."""


def column_key(name: Any) -> str:
    key = re.sub(r"[\s_-]+", "_", str(name).replace("\u200b", "").strip().strip("\"'").casefold())
    return key.replace("non_cases", "noncases").replace("un_exposed", "unexposed")


def column_names(names: str | Sequence[str], separator: str = ",") -> list[str]:
    """Names from a list, or from one text as on the command line."""
    parts = names.split(separator) if isinstance(names, str) else names
    return [str(name).strip() for name in parts if str(name).strip()]


def parse_columns(columns: Columns | None, parts: Collection[str]) -> dict[str, str | None]:
    """Check the argument `columns` of a function that lets these `parts` be named."""
    named = known_keys({} if columns is None else columns, parts, "part in columns")
    return {part: None if column_key(heading) == "none" else str(heading) for part, heading in named.items()}


def is_misspelling(heading: str, part: str) -> bool:
    return difflib.SequenceMatcher(None, part, heading).ratio() > 0.85 or sorted(part) == sorted(heading)


def flag(part: str, heading: str = "COL") -> str:
    """The words that give a column its part, as they are typed in a shell."""
    if part in ("exposure", "disease", "count"):
        return f"--{part} {quoted(heading)}"
    return f"--column {quoted(f'{part}={heading}')}"


def quoted(word: str) -> str:
    return word if re.fullmatch(r"[\w.,+=/:-]+", word) else f'"{word}"'


class Wanted:
    """The parts of the first layout that a table has, any of the `optional` ones, and the columns to `adjust` for."""

    def __init__(
        self, layouts: Layouts, optional: Collection[str], columns: Columns | None, adjust: Sequence[str]
    ) -> None:
        named = parse_columns(columns, dict.fromkeys([*(part for layout in layouts for part in layout), *optional]))
        covariates = {ADJUST + heading: heading for heading in adjust}
        self.named = named | covariates
        self.optional = [part for part in optional if named.get(part, part) is not None]
        if adjust and "stratum" in optional and "stratum" not in named:
            self.optional.remove("stratum")
        given = {part for part, heading in named.items() if heading is not None} - set(optional)
        self.layouts = [
            [*layout, *covariates]
            for layout in layouts
            if given <= set(layout) and all(named.get(part, part) is not None for part in layout)
        ]
        if not self.layouts:
            raise InputError(
                f"no kind of table fits what was said of {listed(named)}. It needs {_alternatives(layouts)}."
            )

    def _clash(self, layout: Sequence[str]) -> InputError:
        parts = (part.replace(ADJUST, "--adjust ") for part in self._parts(layout))
        return InputError(f"{listed(parts, 30)} must all be different columns.")

    def _parts(self, layout: Sequence[str]) -> list[str]:
        """A column that the user has given a part does not play the one of its heading too."""
        taken = {column_key(heading) for heading in self.named.values()}
        return [*layout, *(part for part in self.optional if part in self.named or part not in taken)]

    def _heading(self, part: str) -> str:
        return column_key(self.named.get(part, part))

    def places(self, source: str, header: Sequence[Any]) -> dict[str, int]:
        """The position of each part, or nothing if this row is no header."""
        keys = [column_key(cell) for cell in header]
        parts = self._parts_among(keys)
        headings = [self._heading(part) for part in parts]
        places: dict[str, int] = {}
        for part, heading in zip(parts, headings, strict=True):
            alike = [place for place, key in enumerate(keys) if key == heading]
            # Letter case decides between two columns only if the user has chosen one, or both are needed.
            if len(alike) > 1 and (part in self.named or headings.count(heading) > 1):
                alike = [place for place in alike if str(header[place]).strip() == self.named.get(part, part)]
            if len(alike) != 1 or alike[0] in places.values():
                raise InputError(f"{source} has two columns named {heading}. Remove or rename one.")
            places[part] = alike[0]
        return places

    def _parts_among(self, keys: Sequence[str]) -> list[str]:
        """Those of the first layout that has a column for each."""
        present = Counter(keys)
        for layout in self.layouts:
            parts = [part for part in self._parts(layout) if part in layout or self._heading(part) in present]
            if Counter(map(self._heading, parts)) <= present:
                return parts
        return []

    def required_places(self, source: str, header: Sequence[Any]) -> dict[str, int]:
        """The same, of a table whose header is known."""
        places = self.places(source, header)
        if not places:
            raise self.no_header(source, [[header]])
        return places

    def check_absent(self, source: str, found: Collection[str], unused: Collection[str]) -> None:
        """Refuse a named column that is not there, and strata under a heading that is nearly right."""
        for part, heading in self.named.items():
            if heading is not None and part not in found:
                others = f"Its other columns are: {listed(unused, 200)}." if unused else "It has no other column."
                raise MissingColumn(f"{source} has no column {heading[:60]!r} to take as the {part}. {others}")
        if "stratum" in self.optional and "stratum" not in found:
            for heading in unused:
                if heading in ("strata", "stratify") or is_misspelling(heading, "stratum"):
                    raise InputError(
                        f"{source} has a column {heading!r} but none named stratum. If it is the stratum, give "
                        f"--adjust {quoted(heading)}; if not, give --column stratum=none."
                    )

    def no_header(self, source: str, readings: Iterable[Sequence[Sequence[Any]]]) -> InputError:
        """What the likeliest header lacks, and the flags that supply it. `readings` are lists of first rows."""
        headings = self._likeliest_header(readings)
        if not headings:
            return InputError(
                f"{source} is empty. It needs a header with the columns {_alternatives(self.layouts[:1])}."
            )
        keys = {column_key(heading): heading for heading in headings}

        def lacking(layout: Sequence[str]) -> list[str]:
            return [part for part in layout if self._heading(part) not in keys]

        if clashing := [layout for layout in self.layouts if not lacking(layout)]:
            return self._clash(clashing[0])
        layout = min(self.layouts, key=lambda parts: (2 * len(lacking(parts)) - len(parts), len(lacking(parts))))
        absent = lacking(layout)
        name = self.named.get(absent[0]) or absent[0]
        near = difflib.get_close_matches(column_key(name), set(keys) - set(map(self._heading, layout)), 1, 0.75)
        hint = f" Is {keys[near[0]]!r} meant to be {name}?" if near else ""
        flags = dict.fromkeys("--adjust COL" if part.startswith(ADJUST) else flag(part) for part in absent)
        others = [parts for parts in self.layouts if parts is not layout]
        otherwise = f" Other kinds of table have {_alternatives(others)}: name those with --column NAME=COL."
        # A caller may try another heading for a column that is absent, but not for one that is only misspelt.
        spare = set(keys) - {*layout, *map(column_key, self.named.values())}
        is_misspelt = absent[0] in self.named and any(is_misspelling(key, column_key(name)) for key in spare)
        refusal = InputError if is_misspelt else MissingColumn
        return refusal(
            f"{source} has no column named {name}.{hint} Its columns are: {listed(headings, 200)}. "
            f"Name the right ones with {' '.join(flags)} (in Python, columns=).{otherwise if others else ''}"
        )

    def _likeliest_header(self, readings: Iterable[Sequence[Sequence[Any]]]) -> list[str]:
        """The first row with the most wanted headings; then one as wide as the row below it, with the most words."""
        wanted = {self._heading(part) for layout in self.layouts for part in layout}
        best, likeliest = (0, False, 0), list[str]()
        for rows in readings:
            for row, below in zip(rows, [*rows[1:], []], strict=False):
                cells = [str(cell).strip()[:60] for cell in row if str(cell).strip()]
                words = {column_key(cell) for cell in cells if re.search(r"[^\W\d]", cell)}
                score = len(wanted & words), len(cells) > 1 and len(below) - len(row) in (0, 1), len(words)
                if cells and (score > best or not likeliest):
                    best, likeliest = score, cells
        return likeliest


def _alternatives(layouts: Layouts) -> str:
    return "; or ".join(listed((part for part in layout if not part.startswith(ADJUST)), 30) for layout in layouts)
