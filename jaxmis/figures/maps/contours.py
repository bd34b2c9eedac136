"""Contour lines, each labelled where it has the most room."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet

from jaxmis.figures.style import MM, SMALL, text_width
from jaxmis.figures.words import number_text

THIN, THICK = 0.35, 1.1
LABEL_HEIGHT = 1.9
"""Lengths here are in millimetres."""
STEP = 0.5
GAP = 0.9
"""Between a label and the ends of its broken line. With less, a minus sign reads as a part of the line."""
PLAQUE = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
ENOUGH_ROOM = 4.0
LONGEST_SAMPLE = 400


def draw_contours(
    panel: Axes,
    lines: Mapping[float, list[np.ndarray]],
    stressed: Collection[float],
    avoid: np.ndarray,
    *,
    boxed: bool = False,
) -> None:
    """`avoid` holds the points, in millimetres on the page, that no label may cover.

    Labels are `boxed` in white where the colours may be too dark for them, as a user's own can be.
    """
    levels = [level for level in lines if lines[level]]
    if not levels:
        return
    limits = panel.get_xlim(), panel.get_ylim()
    widths = np.where(np.isin(levels, list(stressed)), THICK, THIN).tolist()
    drawn = ContourSet(panel, levels, [lines[level] for level in levels], colors="black", linewidths=widths)
    drawn.set_linestyle("solid")
    panel.set(xlim=limits[0], ylim=limits[1])

    frame = to_millimetres(panel, np.transpose(limits))
    samples = []
    for level in levels:
        samples += [(level, _evenly(to_millimetres(panel, line))) for line in lines[level]]
    samples.sort(key=lambda sample: (sample[0] not in stressed, -len(sample[1])))
    places, taken, done = [], [avoid, *_other_lines(panel)], set[float]()
    for level, line in samples[: 4 * len(levels)]:
        if level in done and len(line) * STEP < 25:
            continue
        others = np.vstack([*taken, *(other for _, other in samples if other is not line)])
        half_width = text_width(number_text(level), SMALL) / 2
        label = _roomiest(line, half_width, others, frame)
        if label is not None:
            places.append(label[len(label) // 2])
            taken += [label + shift for shift in ((0, 0.8), (0, -0.8), (0.8, 0), (-0.8, 0))]
            done.add(level)
    if places:
        dots = panel.get_figure(root=True).dpi * MM  # type: ignore[union-attr]
        in_data = panel.transData.inverted().transform(np.array(places) * dots)
        drawn.clabel(fmt=number_text, fontsize=SMALL, manual=list(in_data), inline_spacing=GAP * dots)
    if boxed:
        for text in drawn.labelTexts:
            text.set_bbox(PLAQUE)


def to_millimetres(panel: Axes, points: Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
    return panel.transData.transform(points) / (panel.get_figure(root=True).dpi * MM)  # type: ignore[union-attr]


def _other_lines(panel: Axes) -> list[np.ndarray]:
    """Such as the dotted one of independent errors, which would strike through a label."""
    in_data = [(line.get_transform() - panel.transData).transform(line.get_xydata()) for line in panel.lines]
    return [_evenly(to_millimetres(panel, line)) for line in in_data if len(line) > 1]


def _evenly(line: np.ndarray) -> np.ndarray:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    places = np.arange(0, along[-1] + 1e-9, STEP)[:LONGEST_SAMPLE]
    return np.column_stack([np.interp(places, along, coordinate) for coordinate in line.T])


def _roomiest(line: np.ndarray, half_width: float, others: np.ndarray, frame: np.ndarray) -> np.ndarray | None:
    """The stretch of a line that is straight enough for a label and farthest from all else, if a label fits at all."""
    count = 2 * int(np.ceil(half_width / STEP)) + 1
    if len(line) < count + 2:
        return None
    room = np.minimum(line - frame.min(axis=0), frame.max(axis=0) - line).min(axis=1) - 0.3
    if len(others):
        others = others[:: 1 + len(others) // 5000]
        room = np.minimum(room, np.hypot(*(line[:, None] - others).T).min(axis=0))
    least = np.lib.stride_tricks.sliding_window_view(room, count).min(axis=1)
    chords = line[count - 1 :] - line[: 1 - count]
    lengths = np.hypot(*chords.T)
    fits = (least > LABEL_HEIGHT / 2 + 0.1) & (lengths > 0.98 * STEP * (count - 1))
    if not fits.any():
        return None
    off_centre = np.abs(np.linspace(-1, 1, len(least)))
    steepness = np.abs(chords[:, 1]) / np.maximum(lengths, STEP)
    best = int(np.argmax(np.where(fits, np.minimum(least, ENOUGH_ROOM) - 0.5 * off_centre - 0.7 * steepness, -np.inf)))
    return line[best : best + count]
