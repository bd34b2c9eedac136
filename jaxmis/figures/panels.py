"""Which part of a slice each panel shows, and the headings that say so."""

from typing import NamedTuple

from matplotlib.axes import Axes

from jaxmis.errors import InputError
from jaxmis.figures import words
from jaxmis.slices.slice import MAX_PANELS, Slice, check_panels


class Cell(NamedTuple):
    output: str
    positions: dict[str, int]
    """On the axes of the rows and the columns."""

    @property
    def place(self) -> tuple[int, ...]:
        return tuple(self.positions.values())


class _Choice(NamedTuple):
    heading: str
    positions: dict[str, int]
    output: str | None = None


def check_own_axes(ax: Axes | None, has_panels: bool) -> None:
    if ax is not None and has_panels:
        raise InputError("one ax holds one panel. Leave out ax, or row and col.")


class Panels:
    """The first axes of the slice are those of the rows and the columns. Outputs that are apart take a free side."""

    def __init__(self, piece: Slice, has_rows: bool, has_columns: bool, *, outputs_apart: bool) -> None:
        names = iter(piece.axes)
        rows = columns = [_Choice("", {})]
        if has_rows:
            rows = _along(piece, next(names))
        if has_columns:
            columns = _along(piece, next(names))
        if outputs_apart and len(piece.arrays) > 1:
            if len(piece.arrays) > MAX_PANELS:
                raise InputError(f"{len(piece.arrays)} outputs would make too many panels: {MAX_PANELS} fit.")
            outputs = [_Choice(words.heading(about), {}, name) for name, about in piece.about.items()]
            if has_columns:
                rows = outputs
            else:
                columns = outputs
        first = next(iter(piece.arrays))
        self.rows = [row.heading for row in rows]
        self.columns = [column.heading for column in columns]
        self.cells: list[list[Cell]] = []
        for row in rows:
            cells = [Cell(row.output or column.output or first, row.positions | column.positions) for column in columns]
            self.cells.append(cells)


def _along(piece: Slice, name: str) -> list[_Choice]:
    values = piece.axes[name].values
    check_panels(name, values)
    return [_Choice(words.facet_label(piece, name, index), {name: index}) for index in range(len(values))]
