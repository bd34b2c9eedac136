"""The figures of the atlas, each with the grid that it is drawn from and what it means."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxmis.figures.heatmaps import heatmap
from jaxmis.figures.lines import curves
from jaxmis.figures.page import number_text, styled
from jaxmis.models.misclassification import AWAY_FROM_NULL, REVERSED
from jaxmis.theory.recording import ACCURACIES
from jaxmis.theory.situations import SITUATIONS

READING = (
    "Colours give the covariance as a share of the most that the two accuracies allow, so a pale cell needs "
    "only weakly correlated errors. In hatched cells no possible covariance is enough."
)
KINDS = {
    "ar": ("where AR stops being underestimated", "the study overestimates the attributable risk"),
    "rr": ("where RR stops being underestimated", "the study overestimates the relative risk"),
    "or": ("where OR stops being underestimated", "the study overestimates the odds ratio"),
    "null": ("where the effect reverses", "a harmful exposure looks protective"),
}
REMARKS = {
    ("I", "ar"): "It does not depend on how common the exposure is.",
    (
        "II",
        "ar",
    ): "Here it is exactly 0: independent errors leave AR unbiased, and any negative covariance inflates it.",
    ("III", "null"): "With a rare disease, a small share is enough.",
    ("IV", "null"): "With a rare disease, a small share is enough.",
}
REGIMES = ("both_toward_null", "only_AR_inflated", "only_RR_inflated", "both_inflated", "reversed")


class Plate(NamedTuple):
    name: str
    section: str
    title: str
    caption: str
    grid: str
    draw: Callable[..., Figure]
    """From the grid's dataset and the title."""


def _drawing(kind: Callable[..., Figure], output: Any, x: str, **options: Any) -> Callable[..., Figure]:
    return functools.partial(kind, output=output, x=x, **options)


def free_accuracies(situation: str) -> list[str]:
    """That of exposure, then that of disease."""
    return [name for name in ACCURACIES if name not in SITUATIONS[situation].perfect]


def _regime_map(data: xr.Dataset, **options: Any) -> Figure:
    ar, rr = data["ar_direction"], data["rr_direction"]
    regime = xr.where(ar == REVERSED, 4, (ar == AWAY_FROM_NULL) + 2 * (rr == AWAY_FROM_NULL))
    regime.attrs = {"flag_meanings": " ".join(REGIMES)}
    # At covariance 0 a measure can be unbiased, which is a line between regimes and not one of them.
    regime = regime.isel(cov_frac=np.flatnonzero(data["cov_frac"]))
    return heatmap(data[["status"]].sel(cov_frac=regime["cov_frac"]).assign(regime=regime), "regime", **options)


def _situations() -> Iterator[Plate]:
    for number, (situation, about) in enumerate(SITUATIONS.items(), start=1):
        exposure, disease = free_accuracies(situation)
        section = f"Situation {situation}: {about.description}"
        yield Plate(
            f"situation-{number}-regimes",
            section,
            f"Situation {situation}: which way the study errs",
            "Independent errors lie at 0 on the horizontal axis, where neither measure is inflated. Correlation moves "
            "a study sideways. Where only one of AR and RR is inflated, the two are discordant: one is overestimated "
            "while the other is underestimated.",
            f"regimes-{number}",
            functools.partial(_regime_map, x="cov_frac", y=exposure, row="rr", col="p_e", rr=[1.5, 5]),
        )
        yield Plate(
            f"situation-{number}-ar-bias",
            section,
            f"Situation {situation}: the size of the bias of AR",
            "Blue is underestimation and red overestimation. The line is the critical covariance, where AR is measured "
            "without bias. Below −1 the effect is reversed.",
            f"regimes-{number}",
            _drawing(heatmap, "ar_bias", "cov_frac", y=exposure, col="p_e", rr=2),
        )
        for kind, (title, event) in KINDS.items():
            at = {"rr": [1.5, 2, 5, 10], disease: [0.8, 0.95], "p_d0": 0.01}
            yield Plate(
                f"situation-{number}-crit-{kind}",
                section,
                f"Situation {situation}: {title}",
                f"Past this covariance, {event}. {REMARKS.get((situation, kind), '')} {READING}",
                f"situation-{number}",
                _drawing(heatmap, f"crit_{kind}_frac", "p_e", y=exposure, row=disease, col="rr", at=at),
            )


def _bounds() -> Iterator[Plate]:
    section = "When nothing is known of the dependence"
    for name, limits in (("ar", {"vmin": -1, "vmax": 1}), ("rr", {"vmin": 0, "vmax": 10})):
        outputs, measure = [f"{name}_upper", f"{name}_measured", f"{name}_lower"], name.upper()
        yield Plate(
            f"bounds-{name}",
            section,
            f"Sharp bounds on the measured {measure}",
            f"Some dependence between the errors gives any {measure}′ between the outer curves. The middle one is for "
            "independent errors. Even accuracies of 0.95 leave room for the effect to vanish or to be inflated.",
            "sharp-bounds",
            _drawing(curves, outputs, "se_e", col="rr", p_d0=0.05, **limits),
        )
    yield Plate(
        "bounds-reversal",
        section,
        "The lowest AR that a study could measure",
        "In the blue area, correlated errors could reverse the effect. To rule that out, a study of a rare disease "
        "needs almost perfect records.",
        "sharp-bounds",
        _drawing(heatmap, "ar_lower", "p_d0", y="se_e", col="rr"),
    )


