"""Figures of a user's own study: densities and forest plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from jaxmis.figures.colours import SERIES
from jaxmis.figures.style import MM, WIDTHS, JournalFigure, styled
from jaxmis.figures.words import number_text, plain
from jaxmis.slices.labels import Labels

NAMES = {"rr": "relative risk", "or": "odds ratio", "ar": "attributable risk"}
ERRORS = {"systematic": SERIES[0], "total": SERIES[1]}
DASHES = {"systematic": "dashed", "total": "solid"}
DRAWABLE = 1e30


def _forest(panel: Axes, rows: Sequence[Sequence[float]], colours: Sequence[str], null: float) -> None:
    """Rows of value, low and high, from the top down."""
    for place, ((value, low, high), colour) in enumerate(zip(rows, colours, strict=True)):
        panel.plot([low, high], [place, place], color=colour)
        panel.plot(value, place, "o", color=colour, markersize=3)
    panel.axvline(null, color="black", linewidth=0.4)
    panel.set_ylim(len(rows) - 0.4, -0.6)


def _density(panel: Axes, draws: np.ndarray, error: str, is_ratio: bool) -> None:
    """A histogram, scaled to its peak. That of a ratio has bins of equal width in the logarithm."""
    largest = DRAWABLE
    if is_ratio:
        draws, largest = np.log(draws[draws > 0]), np.log(DRAWABLE)
    draws = draws[np.abs(draws) < largest]
    if not draws.size:  # survey weights leave no total error
        return
    ends = np.quantile(draws, [0.002, 0.998]) + np.array([-1e-6, 1e-6])
    heights, edges = np.histogram(draws, 60, ends)
    if is_ratio:
        edges = np.exp(edges)
    panel.stairs(heights / heights.max(), edges, label=f"{error} error", color=ERRORS[error], linestyle=DASHES[error])


def _measure_axis(panel: Axes, label: str, is_ratio: bool) -> None:
    panel.set_xlabel(label)
    if is_ratio:
        panel.set_xscale("log")
    low, high = panel.get_xlim()
    if not is_ratio or high <= 5 * low:
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif high < 200 * low:
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        panel.xaxis.set_major_locator(LogLocator(subs=(1,)))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))


def bias_analysis_figure(result: Mapping[str, Any], draws: Mapping[str, np.ndarray], labels: Labels) -> Figure:
    names = [name for name in NAMES if np.isfinite(result[f"{name}_systematic"][0])]
    with styled():
        figure = JournalFigure(figsize=(WIDTHS["double"] * MM, 75 * MM), layout="constrained")
        panels = figure.subplots(2, len(names), sharex="col", squeeze=False, height_ratios=[2, 1])
        for name, (top, bottom) in zip(names, panels.T, strict=True):
            is_ratio = name != "ar"
            for error in ERRORS:
                _density(top, draws[f"{name}_{error}"], error, is_ratio)
            top.set_yticks([])
            rows = [[result[f"{name}_observed"], *result[f"{name}_observed_ci"]]]
            rows += [result[f"{name}_{error}"] for error in ERRORS]
            _forest(bottom, rows, ["black", *ERRORS.values()], null=float(is_ratio))
            bottom.set_yticks(range(3), [""] * 3)
            _measure_axis(bottom, plain(labels.get(f"{name}_corrected", NAMES[name])), is_ratio)
        panels[1, 0].set_yticks(range(3), ["observed", *ERRORS])
        panels[0, 0].set_ylabel("density, scaled to its peak")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        kept = f"{result['draws']:,} draws, {result['discarded_share']:.1%} discarded"
        figure.suptitle(f"Medians and {result['level'] * 100:g}% limits; {kept}", size=7)
    return figure


def attribution_figure(result: Mapping[str, Any], labels: Labels) -> Figure:
    kinds = [kind for kind in ("adjusted", "partial", "sequential", "extra") if kind in result]
    names = list(result["partial"])
    with styled():
        figure = JournalFigure(figsize=(WIDTHS["double"] * MM, (22 + 5 * len(names)) * MM), layout="constrained")
        for kind, panel in zip(kinds, figure.subplots(1, len(kinds), sharex=True, sharey=True), strict=True):
            rows = [[result[kind][name], *result[f"{kind}_ci"][name]] for name in names]
            _forest(panel, rows, [SERIES[0]] * len(names), null=0)
            panel.set_xlabel(plain(labels.get(kind, f"{kind} AR")))
            panel.set_yticks(range(len(names)), [plain(labels.get(name, name[:40])) for name in names])
        low, high = result["joint_ci"]
        figure.suptitle(
            f"Joint AR {result['joint']:.3f} ({result['level'] * 100:g}% limits {low:.3f} to {high:.3f})", size=7
        )
    return figure
