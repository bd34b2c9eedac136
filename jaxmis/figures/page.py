"""A figure at a journal's width: its panels, heading and legend, laid out in millimetres."""

import contextlib
import math
import re
import string
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from jaxmis.errors import InputError
from jaxmis.figures.style import MM, SMALL, TEXT, WIDTHS, JournalFigure, text_width, wrapped
from jaxmis.figures.words import breakable, number_text, plain
from jaxmis.slices.slice import Axis

LINE = 3.1
"""All lengths here are in millimetres."""
MARGIN = 1.0
TICK_ROOM = 2.0
LARGEST_PANEL = 68
TALLEST_PANELS = 185
BAR_WIDTH, BAR_GAP, LONGEST_BAR = 2.6, 2.5, 70
LEGEND_ENTRY = 8.5


class Side(NamedTuple):
    """An axis of the panels: its label, and the texts of its ticks."""

    label: str
    ticks: Sequence[str]


class Wording(NamedTuple):
    """All that stands around the panels. It decides their size, so it is known before anything is drawn."""

    title: str
    held: Sequence[str]
    x: Side
    y: Side
    columns: Sequence[str]
    """A heading for each, which may be empty."""
    rows: Sequence[str]
    legend: Sequence[Artist]
    bar: Side | None = None


class Ticks(NamedTuple):
    places: np.ndarray
    logarithmic: bool

    @classmethod
    def of(cls, axis: Axis, limits: Sequence[float], crowded: bool) -> "Ticks":
        """Round ticks, or the values themselves if a stored axis has only a few."""
        low, high = limits
        if not axis.ends and _has_room_for_each(axis, crowded):
            return cls(axis.values, axis.logarithmic)
        most = 6
        if crowded:
            most = 4
        locators: list[Any] = [MaxNLocator(most - 1, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3)]
        if axis.logarithmic:
            series = ((1, 1.5, 2, 3, 5), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
            locators = [*(LogLocator(subs=subs, numticks=99) for subs in series), LogLocator(numticks=most), *locators]
        if axis.logarithmic and not crowded:
            most += 1
        slack = 1e-9 * min(abs(low) or high, high - low)
        for locator in locators:
            places = np.array([tick for tick in locator.tick_values(low, high) if low - slack <= tick <= high + slack])
            if 3 <= len(places) <= most:
                break
        return cls(places, axis.logarithmic)

    @property
    def texts(self) -> list[str]:
        return [number_text(place) for place in self.places]

    def put(self, panel: Axes, side: str, limits: Sequence[float]) -> None:
        axis = getattr(panel, f"{side}axis")
        if self.logarithmic:
            getattr(panel, f"set_{side}scale")("log")
            axis.set_minor_formatter(NullFormatter())
        axis.set_major_locator(FixedLocator(self.places.tolist()))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))
        getattr(panel, f"set_{side}lim")(*limits)


def _has_room_for_each(axis: Axis, crowded: bool) -> bool:
    """Whether its values are so few, and so far apart, that each can have a tick."""
    if len(axis.values) > 5 or (crowded and len(axis.values) > 3):
        return False
    if axis.logarithmic:
        gaps = np.diff(np.log(axis.values))
    else:
        gaps = np.diff(axis.values)
    return bool((gaps > gaps.sum() / 8).all())


def figure_width(width: Any, columns: int) -> float:
    if not width and columns == 1:
        return WIDTHS["single"]
    if not width:
        return WIDTHS["double"]
    with contextlib.suppress(ValueError, TypeError):
        value = float(WIDTHS.get(width) or str(width).removesuffix("mm"))
        if 60 <= value <= 500:
            return value
    raise InputError(f"width = {width!r} is not possible. Use single (89 mm), double (183 mm), or from 60 to 500 mm.")


