"""Results that explain themselves: the dict that `--json` prints, and the report that the command prints."""

import html
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100


def show(value: Any, digits: int = 4) -> str:
    """A number, an interval or a word, as a report prints it."""
    if isinstance(value, list | tuple):
        ends = [show(item, digits) for item in value]
        if set(ends) == {"undefined"}:
            return "undefined"
        return " to ".join(ends)
    if value is None:
        return "none"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "undefined"
    if 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def percent(level: float) -> str:
    return f"{level * 100:g}%"


@dataclass(frozen=True)
class Table:
    rows: Iterable[Sequence[Any]]
    header: Sequence[str] = ()
    digits: int = 4

    @classmethod
    def of_counts(cls, strata: Sequence[Mapping[str, Any]]) -> "Table":
        """A row for each stratum, whose label is left out if it is the only one."""
        keys = [key for key in strata[0] if key != "stratum" or len(strata) > 1]
        return cls([[row[key] for key in keys] for row in strata], [key.replace("_", " ") for key in keys], digits=7)

    def _rendered(self, style: str) -> str:
        from tabulate import tabulate

        cells = [[show(value, self.digits) for value in row] for row in self.rows]
        return str(tabulate(cells, self.header, tablefmt=style, disable_numparse=True))

    def text(self) -> str:
        return textwrap.indent(self._rendered("simple" if self.header else "plain"), "  ")

    def html(self) -> str:
        return self._rendered("html")


@dataclass(frozen=True)
class Lines:
    """Text whose line breaks matter."""

    lines: Sequence[str]

    def text(self) -> str:
        return "\n".join(self.lines)

    def html(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self.text())}</pre>'


Part = str | Table | Lines
"""Plain text is a paragraph."""


def as_text(parts: Iterable[Part]) -> str:
    return "\n\n".join(textwrap.fill(part, WIDTH) if isinstance(part, str) else part.text() for part in parts)


def as_html(parts: Iterable[Part]) -> str:
    body = "\n".join(f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.html() for part in parts)
    # These classes keep a notebook from typesetting a label that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


class Report:
    """Prints as its `_parts`, in a terminal and in a notebook."""

    def _parts(self) -> Iterator[Part]:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._parts())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(self._parts())


class Result(Report, dict[str, Any]):
    """A dict whose keys can be read as attributes too. A subclass declares their types, and words the report."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def frame(rows: Mapping[Any, Any], columns: Sequence[str], index: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame.from_dict(dict(rows), orient="index", columns=list(columns)).rename_axis(index)
