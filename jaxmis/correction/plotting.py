"""A study's figure: a tipping curve along one bias parameter, or a map over two."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.estimator import interval_of
from jaxmis.correction.searches.tipping import Search, allowed_range, ends_of, side_of_null
from jaxmis.correction.tabulated import tabulated
from jaxmis.errors import InputError
from jaxmis.figures.tipping import TippingCurve, tipping_figure
from jaxmis.figures.words import plain
from jaxmis.reports import percent
from jaxmis.specs.axes import sorted_values
from jaxmis.specs.parsing import parse_spec
from jaxmis.specs.spec import Spec
from jaxmis.theory.biases import SELECTION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS, FITS_ALONG_A_MAP = 200, 61
BEYOND = 0.6
"""How far a curve goes on past its last tipping point, as a share of the way there."""
NO_TIPPING_RATIO = 10
"""The span of a positive parameter along which nothing tips."""


def tipping_curve(
    analysis: Analysis,
    values: Mapping[str, float],
    name: str,
    *,
    measure: str,
    labels: Mapping[str, str],
    span: tuple[float, float] | None = None,
) -> "Figure":
    """Along `name`, from its entry in `values`. With no `span`, the curve covers its tipping points."""
    parameter = analysis.estimator.parameters[name]
    observed = float(analysis.as_recorded.at(analysis.estimator.errorless(values))[f"{measure}_corrected"])
    if np.isnan(observed):
        raise InputError(f"this study has no {analysis.estimator.about(measure).long_name}, so it cannot be drawn.")
    search, side = Search(analysis, values, name), side_of_null(analysis, values)
    down, up = (search.tipping(end, side, measure) for end in span or ends_of(parameter, name))
    effect, interval = search.nearest(down.effect, up.effect), search.nearest(down.interval, up.interval)
    if effect is not None:  # the interval may also reach the null on the far side, where a cell runs out
        toward = up if effect > values[name] else down
        interval = search.nearest(toward.interval)
    low, high = span or _span(search, [point for point in (effect, interval) if point is not None])

    is_logarithmic = low > 0 and high > 8 * low and parameter.low in parameter.excluded
    points = np.linspace(low, high, POINTS)
    if is_logarithmic:
        points = np.geomspace(low, high, POINTS)
    estimates = interval_of(search.at(points), measure)
    if np.isnan(estimates.value).all():
        raise InputError(f"the data allow no {name} from {low:g} to {high:g}, so there is nothing to draw.")
    held = {other: value for other, value in analysis.with_ties(values).items() if other != name}
    if name in ("cov", "cov_frac", "cov_corr"):
        parameter = analysis.estimator.parameters[name.replace("cov", f"cov_{analysis.description['cell']}")]
    curve = TippingCurve(
        parameter=parameter,
        points=points,
        is_logarithmic=is_logarithmic,
        measure=analysis.estimator.about(measure),
        estimates=estimates,
        level=analysis.level,
        observed=observed,
        effect_is_null_at=effect,
        interval_includes_null_from=interval if interval != values[name] else None,
        held=[(_symbol(analysis, other, labels), value) for other, value in held.items()],
    )
    return tipping_figure(curve, labels.get(name), labels.get(f"{measure}_corrected"))


def _symbol(analysis: Analysis, name: str, labels: Mapping[str, str]) -> str:
    if name in labels:
        return plain(labels[name])
    return analysis.estimator.parameters[name].symbol


def _span(search: Search, tipping_points: list[float]) -> tuple[float, float]:
    start, parameter = search.values[search.name], search.analysis.estimator.parameters[search.name]
    allowed = allowed_range(search.analysis, search.values, search.name)
    if allowed is None or search.name in SELECTION:
        allowed = ends_of(parameter, search.name)
    low, high = min([start, *tipping_points]), max([start, *tipping_points])
    if low == high and parameter.low in parameter.excluded:
        low, high = start / NO_TIPPING_RATIO, start * NO_TIPPING_RATIO
    elif low == high:
        low, high = allowed
    elif parameter.low in parameter.excluded:
        low, high = start * (low / start) ** (1 + BEYOND), start * (high / start) ** (1 + BEYOND)
    else:
        low, high = start + (low - start) * (1 + BEYOND), start + (high - start) * (1 + BEYOND)
    return max(low, allowed[0]), min(high, allowed[1])


def curve_over_range(analysis: Analysis, spec: Spec, *, measure: str, labels: Mapping[str, str]) -> "Figure":
    """The search for tipping points starts from the allowed value that is nearest to no bias."""
    [(name, axis)] = spec.axes.items()
    values = {other: value for other, value in spec.fixed.items() if other not in analysis.ties}
    span = float(axis.min()), float(axis.max())
    if span[0] == span[1]:
        raise InputError(f"{name} does not vary, so there is no curve. Write {name}=LOW:HIGH.")
    no_bias = np.clip(analysis.estimator.parameters[name].default or 0, *span)
    starts = np.append(np.linspace(*span, POINTS), no_bias)
    is_ruled_out = analysis.along({**values, name: starts})["status"] != 0
    values[name] = float(starts[np.lexsort([np.abs(starts - no_bias), is_ruled_out])[0]])
    return tipping_curve(analysis, values, name, measure=measure, labels=labels, span=span)


def study_map(
    analysis: Analysis,
    entries: Mapping[str, Any],
    axes: list[str],
    *,
    measure: str,
    labels: Mapping[str, str],
    title: str | None,
) -> "Figure":
    """The corrected measure, beside the limit of its interval that is nearer the null."""
    from jaxmis.figures.heatmaps import heatmap

    model, output = analysis.as_model(), f"{measure}_corrected"
    if analysis.is_costly:
        model = tabulated(analysis, parse_spec({"model": model, "parameters": _finely(entries, axes)}))
    headings = {output: f"corrected {model.outputs[output].symbol}"}
    if np.isfinite(analysis.z):
        if side_of_null(analysis.as_recorded, {}) >= 0:
            headings[f"{output}_low"] = f"its lower {percent(analysis.level)} limit"
        else:
            headings[f"{output}_high"] = f"its upper {percent(analysis.level)} limit"
    outputs = {name: replace(model.outputs[name], heading=text) for name, text in headings.items()}
    # A figure states every parameter of its model, and those that were not given play no part.
    parameters = {name: model.parameters[name] for name in entries}
    model = replace(model, parameters=parameters, outputs={**model.outputs, **outputs})
    return heatmap({"model": model, "parameters": dict(entries)}, list(headings), *axes, title=title, labels=labels)


def _finely(entries: Mapping[str, Any], axes: list[str]) -> dict[str, Any]:
    """With enough values along each axis for a map to be interpolated between them."""
    found = dict(entries)
    for name in axes:
        if isinstance(entries[name], Mapping):
            span = {key: value for key, value in entries[name].items() if key.lower() not in ("num", "step")}
        else:
            span = dict(zip(("start", "stop"), sorted_values(name, entries[name])[[0, -1]].tolist(), strict=True))
        found[name] = span | {"num": FITS_ALONG_A_MAP}
    return found
