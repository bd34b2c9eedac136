"""The plates of the atlas, in its sections."""

from typing import Any

from jaxmis.atlases.dissertation import DISSERTATION
from jaxmis.atlases.plate import Plate, span

INTRODUCTION = (
    "Errors in recording exposure and disease are often assumed to bias a study toward the null. That holds while the "
    "two errors are independent. Once they are correlated, as when one interview gives both, a study can inflate or "
    "reverse an effect. The covariance at which that begins is critical. This atlas maps it for the attributable risk "
    "(AR) and the relative risk (RR).",
    "The accuracies bound the covariance, so it is given as a share of its bound: 0 is independence, and 1 or −1 is "
    "the most that is possible. A small critical share is the danger, since weakly dependent errors then suffice, and "
    "the maps are darkest there. Red is a positive covariance and blue a negative one. Where a map is hatched, no "
    "possible covariance is enough.",
    "Se and Sp are the sensitivity and the specificity, for exposure (E) or disease (D). A prime, as in AR′, marks "
    "what the study measures. In each of four situations a variable errs in one way only: under-reporting leaves its "
    "sensitivity free, and over-reporting its specificity. Acc is that free accuracy.",
)
BOTH_FREE = {"accuracy_e": span(0.5, 1), "accuracy_d": "accuracy_e"}
BY_SITUATION = {"y": "accuracy_e", "col": "situation"}
BY_CELL = {"x": "se_e", "y": "sp_e", "col": "cell"}
ALL_FOUR = {"se_e": span(0.6, 1), "se_d": "se_e", "sp_e": span(0.9, 1), "sp_d": "sp_e"}
LEAST = "least_ar_frac,least_rr_frac,least_null_frac"


def _shares(*sizes: float) -> dict[str, Any]:
    return {"contours": [*(-size for size in reversed(sizes)), *sizes]}