def _general_case() -> Iterator[Plate]:
    for name, output, event in (
        ("ar-inflated", "ar_direction_share_away_from_null", "AR is inflated"),
        ("rr-inflated", "rr_direction_share_away_from_null", "RR is inflated"),
        ("reversed", "ar_direction_share_reversed", "the effect is reversed"),
        ("discordant", "discordant_share", "AR and RR are discordant"),
    ):
        yield Plate(
            f"general-{name}",
            "The general case: all four accuracies free",
            f"How often {event}",
            f"The share of scenarios in which {event}. Each accuracy ranges evenly from 0.7 to 0.98, and the "
            "covariance among unexposed non-cases from bound to bound. These are shares of a grid, not odds.",
            "general-case",
            _drawing(heatmap, output, "p_e", y="rr"),
        )


def _marked(data: xr.Dataset, *, measure: str, kinds: list[str], title: str, **at: float) -> Figure:
    figure, point = curves(data, f"{measure}_measured", "cov", title=title, at=at), data.sel(at)
    heights = {measure: float(point["ar_true"]) if measure == "ar" else at["rr"], "null": 0}
    with styled():
        for kind in kinds:
            place = float(point[f"crit_{kind}"]), heights[kind]
            words = "no effect" if kind == "null" else f"true {kind.upper()}"
            figure.axes[0].plot(*place, "o", color="black", markersize=3)
            offset: dict[str, Any] = {
                "xytext": (8, -8) if kind == "null" else (-5, 3),
                "ha": "left" if kind == "null" else "right",
            }
            figure.axes[0].annotate(
                f"{words} at {number_text(round(place[0], 3))}", place, textcoords="offset points", size=6, **offset
            )
    return figure


def _dissertation() -> Iterator[Plate]:
    def plate(number: str, title: str, caption: str, grid: str, draw: Callable[..., Figure]) -> Plate:
        caption = f"{caption} At the settings of Figure {number} in Vogel (2002)."
        return Plate(f"vogel-{number.replace('.', '-')}", "The figures of the dissertation", title, caption, grid, draw)

    caption = "AR rises with both the relative risk and the prevalence of exposure."
    yield plate(
        "2.1", "The attributable risk", caption, "attributable-risk", _drawing(heatmap, "ar_true", "p_e", y="rr")
    )
    lessons = {
        "se_e": "Missing exposed people biases AR downward, and a perfect sensitivity removes the bias.",
        "sp_e": "The specificity for exposure matters little.",
        "p_e": "The commoner the exposure, the worse the bias.",
        "se_d": "The sensitivity for disease matters little.",
        "sp_d": "False cases bias AR downward, and a perfect specificity removes the bias.",
        "p_d": "The rarer the disease, the worse the bias.",
    }
    for index, (name, lesson) in enumerate(lessons.items(), start=1):
        variable = "exposure" if name[-1] == "e" else "disease"
        at = {other: 0.5 if other[0] == "p" else 0.9 for other in lessons if other[-1] == name[-1] and other != name}
        draw = _drawing(curves, "ar_bias", name, at=at, vmin=-1, vmax=0.02)
        yield plate(
            f"4.{index}", f"Errors in {variable} alone", f"{lesson} RR plays no part.", f"{variable}-errors", draw
        )
    yield plate(
        "4.8",
        "Independent errors in both",
        "AR is underestimated most for a common exposure and a rare disease. RR plays no part.",
        "independent-errors",
        _drawing(heatmap, "ar_bias", "p_e", y="p_d"),
    )
    for number, measure, kinds, rr, p_e, caption in (
        ("5.1", "ar", ["ar"], 5, 0.5, "AR′ is a straight line, and passes the true value at the critical covariance."),
        ("5.2", "rr", ["rr"], 5, 0.5, "RR′ passes its true value at a smaller covariance than AR′ does."),
        ("5.3", "ar", ["ar", "null"], 2, 0.9, "With a weak, common exposure both inflation and reversal are in reach."),
    ):
        draw = functools.partial(_marked, measure=measure, kinds=kinds, rr=rr, p_e=p_e)
        yield plate(number, f"The measured {measure.upper()} along the covariance", caption, "covariance-curves", draw)
    yield plate(
        "6.1",
        "Adjusting for a misclassified covariate",
        "Even with both accuracies at 0.9, adjustment removes at most 64% of the confounding of AR.",
        "percent-adjustment",
        _drawing(curves, "percent_adjustment", "c", by="se_c", col="sp_c"),
    )


PLATES = (*_situations(), *_general_case(), *_bounds(), *_dissertation())
