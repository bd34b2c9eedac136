"""A study's own place on a figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from jaxmis.errors import InputError
from jaxmis.figures.maps.contours import to_millimetres
from jaxmis.figures.style import SMALL, text_width
from jaxmis.figures.words import plain
from jaxmis.files.toml import known_keys
from jaxmis.slices.slice import Slice, listed_values
from jaxmis.values import number

Marks = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
MAX_MARKS = 100
OFFSET, HALF_HEIGHT = 1.8, 1.4
"""In millimetres."""
OUTLINE = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
WEIGHT = 20
"""A label had better cover some of a curve than another mark."""


class Mark(NamedTuple):
    place: Mapping[str, float]
    """On each axis that spans a panel."""
    panels: Mapping[str, int]
    """Its position on the other axes that it names. It stands in every panel of the rest."""
    label: str

    def is_in(self, positions: Mapping[str, int]) -> bool:
        return all(positions[name] == index for name, index in self.panels.items())


def read_marks(marks: Marks, piece: Slice, limits: Mapping[str, Sequence[float]]) -> list[Mark]:
    """`limits` are those of the axes that span a panel."""
    if isinstance(marks, Mapping):
        marks = [marks]
    if not marks:
        return []
    if isinstance(marks, str) or len(marks) > MAX_MARKS:
        raise InputError(f"marks is a list of up to {MAX_MARKS} dicts, each with a value for {' and '.join(limits)}.")
    keys = [*piece.axes, *piece.fixed, "label"]
    return [_read(known_keys(entry, keys, "key of a mark"), piece, limits) for entry in marks]


def _read(entry: dict[str, Any], piece: Slice, limits: Mapping[str, Sequence[float]]) -> Mark:
    label, place, panels = str(entry.pop("label", "")), {}, {}
    for name, (low, high) in limits.items():
        if name not in entry:
            example = ",".join(f"{axis}={ends[1]:g}" for axis, ends in limits.items())
            raise InputError(f"a mark needs a value for {name}, as in {example}.")
        place[name] = number(f"the mark's {name}", entry.pop(name))
        if not low <= place[name] <= high:
            raise InputError(
                f"the mark at {name}={place[name]:g} lies off the figure, which spans {low:g} to {high:g}."
            )
    for name, value in entry.items():
        if name in piece.axes:
            panels[name] = _position(name, value, piece.axes[name].values)
            continue
        held = piece.fixed[name]
        if isinstance(held, str):  # it is tied to that axis
            expected = place.get(held, value)
        else:
            expected = held
        if not math.isclose(number(f"the mark's {name}", value), expected, rel_tol=1e-9):
            raise InputError(f"the mark has {name}={value:g}, but the figure has {name}={held}. Make them agree.")
    return Mark(place, panels, label)


def _position(name: str, value: Any, values: np.ndarray) -> int:
    if values.dtype.kind == "U":
        words = [word.partition(":")[0] for word in values]
        matches = [word.casefold() == str(value).casefold() for word in words]
        choices = ", ".join(words)
    else:
        matches = np.isclose(values, number(name, value), rtol=1e-9, atol=0).tolist()
        choices = listed_values(values)
    if not any(matches):
        raise InputError(f"the mark has {name}={value}, but the figure has {choices}. Choose one, or leave it out.")
    return matches.index(True)


def draw_marks(panel: Axes, marks: Sequence[tuple[float, float, str]], taken: np.ndarray) -> np.ndarray:
    """Each is x, y and a label. Returns the points `taken`, in millimetres, with those that the marks cover."""
    look: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markeredgewidth": 0.8, "markersize": 3.6}
    for x, y, _ in marks:
        panel.plot(x, y, "D", zorder=6, clip_on=False, **look)
        taken = np.vstack([taken, *[to_millimetres(panel, [(x, y)]) + OUTLINE] * WEIGHT])
    for x, y, label in marks:
        if label:
            taken = np.vstack([taken, _draw_label(panel, x, y, label, taken)])
    return taken


def _draw_label(panel: Axes, x: float, y: float, label: str, taken: np.ndarray) -> np.ndarray:
    """On the side that is inside the panel and clear of the points `taken`. Returns the points that it covers."""
    [centre] = to_millimetres(panel, [(x, y)])
    frame = to_millimetres(panel, np.transpose([panel.get_xlim(), panel.get_ylim()]))
    half = np.array([text_width(plain(label), SMALL) / 2 + 0.4, HALF_HEIGHT])

    def trouble(offset: np.ndarray) -> float:
        outside = np.maximum(frame[0] - (centre + offset - half), centre + offset + half - frame[1]).clip(0).sum()
        return float(100 * outside + (np.abs(taken - centre - offset) < half + 0.3).all(axis=1).sum())

    sides = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1), (1, 1), (-1, -1)]
    offset = min((np.array(side) * (half + OFFSET / math.hypot(*side) ** 2) for side in sides), key=trouble)
    box = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.15"}
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": SMALL, "bbox": box, "zorder": 6}
    panel.annotate(plain(label), (x, y), tuple(offset * 72 / 25.4), textcoords="offset points", **look)
    area = np.stack(np.meshgrid(np.linspace(-1, 1, 25), (-1, 0, 1)), axis=-1).reshape(-1, 2) * half
    return centre + offset + area
