"""Which column of a table plays which part."""

import difflib
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from jaxmis.errors import InputError, MissingColumn, listed
from jaxmis.files.toml import known_keys
from jaxmis.tables.options import Flags, option, quoted
from jaxmis.tables.spellings import level_key

Layouts: TypeAlias = Sequence[Sequence[str]]
"""Each set of columns that makes a usable table."""
Columns: TypeAlias = Mapping[str, str | None]
"""The user's word on a part: the heading of its column, or None if no column plays it."""
ADJUST = "adjust:"
"""Begins the part of a column that makes strata, so that its heading can be any word."""


def column_key(name: Any) -> str:
    as_level = level_key(name)
    if as_level.isdigit():  # such as 1.0, where the headings are strata
        return as_level
    key = re.sub(r"[\s_-]+", "_", str(name).replace("\u200b", "").strip().strip("\"'").casefold())
    return key.replace("non_cases", "noncases").replace("un_exposed", "unexposed")


def column_names(names: str | Sequence[str], separator: str = ",") -> list[str]:
    """Names from a list, or from one text as on the command line."""
    if isinstance(names, str):
        names = names.split(separator)
    return [str(name).strip() for name in names if str(name).strip()]


def parse_columns(columns: Columns | None, parts: Collection[str]) -> dict[str, str | None]:
    """Check the argument `columns` of a function that lets these `parts` be named."""
    if columns is None:
        return {}
    named: dict[str, str | None] = {}
    for part, heading in known_keys(columns, parts, "part in columns").items():
        named[part] = None if column_key(heading) == "none" else str(heading)
    return named


def is_misspelling(heading: str, part: str) -> bool:
    return difflib.SequenceMatcher(None, part, heading).ratio() > 0.85 or sorted(part) == sorted(heading)


class Wanted:
    """The parts of the first layout that a table has, any of the `optional` ones, and the columns to `adjust` for."""

    def __init__(
        self, layouts: Layouts, optional: Collection[str], columns: Columns | None, adjust: Sequence[str], flags: Flags
    ) -> None:
        named = parse_columns(columns, dict.fromkeys(itertools.chain(*layouts, optional)))
        covariates = {ADJUST + heading: heading for heading in adjust}
        self.named, self.flags = named | covariates, flags
        passed_over = {part for part, heading in named.items() if heading is None}
        self.optional = [part for part in optional if part not in passed_over]
        if adjust and "stratum" in optional and "stratum" not in named:
            self.optional.remove("stratum")
        needed = set(named) - passed_over - set(optional)
        self.layouts = []
        for layout in layouts:
            if needed <= set(layout) and passed_over.isdisjoint(layout):
                self.layouts.append([*layout, *covariates])
        if not self.layouts:
            raise InputError(
                f"no kind of table fits what was said of {listed(named)}. It needs {_alternatives(layouts)}."
            )

    @property
    def _adjust_flag(self) -> str:
        return self.flags.get(ADJUST, "--adjust")

    def _clash(self, layout: Sequence[str]) -> InputError:
        parts = [re.sub(f"^{ADJUST}(.*)", rf"`{self._adjust_flag} \1`", part) for part in self._parts(layout)]
        return InputError(f"{listed(parts, 30)} must all be different columns.")

    def _parts(self, layout: Sequence[str]) -> list[str]:
        """A column that the user has given a part does not play the one of its heading too."""
        taken = {column_key(heading) for heading in self.named.values()}
        return [*layout, *(part for part in self.optional if part in self.named or part not in taken)]

    def makes_strata(self, part: str) -> bool:
        return part.startswith(ADJUST) or (part == "stratum" and part in self.optional)

    def _option(self, part: str) -> str:
        if part.startswith(ADJUST):
            return f"`{self._adjust_flag} COL`"
        return option(self.flags, part)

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
                others = "It has no other column."
                if unused:
                    others = f"Its other columns are: {listed(unused, 200)}."
                raise MissingColumn(f"{source} has no column {heading[:60]!r} to take as the {part}. {others}")
        if "stratum" in self.optional and "stratum" not in found:
            for heading in unused:
                if heading in ("strata", "stratify") or is_misspelling(heading, "stratum"):
                    raise InputError(
                        f"{source} has a column {heading!r} but none named stratum. If it is the stratum, give "
                        f"`--adjust {quoted(heading)}`; if not, give `--column stratum=none`."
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

        def distance(layout: Sequence[str]) -> tuple[int, int]:
            """A column that is there counts for a layout as much as an absent one counts against it."""
            absent = len(lacking(layout))
            present = len(layout) - absent
            return absent - present, absent

        for layout in self.layouts:
            if not lacking(layout):
                return self._clash(layout)
        layout = min(self.layouts, key=distance)
        absent = lacking(layout)
        name = self.named.get(absent[0]) or absent[0]
        sentences = [f"{source} has no column named {name}."]
        near = difflib.get_close_matches(column_key(name), set(keys) - set(map(self._heading, layout)), 1, 0.75)
        if near:
            sentences.append(f"Is {keys[near[0]]!r} meant to be {name}?")
        sentences.append(f"Its columns are: {listed(headings, 200)}.")
        options = dict.fromkeys(map(self._option, absent))
        if all(options):
            sentences.append(f"Name the right ones with {' '.join(options)}.")
        else:
            sentences.append(f"Head them {listed(layout, 200)}.")
        others = [parts for parts in self.layouts if parts is not layout]
        if others:
            sentences.append(f"Other kinds of table have {_alternatives(others)}: name those with `--column NAME=COL`.")

        # A caller may try another heading for a column that is absent, but not for one that is only misspelt.
        spare = set(keys) - {*layout, *map(column_key, self.named.values())}
        if absent[0] in self.named and any(is_misspelling(key, column_key(name)) for key in spare):
            return InputError(" ".join(sentences))
        return MissingColumn(" ".join(sentences))

    def _likeliest_header(self, readings: Iterable[Sequence[Sequence[Any]]]) -> list[str]:
        """The first row with the most wanted headings; then one as wide as the row below it, with the most words."""
        wanted = set(map(self._heading, itertools.chain(*self.layouts)))
        best, likeliest = (0, False, 0), list[str]()
        for rows in readings:
            for row, below in zip(rows, [*rows[1:], []], strict=False):
                cells = [str(cell).strip()[:60] for cell in row if str(cell).strip()]
                words = {column_key(cell) for cell in cells if re.search(r"[^\W\d]", cell)}
                fits_the_row_below = len(cells) > 1 and len(below) - len(row) in (0, 1)
                score = len(wanted & words), fits_the_row_below, len(words)
                if cells and (score > best or not likeliest):
                    best, likeliest = score, cells
        return likeliest


def _alternatives(layouts: Layouts) -> str:
    kinds = []
    for layout in layouts:
        kinds.append(listed([part for part in layout if not part.startswith(ADJUST)], 30))
    return "; or ".join(kinds)
