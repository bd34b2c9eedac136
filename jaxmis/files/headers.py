"""Which column of a table plays which part."""

import difflib
import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from jaxmis.errors import InputError, listed
from jaxmis.files.toml import known_keys

Layouts: TypeAlias = Sequence[Sequence[str]]
"""Each set of columns that makes a usable table."""
Columns: TypeAlias = Mapping[str, str | None]
"""The user's word on a part: the heading of its column, or None if no column plays it."""


def column_key(name: Any) -> str:
    key = re.sub(r"[\s_-]+", "_", str(name).replace("\u200b", "").strip().strip("\"'").casefold())
    return key.replace("non_cases", "noncases").replace("un_exposed", "unexposed")


def column_names(names: str | Sequence[str], separator: str = ",") -> list[str]:
    """Names from a list, or from one text as on the command line."""
    parts = names.split(separator) if isinstance(names, str) else names
    return [str(name).strip() for name in parts if str(name).strip()]


def parse_columns(columns: Columns | None, parts: Collection[str] = ("count",)) -> dict[str, str | None]:
    """Check the argument `columns` of a function that lets these `parts` be named."""
    named = known_keys({} if columns is None else columns, parts, "part in columns")
    return {part: None if column_key(heading) == "none" else str(heading) for part, heading in named.items()}


def is_misspelling(heading: str, part: str) -> bool:
    return difflib.SequenceMatcher(None, part, heading).ratio() > 0.85 or sorted(part) == sorted(heading)


@dataclass(frozen=True)
class Wanted:
    """The parts of the first layout that a table has, and any of the `optional` ones."""

    layouts: Layouts
    optional: Collection[str]
    named: Columns

    def __post_init__(self) -> None:
        for layout in self.layouts:
            headings = [self._heading(part) for part in self._parts(layout)]
            if len(set(headings)) < len(headings):
                raise InputError(f"{listed(self._parts(layout), 30)} must all be different columns.")

    def _parts(self, layout: Sequence[str]) -> list[str]:
        return [*layout, *(part for part in self.optional if self.named.get(part, part) is not None)]

    def _heading(self, part: str) -> str:
        return column_key(self.named.get(part, part))

    def places(self, source: str, header: Sequence[Any]) -> dict[str, int]:
        """The position of each part, or nothing if this row is no header."""
        keys = [column_key(cell) for cell in header]
        layout = next((parts for parts in self.layouts if all(self._heading(part) in keys for part in parts)), None)
        if layout is None:
            return {}
        headings = {part: self._heading(part) for part in self._parts(layout) if self._heading(part) in keys}
        for heading in headings.values():
            if keys.count(heading) > 1:
                raise InputError(f"{source} has two columns named {heading}. Remove or rename one.")
        return {part: keys.index(heading) for part, heading in headings.items()}

    def check_absent(self, source: str, found: Collection[str], unused: Collection[str]) -> None:
        """Refuse a named column that is not there, and strata under a heading that is nearly right."""
        for part, heading in self.named.items():
            if heading is not None and part not in found:
                others = f"Its other columns are: {listed(unused, 30)}." if unused else "It has no other column."
                raise InputError(f"{source} has no column {heading[:60]!r} to take as the {part}. {others}")
        if "stratum" in self.optional and "stratum" not in found:
            for heading in unused:
                if heading in ("strata", "stratify") or is_misspelling(heading, "stratum"):
                    raise InputError(
                        f"{source} has a column {heading!r} but none named stratum. If it is the stratum, rename it "
                        "so; if not, give it a name that cannot be mistaken."
                    )

    def no_header(self, source: str, candidates: Iterable[Sequence[Any]]) -> InputError:
        def likeness(pair: tuple[list[str], Sequence[str]]) -> tuple[int, int]:
            return sum(bool(difflib.get_close_matches(name, pair[0], 1, 0.7)) for name in pair[1]), len(pair[0])

        rows = [[column_key(cell)[:60] for cell in row[:200] if str(cell).strip()] for row in candidates]
        if not any(rows):
            return InputError(f"{source} is empty. It needs a header with the columns {listed(self.layouts[0])}.")
        keys, layout = max(itertools.product(filter(None, rows), self.layouts), key=likeness)
        name = next(name for name in layout if self._heading(name) not in keys)
        near = difflib.get_close_matches(name, set(keys) - set(layout), 1)
        hint = f" Is {near[0]!r} meant to be {name}?" if near else ""
        needs = "; or ".join(listed(layout, 30) for layout in self.layouts)
        return InputError(f"{source} has no column named {name}.{hint} It has {listed(keys)}, and needs {needs}.")
