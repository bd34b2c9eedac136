"""Figures of a user's own study: densities and forest plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from jaxmis.figures.colours import SERIES
from jaxmis.figures.style import MM, WIDTHS, JournalFigure, styled
from jaxmis.figures.words import number_text

NAMES = {"rr": "relative risk", "or": "odds ratio", "ar": "attributable risk"}
ERRORS = {"systematic": SERIES[0], "total": SERIES[1]}
DRAWABLE = 1e30


def _forest(panel: Axes, rows: Sequence[Sequence[float]], colours: Sequence[str], null: float) -> None:
    """Rows of value, low and high, from the top down."""
    for place, ((value, low, high), colour) in enumerate(zip(rows, colours, strict=True)):
        panel.plot([low, high], [place, place], color=colour)
        panel.plot(value, place, "o", color=colour, markersize=3)
    panel.axvline(null, color="black", linewidth=0.4)
    panel.set_ylim(len(rows) - 0.4, -0.6)


def bias_analysis_figure(result: Mapping[str, Any], draws: Mapping[str, np.ndarray]) -> Figure:
    names = [name for name in NAMES if np.isfinite(result[f"{name}_systematic"][0])]
    with styled():
        figure = JournalFigure(figsize=(WIDTHS["double"] * MM, 75 * MM), layout="constrained")
        panels = figure.subplots(2, len(names), sharex="col", squeeze=False, height_ratios=[2, 1])
        for name, (top, bottom) in zip(names, panels.T, strict=True):
            ratio = name != "ar"
            for error, colour in ERRORS.items():
                values = draws[f"{name}_{error}"]
                values = np.log(values[values > 0]) if ratio else values
                values = values[np.abs(values) < (np.log(DRAWABLE) if ratio else DRAWABLE)]
                if not values.size:  # survey weights leave no total error
                    continue
                heights, edges = np.histogram(values, 60, np.quantile(values, [0.002, 0.998]) + np.array([-1e-6, 1e-6]))
                look = {"color": colour, "linestyle": "solid" if error == "total" else "dashed"}
                top.stairs(heights / heights.max(), np.exp(edges) if ratio else edges, label=f"{error} error", **look)
            rows = [
                [result[f"{name}_observed"], *result[f"{name}_observed_ci"]],
                *(result[f"{name}_{e}"] for e in ERRORS),
            ]
            _forest(bottom, rows, ["black", *ERRORS.values()], null=float(ratio))
            top.set_yticks([])
            bottom.set_yticks(range(3), ["observed", *ERRORS] if name == names[0] else [""] * 3)
            bottom.set(xlabel=NAMES[name], xscale="log" if ratio else "linear")
            low, high = bottom.get_xlim()
            wide = ratio and high > 5 * low
            bottom.xaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,))
                if wide
                else MaxNLocator(5, steps=[1, 2, 5, 10])
            )
            bottom.xaxis.set_minor_locator(NullLocator())
            bottom.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))
        panels[0, 0].set_ylabel("density, scaled to its peak")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        kept = f"{result['draws']:,} draws, {result['discarded_share']:.1%} discarded"
        figure.suptitle(f"Medians and {result['level'] * 100:g}% limits; {kept}", size=7)
    return figure


def attribution_figure(result: Mapping[str, Any]) -> Figure:
    kinds = [kind for kind in ("adjusted", "partial", "sequential", "extra") if kind in result]
    names = list(result["partial"])
    with styled():
        figure = JournalFigure(figsize=(WIDTHS["double"] * MM, (22 + 5 * len(names)) * MM), layout="constrained")
        for kind, panel in zip(kinds, figure.subplots(1, len(kinds), sharex=True, sharey=True), strict=True):
            _forest(
                panel, [[result[kind][n], *result[f"{kind}_ci"][n]] for n in names], [SERIES[0]] * len(names), null=0
            )
            panel.set_xlabel(f"{kind} AR")
            panel.set_yticks(range(len(names)), [name[:40].replace("$", r"\$") for name in names])
        low, high = result["joint_ci"]
        figure.suptitle(
            f"Joint AR {result['joint']:.3f} ({result['level'] * 100:g}% limits {low:.3f} to {high:.3f})", size=7
        )
    return figure
