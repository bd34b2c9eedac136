"""The figures of Vogel (2002), at their settings."""

from collections.abc import Iterator
from typing import Any

from jaxmis.atlases.formulas import Formula
from jaxmis.atlases.notation import TERMS
from jaxmis.atlases.plate import Plate, span
from jaxmis.models.misclassification import MODEL

LESSONS = {
    "se_e": "Missing exposed people biases AR downward, and a perfect sensitivity removes the bias.",
    "sp_e": "The specificity for exposure matters little.",
    "p_e": "The commoner the exposure, the worse the bias.",
    "se_d": "The sensitivity for disease matters little.",
    "sp_d": "False cases bias AR downward, and a perfect specificity removes the bias.",
    "p_d": "The rarer the disease, the worse the bias.",
}
# The bias of AR does not depend on RR. One near 1 keeps every overall risk possible.
ALONE = {
    "exposure": {"se_e": 0.9, "sp_e": 0.9, "p_e": 0.5, "rr": 2, "p_d0": 0.01},
    "disease": {"se_d": 0.9, "sp_d": 0.9, "p_d": 0.5, "rr": 1.01, "p_e": 0.5},
}
ALONG_COV = {"situation": "I", "cov": span(-0.04, 0.16), "p_d0": 0.01, "se_e": 0.8, "se_d": 0.8}
EQUATIONS = {
    "2.1": f"ar_true = {TERMS['ar_true'].definition}",
    **dict.fromkeys(("4.1", "4.2", "4.3"), "ar_bias = -((1 - se_e)/(1 - q_e))"),
    **dict.fromkeys(("4.4", "4.5", "4.6"), "ar_bias = -((1 - sp_d)/q_d)"),
    "4.8": "ar_bias = J_d*J_e*p_d*(1 - p_e)/(q_d*(1 - q_e)) - 1",
    **dict.fromkeys(("5.1", "5.3"), "ar_measured = (K_0 + p_11*cov)/(q_d*(1 - q_e))"),
    "5.2": "rr_measured = rr*(se_d*se_e + cov)*(1 - q_e)/(se_e*(se_d*(1 - p_e) + rr*p_e*(se_d*(1 - se_e) - cov)))",
    "6.1": "percent_adjustment = 100*c*(1 - c)*(se_c + sp_c - 1)**2"
    "/((se_c*c + (1 - sp_c)*(1 - c))*((1 - se_c)*c + sp_c*(1 - c)))",
}


def _plate(number: str, title: str, lesson: str, output: str, options: dict[str, Any], at: dict[str, Any]) -> Plate:
    caption = f"{lesson} At the settings of Figure {number} in Vogel (2002)."
    name = f"vogel-{number.replace('.', '-')}"
    return Plate(name, title, caption, output, options, at, [Formula(EQUATIONS[number])])


def _marked(**places: float) -> dict[str, Any]:
    """The places are rounded critical covariances. A test holds them to the model's."""
    labels = {"ar": "true AR", "rr": "true RR", "null": "no effect"}
    return {
        "x": "cov",
        "marks": [
            {"cov": cov, "label": f"{labels[kind]} at {cov:g}".replace("-", "−")} for kind, cov in places.items()
        ],
    }


def _plates() -> Iterator[Plate]:
    yield _plate(
        "2.1",
        "The attributable risk",
        "AR rises with both the relative risk and the prevalence of exposure.",
        "ar_true",
        {"x": "p_e", "y": "rr"},
        {"p_e": span(0, 1), "rr": span(1, 10), "p_d0": 0.01},
    )
    for index, (name, lesson) in enumerate(LESSONS.items(), start=1):
        variable = "exposure"
        if index > 3:
            variable = "disease"
        ends = span(0.01, 0.99)
        if MODEL.parameters[name].kind == "accuracy":
            ends = span(0.5, 1)
        yield _plate(
            f"4.{index}",
            f"Errors in {variable} alone, by the {MODEL.parameters[name].long_name}",
            f"{lesson} RR plays no part.",
            "ar_bias",
            {"x": name, "vmin": -1, "vmax": 0.05},
            ALONE[variable] | {name: ends},
        )
    yield _plate(
        "4.8",
        "Independent errors in exposure and disease",
        "AR is underestimated most for a common exposure and a rare disease. RR plays no part.",
        "ar_bias",
        {"x": "p_e", "y": "p_d"},
        {"p_e": span(0, 1), "p_d": span(0, 0.99), "rr": 1.01, "se_e": 0.9, "sp_e": 0.9, "se_d": 0.9, "sp_d": 0.9},
    )
    yield _plate(
        "5.1",
        "The measured AR along the covariance",
        "AR′ is a straight line, and passes the true value at the critical covariance.",
        "ar_measured",
        _marked(ar=0.128),
        ALONG_COV | {"rr": 5, "p_e": 0.5},
    )
    yield _plate(
        "5.2",
        "The measured RR along the covariance",
        "RR′ passes its true value at a smaller covariance than AR′ does.",
        "rr_measured",
        _marked(rr=0.098),
        ALONG_COV | {"rr": 5, "p_e": 0.5},
    )
    yield _plate(
        "5.3",
        "Inflation and reversal of AR",
        "With a weak, common exposure both inflation and reversal are in reach.",
        "ar_measured",
        _marked(ar=0.08, null=-0.032),
        ALONG_COV | {"rr": 2, "p_e": 0.9},
    )
    yield _plate(
        "6.1",
        "Adjusting for a misclassified covariate",
        "Even with both accuracies at 0.9, adjustment removes at most 64% of the confounding of AR.",
        "percent_adjustment",
        {
            "x": "c",
            "by": "se_c",
            "col": "sp_c",
            "vmin": 0,
            "vmax": 70,
            "width": 120,
            "labels": {
                "percent_adjustment": "Percent removed",
                "c": "Prevalence of the covariate among the unexposed, c",
            },
        },
        {"model": "percent_adjustment", "c": span(0, 1), "se_c": [0.7, 0.8, 0.9], "sp_c": [0.7, 0.8, 0.9]},
    )


DISSERTATION = list(_plates())