class Page:
    """Panels on a new figure. `bar` is the axes for a colour bar, if the wording has one."""

    def __init__(self, wording: Wording, width: float, letters: bool | None, aspect: float = 1) -> None:
        self.wording, self.width = wording, width
        self.shape = len(wording.rows), len(wording.columns)
        if letters is None:
            letters = max(self.shape) > 1
        self.lettered = letters
        self._measure(aspect)
        self.figure: Figure = JournalFigure(figsize=(width * MM, self.height * MM))
        self.panels = np.empty(self.shape, object)
        for row, column in np.ndindex(self.shape):
            self.panels[row, column] = self._panel(row, column)
        self.bar = None
        if wording.bar:
            self.bar = self._bar()
        self._headings()
        self._axis_labels()
        if wording.legend:
            place: dict[str, Any] = {
                "loc": "lower center",
                "bbox_to_anchor": (0.5, MARGIN / 2 / self.height),
                "borderaxespad": 0,
            }
            self.figure.legend(handles=wording.legend, ncols=self.legend_columns, **place)

    def _measure(self, aspect: float) -> None:
        wording, room = self.wording, self.width - 2 * MARGIN
        self.title = wrapped(plain(wording.title).split(), room, TEXT, bold=True)[:3]
        self.held = wrapped(wording.held, room, SMALL, joint=";  ")
        legend_rows = _legend_rows(wording.legend, room)
        self.legend_columns = math.ceil(len(wording.legend) / max(legend_rows, 1))
        overhang = _widest([*wording.x.ticks[:1], *wording.x.ticks[-1:], "0"])
        row_gap, letter_width, letter_height = 3.5, 0.0, 0.0
        if self.lettered:
            row_gap, letter_width, letter_height = 5, 2, 4.5
        self.gaps = row_gap, max(4, overhang + 1.5)

        # Labels beside the panels wrap to their height, which in turn depends on the room that those labels leave.
        self.panel_height, self.panel_width = LARGEST_PANEL * aspect, float(LARGEST_PANEL)
        for _ in range(3):
            self._measure_sides(overhang)
            self._fit_panels(aspect)

        self.x_label = wrapped(breakable(wording.x.label), min(self._span(1) + 8, room), TEXT)
        self.column_heads = _headings(wording.columns, self.panel_width - letter_width)
        heads = max(LINE * max(map(len, self.column_heads)) + 1.5, letter_height)
        self.top = MARGIN + _block_height(len(self.title + self.held)) + heads
        self.bottom = MARGIN + _block_height(legend_rows) + LINE * (len(self.x_label) + 1) + TICK_ROOM
        self.height = self.top + self._span(0) + self.bottom

    def _measure_sides(self, overhang: float) -> None:
        """The room to the left and to the right of the panels. `overhang` is the width of an outer tick's text."""
        wording, length = self.wording, self._span(0) + 2
        self.y_label = wrapped(breakable(wording.y.label), length, TEXT)
        self.row_heads = _headings(wording.rows, self.panel_height)
        self.left = MARGIN + LINE * len(self.y_label) + _widest(wording.y.ticks) + TICK_ROOM + 0.5
        heads = LINE * max(map(len, self.row_heads)) + 0.5
        if wording.bar:
            self.bar_label = wrapped(breakable(wording.bar.label), length, TEXT)
            bar = BAR_GAP + BAR_WIDTH + TICK_ROOM + _widest(wording.bar.ticks) + LINE * len(self.bar_label)
            self.right = heads + MARGIN + bar
        else:
            self.right = max(heads, overhang / 2) + MARGIN

    def _fit_panels(self, aspect: float) -> None:
        rows, columns = self.shape
        self.panel_width = (self.width - self.left - self.right - (columns - 1) * self.gaps[1]) / columns
        if self.panel_width < 4:
            raise InputError(f"{columns} columns of panels do not fit in {self.width:g} mm. Use a larger width.")
        tallest = (TALLEST_PANELS - (rows - 1) * self.gaps[0]) / rows
        wanted = min(self.panel_width, LARGEST_PANEL) * aspect
        self.panel_height = max(min(wanted, tallest), 18)

    def _span(self, dimension: int) -> float:
        """The height (0) or the width (1) of all the panels."""
        size, count = (self.panel_height, self.panel_width)[dimension], self.shape[dimension]
        return count * size + (count - 1) * self.gaps[dimension]

    def _corner(self, row: int, column: int) -> tuple[float, float]:
        """The left and the top of a panel, from the lower left corner of the page."""
        left = self.left + column * (self.panel_width + self.gaps[1])
        return left, self.height - self.top - row * (self.panel_height + self.gaps[0])

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        return self.figure.add_axes((left / self.width, bottom / self.height, width / self.width, height / self.height))

    def _write(self, x: float, y: float, lines: Sequence[str], **look: Any) -> None:
        if lines:
            self.figure.text(x / self.width, y / self.height, "\n".join(lines), **look)

    def _panel(self, row: int, column: int) -> Axes:
        left, top = self._corner(row, column)
        panel = self._axes(left, top - self.panel_height, self.panel_width, self.panel_height)
        panel.tick_params(labelleft=column == 0, labelbottom=row == self.shape[0] - 1)
        if self.lettered:
            index = row * self.shape[1] + column
            letter = string.ascii_lowercase[index % 26] * (1 + index // 26)
            self._write(left - 1.2, top + 1.5, [letter], weight="bold", size=8)
        if row == 0:
            panel.set_title("\n".join(self.column_heads[column]), y=1)
        if column == self.shape[1] - 1:
            middle = top - self.panel_height / 2
            look = {"rotation": -90, "ha": "left", "va": "center", "multialignment": "center"}
            self._write(left + self.panel_width + 0.9, middle, self.row_heads[row], **look)
        return panel

    def _bar(self) -> Axes:
        length = min(self._span(0), LONGEST_BAR)
        left = self.left + self._span(1) + LINE * max(map(len, self.row_heads)) + 0.5 + BAR_GAP
        bar = self._axes(left, self.bottom + (self._span(0) - length) / 2, BAR_WIDTH, length)
        look = {"rotation": 90, "ha": "right", "va": "center", "multialignment": "center"}
        self._write(self.width - MARGIN / 2, self.bottom + self._span(0) / 2, self.bar_label, **look)
        return bar

    def _headings(self) -> None:
        for index, line in enumerate(self.title + self.held):
            look: dict[str, Any] = {"size": SMALL}
            if index < len(self.title):
                look = {"weight": "bold"}
            self._write(MARGIN, self.height - MARGIN - LINE * (index + 0.75), [line], **look)

    def _axis_labels(self) -> None:
        """They belong to the corner panels, but are centred on all."""
        across, up = self.panels[-1, 0], self.panels[0, 0]
        across.set_xlabel("\n".join(self.x_label))
        place = (self.left + self._span(1) / 2) / self.width, (self.bottom - LINE - TICK_ROOM + 0.4) / self.height
        across.xaxis.set_label_coords(*place, self.figure.transFigure)
        up.set_ylabel("\n".join(self.y_label))
        place = (MARGIN + LINE * len(self.y_label)) / self.width, (self.bottom + self._span(0) / 2) / self.height
        up.yaxis.set_label_coords(*place, self.figure.transFigure)


class OwnAxes:
    """The same parts on a user's axes, whose figure keeps its size, style and layout."""

    def __init__(self, wording: Wording, ax: Axes) -> None:
        figure: Any = ax.get_figure(root=True)
        self.figure = figure
        self.panels, self.bar = np.array([[ax]]), None
        width = ax.get_position().width * self.figure.get_figwidth() / MM
        lines = wrapped(wording.held, width, 9, joint=";  ")
        if wording.title:
            lines = [plain(wording.title), *lines]
        ax.set_title("\n".join(lines), size="small")
        height = ax.get_position().height * self.figure.get_figheight() / MM
        size = ax.yaxis.label.get_fontproperties().get_size_in_points()

        def fitted(side: Side, length: float) -> str:
            return "\n".join(wrapped(breakable(side.label), length, size))

        ax.set(xlabel=fitted(wording.x, width), ylabel=fitted(wording.y, height))
        if wording.legend:
            ax.legend(handles=wording.legend, fontsize="small", frameon=True)
        if wording.bar:
            from matplotlib.colorbar import make_axes, make_axes_gridspec

            if ax.get_subplotspec() and not self.figure.get_constrained_layout():
                self.bar, _ = make_axes_gridspec(ax)
            else:
                self.bar, _ = make_axes(ax)
            self.bar.set_ylabel(fitted(wording.bar, height))
            self.bar.yaxis.set_label_position("right")


def open_page(
    wording: Wording, ax: Axes | None, width: float, letters: bool | None, aspect: float = 1
) -> Page | OwnAxes:
    if ax is None:
        return Page(wording, width, letters, aspect)
    return OwnAxes(wording, ax)


def _legend_rows(legend: Sequence[Artist], room: float) -> int:
    if not legend:
        return 0
    widths = [text_width(str(each.get_label()), SMALL) + LEGEND_ENTRY for each in legend]
    if sum(widths) <= room:
        return 1
    columns = max(1, int(room / max(widths)))
    return math.ceil(len(legend) / columns)


def _block_height(lines: int) -> float:
    """Of lines of text, with the space that parts them from the rest."""
    if not lines:
        return 0
    return LINE * lines + 1


def _headings(texts: Sequence[str], width: float) -> list[list[str]]:
    """Unless all fit on a line each, they break after a colon or a comma first."""
    fit = all(text_width(text, TEXT) <= width for text in texts)
    headings = []
    for text in texts:
        phrases = [text]
        if not fit:
            phrases = re.split(": |(?<=,) ", text)
        lines = []
        for phrase in phrases:
            lines += wrapped(phrase.split(" "), width, TEXT)
        headings.append(lines)
    return headings


def _widest(texts: Sequence[str]) -> float:
    return max((text_width(text, SMALL) for text in texts), default=0)
