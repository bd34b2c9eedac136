"""A figure at a journal's width: its style, panels, heading, legend and file."""

import contextlib
import functools
import io
import logging
import re
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from jaxmis.errors import InputError, listed
from jaxmis.figures.slices import Slice
from jaxmis.files.atomic import replacing

MM = 1 / 25.4
WIDTHS = {"single": 89, "double": 183}
MAX_PANELS = 8
"""Along each side."""
MAX_CELLS = 10_000_000
LINE_MM, CHARACTER_MM = 3.2, 1.3
STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 7,
    "mathtext.fontset": "dejavusans",
    "text.usetex": False,
    **dict.fromkeys(("axes.titlesize", "axes.labelsize"), 7),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 6),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.5),
    **dict.fromkeys(("xtick.minor.width", "ytick.minor.width", "hatch.linewidth"), 0.35),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2),
    **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 1.2),
    "axes.titlepad": 3,
    "axes.grid": False,
    "lines.linewidth": 1,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 450,
    "savefig.bbox": "standard",
}
styled = functools.partial(mpl.rc_context, STYLE)


class JournalFigure(Figure):
    """Keeps its style, TrueType fonts included, whatever matplotlib's settings are when it is saved."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=200)
        return image.getvalue()


def save(figure: Figure, target: Path, **options: Any) -> None:
    with replacing(target) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(scratch, format=target.suffix.lower()[1:], **options)
    known = get_font(findfont(STYLE["font.family"])).get_charmap()
    drawn = {character for text in figure.findobj(Text) for character in text.get_text()}
    if missing := {character for character in drawn if ord(character) not in known and character.isprintable()}:
        logging.getLogger("jaxmis").warning("The font lacks %s, drawn as boxes. Reword them.", listed(sorted(missing)))


class Page:
    """Panels for the `row` and `col` axes of a slice, on a new figure or on the user's own axes."""

    def __init__(self, piece: Slice, row: str | None, col: str | None, width: Any, ax: Axes | None) -> None:
        self.piece, self.row, self.col, self.own = piece, row, col, ax is None
        shape = [len(piece.axes[name]) if name else 1 for name in (row, col)]
        for name, count in zip((row, col), shape, strict=True):
            if count > MAX_PANELS:
                some = ",".join(map(repr, piece.axes[str(name)].to_numpy()[[0, count // 2, -1]].tolist()))
                raise InputError(f"{name} would make {count} panels, and {MAX_PANELS} fit. Choose some: {name}={some}.")
        if ax is not None and (row or col):
            raise InputError("one ax holds one panel. Leave out ax, or row and col.")
        self.width = _millimetres(width or ("single" if shape[1] == 1 else "double"))
        figure: Any = JournalFigure(layout="constrained") if ax is None else ax.get_figure(root=True)
        self.figure = figure
        self.panels = (
            self.figure.subplots(*shape, sharex=True, sharey=True, squeeze=False) if ax is None else np.array([[ax]])
        )
        self.height = min(62, (self.width - 30) / shape[1]) * shape[0] * (1 if shape[0] < 3 else 0.8) + 12

    def label_axis(self, side: str, name: str) -> None:
        values, about = self.piece.axes[name].to_numpy(), self.piece.axes[name].attrs.get("long_name", name)
        symbol = self.piece.symbol(name)
        self.label(side, about, symbol)
        for panel in self.panels.flat:
            axis = getattr(panel, f"{side}axis")
            if self.piece.is_logarithmic(name):
                getattr(panel, f"set_{side}scale")("log")
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if values[-1] < 50 * values[0] else (1,)))
                axis.set_minor_formatter(NullFormatter())
            else:
                axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3))
            gaps = np.diff(axis.get_transform().transform(values))
            if len(values) <= (5 if self.panels.size == 1 else 3) and (gaps > gaps.sum() / 8).all():
                axis.set_ticks(values)
            axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))

    def label(self, side: str, about: str, symbol: str) -> None:
        """In words where there is room, and by symbol under several panels."""
        outer = self.panels[-1] if side == "x" else self.panels[:, 0]
        room = 44 if side == "x" else min(44, int((self.height - 12) / 1.4))
        text = caption(about, symbol, room) if len(outer) == 1 else symbol or caption(about, "", 24)
        for panel in outer:
            getattr(panel, f"set_{side}label")(text)

    def finish(self, title: str | None, legend: Sequence[Artist]) -> Figure:
        """Name the panels, and state the title, the fixed values and the legend."""
        for (i, j), panel in np.ndenumerate(self.panels):
            facets = [(name, index) for name, index in ((self.col, j), (self.row, i)) if name]
            words = [f"{self.piece.symbol(n)} = {number_text(self.piece.axes[n].item(k))}" for n, k in facets]
            panel.set_title((", " if self.panels.shape[1] <= 4 else "\n").join(words), size=6 if words[1:] else 7)
        held = _wrap_items(self.piece.held(symbols=True), self.width)
        if not self.own:
            panel = self.panels[0, 0]
            panel.set_title("\n".join([title.replace("$", r"\$"), *held] if title else held), size="small")
            if legend:
                panel.legend(handles=legend, fontsize="small", frameon=True)
            return self.figure
        title = self.piece.attributes.get("title", "") if title is None else title
        heading = textwrap.wrap(title, int(self.width / (1.2 * CHARACTER_MM)), max_lines=3)
        longest = max((_length(str(handle.get_label())) for handle in legend), default=1)
        columns = max(1, min(len(legend), int(self.width / (longest * 0.9 * CHARACTER_MM + 9))))
        top, bottom = LINE_MM * len(heading + held) + 1, LINE_MM * -(-len(legend) // columns) + bool(legend)
        height = self.height + top + bottom
        self.figure.set_size_inches(self.width * MM, height * MM)
        self.figure.get_layout_engine().set(rect=(0, bottom / height, 1, self.height / height))
        for index, line in enumerate(heading + held):
            look = {"weight": "bold", "parse_math": False} if index < len(heading) else {"size": 6}
            self.figure.text(1 / self.width, 1 - LINE_MM * (index + 1) / height, line, **look)
        if legend:
            self.figure.legend(handles=legend, loc="lower center", ncols=columns, borderaxespad=0.1, handleheight=1)
        return self.figure


def style_for(ax: Axes | None) -> contextlib.AbstractContextManager[Any]:
    """A user's own axes keep the user's style."""
    return styled() if ax is None else contextlib.nullcontext()


def number_text(value: float) -> str:
    return f"{value + 0.0:.6g}".replace("-", "−").replace("e−0", "e−")


def caption(about: str, symbol: str, characters: int) -> str:
    lines = textwrap.wrap(about.replace("$", r"\$"), characters)
    if not lines or not symbol or symbol == about:
        return "\n".join(lines) or symbol
    return "\n".join(lines) + (", " if len(lines[-1]) + _length(symbol) < characters else ",\n") + symbol


def _length(text: str) -> int:
    return len(re.sub(r"\\[a-z]+|\\,|[${}_^]", "", text))


def _wrap_items(items: Sequence[str], width: float) -> list[str]:
    lines: list[str] = []
    for item in items:
        if lines and _length(lines[-1] + item) < width / CHARACTER_MM:
            lines[-1] += f";  {item}"
        else:
            lines.append(item)
    return lines


def _millimetres(width: Any) -> float:
    with contextlib.suppress(ValueError, TypeError):
        if 60 <= (value := float(WIDTHS.get(width) or str(width).removesuffix("mm"))) <= 500:
            return value
    raise InputError(f"width = {width!r} is not possible. Use single (89 mm), double (183 mm), or from 60 to 500 mm.")
