"""A corrected measure along one bias parameter, with its interval and its tipping points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from jaxmis.figures.colours import OUT_OF_REACH, SERIES
from jaxmis.figures.style import MM, SMALL, WIDTHS, JournalFigure, styled, wrapped
from jaxmis.figures.words import labelled, number_text, plain
from jaxmis.inference.intervals import Interval
from jaxmis.program.model import Output, Parameter
from jaxmis.reports import percent
from jaxmis.slices.words import sentence

HEIGHT, LINE_HEIGHT = 76, 3
"""In millimetres."""
MOST_TICKS, FURTHEST = 8, 100
TICKS_IN_A_DECADE = (
    np.arange(1, 10, 0.02),
    np.arange(1, 10, 0.05),
    np.arange(1, 10, 0.1),
    (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9),
    (1, 1.5, 2, 3, 4, 6, 8),
    (1, 2, 3, 5),
    (1, 2, 5),
    (1, 3),
    (1,),
)


class TippingCurve(NamedTuple):
    parameter: Parameter
    points: np.ndarray
    is_logarithmic: bool
    measure: Output
    estimates: Interval
    level: float
    observed: float
    effect_is_null_at: float | None
    interval_includes_null_from: float | None
    held: Sequence[tuple[str, float]]
    """The symbol and the value of each other parameter."""


def tipping_figure(curve: TippingCurve, x_label: str | None, y_label: str | None) -> Figure:
    null, width = curve.measure.neutral or 0, WIDTHS["single"]
    with styled():
        held = wrapped(
            [f"{symbol} = {number_text(value)}" for symbol, value in curve.held], width - 18, SMALL, joint="; "
        )
        figure = JournalFigure(figsize=(width * MM, (HEIGHT + LINE_HEIGHT * len(held)) * MM), layout="constrained")
        panel = figure.subplots()
        panel.set_title("\n".join(held), size=SMALL, loc="left")
        panel.spines[["top", "right"]].set_visible(False)

        value, low, high = curve.estimates
        panel.plot(curve.points, value, color=SERIES[0], label=f"corrected {curve.measure.symbol}")
        if np.isfinite(low).any():
            label = f"{percent(curve.level)} interval"
            panel.fill_between(curve.points, low, high, color=SERIES[0], alpha=0.2, linewidth=0, label=label)
        label = f"as recorded, {number_text(curve.observed, 3)}"
        panel.axhline(curve.observed, color="#555555", linewidth=0.6, linestyle=(0, (4, 2)), label=label)
        panel.axhline(null, color="black", linewidth=0.6, label="no effect")
        _mark(panel, curve.interval_includes_null_from, null, "white", f"interval reaches {null:g} at")
        _mark(panel, curve.effect_is_null_at, null, SERIES[1], f"{curve.measure.symbol} is {null:g} at")

        _shade_ruled_out(panel, curve)
        _set_axes(panel, curve)
        panel.set_xlabel(plain(x_label or "") or _parameter_label(curve.parameter))
        panel.set_ylabel(plain(y_label or sentence(f"corrected {curve.measure.long_name}")))
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def _mark(panel: Axes, place: float | None, null: float, fill: str, words: str) -> None:
    if place is not None:
        label = f"{words} {number_text(place, 3)}"
        panel.plot(place, null, "o", markersize=4, color=SERIES[1], markerfacecolor=fill, zorder=3, label=label)


def _parameter_label(parameter: Parameter) -> str:
    words = sentence(parameter.long_name)
    if parameter.kind == "accuracy" or not (parameter.kind or parameter.symbol[:1].islower()):
        return labelled(words, parameter.symbol)
    return words


def _heights(curve: TippingCurve) -> tuple[float, float]:
    """Where a cell runs out, a limit heads for 0 or infinity. The axis follows it only for some way."""
    value, low, high = curve.estimates
    is_ratio, landmarks = curve.measure.neutral == 1, [curve.observed, curve.measure.neutral or 0]
    core = np.concatenate([np.nanquantile(value, [0.05, 0.95]), landmarks])
    whole = np.concatenate([value, low, high, landmarks])
    if is_ratio:
        with np.errstate(divide="ignore"):
            core, whole = np.log(core), np.log(whole)
    core, whole = core[np.isfinite(core)], whole[np.isfinite(whole)]
    reach = np.ptp(core) / 2
    widths = np.abs(np.log(high / value) if is_ratio else high - value)
    if np.isfinite(widths).any():
        reach += np.median(widths[np.isfinite(widths)])
    ends = np.array([max(whole.min(), core.min() - reach), min(whole.max(), core.max() + reach)])
    if is_ratio:
        ends = np.exp(ends)
    return float(ends[0]), float(ends[1])


def _shade_ruled_out(panel: Axes, curve: TippingCurve) -> None:
    is_ruled_out = np.isnan(curve.estimates.value)
    if is_ruled_out.any():
        to_next_point = np.convolve(is_ruled_out, [1, 1, 1], "same") > 0
        band = panel.fill_between(curve.points, 0, 1, where=list(to_next_point), zorder=0.5, **OUT_OF_REACH)
        band.set(transform=panel.get_xaxis_transform(), label="ruled out by the data")


def _set_axes(panel: Axes, curve: TippingCurve) -> None:
    is_ratio = curve.measure.neutral == 1
    least, most = _heights(curve)
    if curve.is_logarithmic:
        panel.set_xscale("log")
    panel.set_xlim(curve.points[0], curve.points[-1])
    if is_ratio:
        least, most = max(least, min(curve.observed, 1) / FURTHEST), min(most, max(curve.observed, 1) * FURTHEST)
        margin = (most / least) ** 0.04 * 1.01
        panel.set_yscale("log")
        panel.set_ylim(least / margin, most * margin)
    else:
        margin = 0.04 * (most - least) + 1e-6
        panel.set_ylim(least - margin, most + margin)
    for axis, is_logarithmic in ((panel.xaxis, curve.is_logarithmic), (panel.yaxis, is_ratio)):
        if is_logarithmic:
            axis.set_major_locator(FixedLocator(_round_ratios(*axis.get_view_interval())))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda tick, _: number_text(round(tick, 12))))


def _round_ratios(low: float, high: float) -> list[float]:
    """The finest series of round numbers that has few enough of them between the two."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)))
    for series in TICKS_IN_A_DECADE:
        ticks = np.outer(decades, series).ravel()
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        if len(ticks) <= MOST_TICKS:
            break
    return list(ticks)