OVERVIEW = [
    Plate(
        "overview",
        "Correlated errors can inflate an effect, or reverse it",
        "Independent errors (the dotted line) never inflate or reverse an effect. Dependence does both, in every "
        "situation. Where only one of AR and RR is inflated the two are discordant: one is overestimated while the "
        "other is underestimated. Better records protect against reversal, but in situations I, II and IV not against "
        "inflation: what counts there is how dependent the errors are, not how many.",
        "regime",
        {"x": "cov_frac", **BY_SITUATION, "row": "p_e"},
        {"cov_frac": span(-1, 1), **BOTH_FREE, "p_e": [0.1, 0.5], "rr": 1.5, "p_d0": 0.05},
    ),
    Plate(
        "size-of-bias",
        "How large the bias is",
        "Blue is underestimation and red overestimation; the thick line is the critical covariance. At −1, AR′ is 0. "
        "Over-reported disease (III and IV) does by far the most harm, since false cases come from the many healthy "
        "people: in situation IV both measures can come out at several times the truth.",
        "ar_bias,rr_bias",
        {"x": "cov_frac", **BY_SITUATION, "contours": [-2, -1, -0.5, -0.2, 0.2, 0.5, 1, 2]},
        {"cov_frac": span(-1, 1), **BOTH_FREE, "accuracy_e": span(0.7, 1), "p_e": 0.3, "rr": 1.5, "p_d0": 0.05},
    ),
]
SITUATIONS = [
    Plate(
        "reversal",
        "The dependence that makes a harmful exposure look protective",
        "A weak effect is reversed more easily than a strong one. With under-reported disease (I and II) it takes poor "
        "records or strong dependence. With over-reported disease (III and IV) a tenth of the bound is often enough, "
        "unless the records are almost perfect.",
        "crit_null_frac",
        {"x": "p_e", **BY_SITUATION, "row": "rr", **_shares(0.02, 0.1, 0.3)},
        {"p_e": span(0, 1), **BOTH_FREE, "rr": [1.2, 2], "p_d0": 0.05},
    ),
    Plate(
        "inflation-of-rr",
        "The dependence that inflates the relative risk",
        "When both variables err in the same direction (I and IV), a positive covariance inflates RR however good the "
        "records are, and the rarer the exposure, the less it takes. When they err in opposite directions (II and III) "
        "it takes a negative covariance, and good records put that out of reach. The odds ratio of a rare disease "
        "behaves alike.",
        "crit_rr_frac",
        {"x": "p_e", **BY_SITUATION, "row": "rr", **_shares(0.05, 0.1, 0.2, 0.5)},
        {"p_e": span(0, 1), **BOTH_FREE, "rr": [1.2, 2], "p_d0": 0.05},
    ),
    Plate(
        "inflation-of-ar-under-reported",
        "The dependence that inflates the attributable risk, with disease under-reported",
        "In situation I the prevalence of exposure and the risk of disease play no part. While exposure is recorded "
        "at least as well as disease, the share is 1 − 1/RR, so only a weak effect is easily inflated. Situation II "
        "needs no map: its critical covariance is 0 throughout, so independent errors leave AR unbiased and any "
        "negative covariance inflates it.",
        "crit_ar_frac",
        {"x": "rr", "y": "se_e", "col": "se_d"},
        {
            "situation": "I",
            "rr": span(1, 5, "log"),
            "se_e": span(0.5, 1),
            "se_d": [0.6, 0.8, 0.95],
            "p_e": 0.3,
            "p_d0": 0.05,
        },
    ),
    Plate(
        "inflation-of-ar-over-reported",
        "The dependence that inflates the attributable risk, with disease over-reported",
        "In situation IV a positive covariance inflates AR, most easily for a weak effect of a rare exposure; while "
        "the two accuracies are equal, their value plays no part. In situation III it takes a negative one, which is "
        "within reach only for a weak effect or a common exposure.",
        "crit_ar_frac",
        {"x": "p_e", "y": "rr", "col": "situation", "width": 140, **_shares(0.05, 0.1, 0.2, 0.3, 0.5, 0.7)},
        {
            "situation": ["III", "IV"],
            "p_e": span(0, 1),
            "rr": span(1, 3),
            "accuracy_e": 0.8,
            "accuracy_d": 0.8,
            "p_d0": 0.05,
        },
    ),
]
GENERAL = [
    Plate(
        "cells-reversal",
        "Reversal by dependence in one cell, with all four accuracies below 1",
        "Real records err both ways, so the errors can be correlated in each of the four true cells; here in one at a "
        "time. Dependence among the cases, who are few, cannot reverse this effect unless the records are poor. "
        "Dependence among the non-cases can, and for a rarer disease it takes less.",
        "crit_null_frac",
        {**BY_CELL, "row": "p_d0", **_shares(0.1, 0.2, 0.5)},
        {**ALL_FOUR, "p_d0": [0.01, 0.05], "rr": 1.5, "p_e": 0.3},
    ),
    Plate(
        "cells-inflation",
        "Inflation by dependence in one cell, with all four accuracies below 1",
        "The unexposed non-cases matter most. They are most of a population, so even a modest tendency to over-report "
        "exposure and disease together inflates both measures. Dependence among the exposed cases can do so only "
        "where the specificities are high. In the other two cells, which are not shown, it is out of reach almost "
        "everywhere.",
        "crit_ar_frac,crit_rr_frac",
        {**BY_CELL, "width": 140, "contours": [0.16, 0.18, 0.2, 0.3, 0.5]},
        {**ALL_FOUR, "cell": ["11", "00"], "rr": 1.5, "p_e": 0.3, "p_d0": 0.05},
    ),
    Plate(
        "least-by-effect",
        "The least dependence that can inflate or reverse an effect",
        "Here the errors may be correlated in all four cells at once, each up to the same share of its bound. At "
        "accuracies typical of a questionnaire, a relative risk below 1.5 is inflated by less than a fifth of the "
        "possible dependence. Reversal depends on how rare the disease is: at a risk of 1 in 1,000, a few percent "
        "suffice even for a strong effect.",
        LEAST,
        {"x": "rr", "y": "p_d0", "row": "p_e", "contours": [0.01, 0.03, 0.1, 0.2, 0.3, 0.5]},
        {
            "rr": span(1, 5, "log"),
            "p_d0": span(0.001, 0.2, "log"),
            "p_e": [0.1, 0.4],
            "se_e": 0.8,
            "se_d": 0.8,
            "sp_e": 0.95,
            "sp_d": 0.95,
        },
    ),
    Plate(
        "least-by-accuracy",
        "What better records buy",
        "The same least share, over the accuracies. Only a nearly perfect specificity or sensitivity rules out "
        "reversal. No accuracy rules out inflation, whose share changes little across the map: as the errors become "
        "fewer the inflation becomes smaller, but it begins at about the same dependence.",
        LEAST,
        {"x": "se_e", "y": "sp_e", "row": "rr", "contours": [0.05, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.5]},
        {**ALL_FOUR, "rr": [1.25, 2], "p_e": 0.3, "p_d0": 0.02},
    ),
]
BOUNDS = [
    Plate(
        f"bounds-{name}",
        f"Sharp bounds on the measured {name.upper()}, over all dependence",
        f"Some dependence between the errors gives any {name.upper()}′ between the outer curves; the middle one is for "
        "independent errors. Even accuracies of 0.95 leave room for a weak effect to vanish, or for any to be "
        "inflated.",
        f"{name}_upper,{name}_measured,{name}_lower",
        {"x": "se_e", "col": "rr", "vmin": low, "vmax": high},
        {
            "se_e": span(0.8, 1),
            "sp_e": "se_e",
            "se_d": "se_e",
            "sp_d": "se_e",
            "rr": [1.5, 2, 5],
            "p_e": 0.3,
            "p_d0": 0.05,
        },
    )
    for name, low, high in (("ar", -1, 1), ("rr", 0, 10))
]
SECTIONS = {
    "Overview": OVERVIEW,
    "The four situations": SITUATIONS,
    "All four accuracies below 1": GENERAL,
    "When nothing is known of the dependence": BOUNDS,
    "The figures of the dissertation": DISSERTATION,
}
