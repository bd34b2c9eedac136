import math
from collections.abc import Mapping
from typing import Any

import click

from jaxmis.cli.arguments import json_option, model_options, pairs_argument, parse_pairs
from jaxmis.cli.report import echo_json, echo_paragraph, echo_table, show

DIRECTIONS = {
    "unbiased": "is measured without bias",
    "toward_null": "is biased toward the null",
    "away_from_null": "is inflated (biased away from the null)",
    "reversed": "is reversed: the study would point the wrong way",
    "undefined": "has no direction of bias, since there is no true effect",
}
PROBLEMS = {
    "risk_above_one": "A risk would be above 1: both p_d0 and rr × p_d0 must be at most 1.",
    "no_better_than_chance": "Sensitivity plus specificity must be above 1, for exposure and for disease.",
    "covariance_out_of_range": "A covariance is beyond what the accuracies allow. The free cell's must lie between "
    "{cov_lower} and {cov_upper}, and a share between -1 and 1.",
    "degenerate": "Everybody or nobody is exposed, or everybody or nobody is diseased.",
}


@click.command("eval")
@pairs_argument
@model_options
@json_option
def command(pairs: tuple[str, ...], as_json: bool, **settings: str | None) -> None:
    """Explain one point: what a study would measure, and what would inflate or reverse it.

    Give rr, p_e and p_d0 (or p_d). The accuracies se_e, sp_e, se_d and sp_d default to 1, and cov to 0.

    \b
    Example:  jaxmis eval rr=2 p_e=0.9 p_d0=0.01 se_e=0.8 se_d=0.8 cov_frac=0.25 --situation I
    """
    from jaxmis.models.misclassification import MODEL
    from jaxmis.specs.parsing import parse_spec
    from jaxmis.sweep import point_of
    from jaxmis.theory.situations import free_cell

    spec = parse_spec({}, parse_pairs(pairs, **settings))
    point = point_of(spec)
    if as_json:
        echo_json(point)
    elif spec.model is not MODEL or set(point) != set(MODEL.outputs):
        echo_table(([name, value, spec.outputs[name].long_name] for name, value in point.items()), digits=6)
    elif point["status"] != "ok":
        problem = PROBLEMS[point["status"]].format_map({name: show(value) for name, value in point.items()})
        echo_paragraph(f"No study can have these values ({point['status']}). {problem}")
    else:
        _explain(point | {"rr_true": spec.fixed["rr"]}, free_cell(spec.settings))


def _explain(point: Mapping[str, Any], cell: str) -> None:
    from jaxmis.theory.fourfold import MEASURES

    echo_paragraph("What a study would measure:")
    names = [name for name in MEASURES if point["rr_true"] < 1 or not name.startswith("prevent")]
    labels = {name: MEASURES[name][0].replace("_", " ") for name in names} | {"rr": "relative risk"}
    rows = [(labels[n], point[f"{n}_true"], point[f"{n}_measured"], _percent(point[f"{n}_bias"])) for n in names]
    echo_table(rows, ("", "true", "measured", "relative bias"))
    discord = " The two are biased in opposite directions." * point["discordant"]
    echo_paragraph(
        f"The attributable risk (AR) {DIRECTIONS[point['ar_direction']]}. "
        f"The relative risk (RR) {DIRECTIONS[point['rr_direction']]}.{discord}"
    )
    who = f"{'exposed' if cell[1] == '1' else 'unexposed'} {'cases' if cell[0] == '1' else 'non-cases'}"
    if point["cov_lower"] == point["cov_upper"]:
        echo_paragraph(
            f"Among {who} (cell {cell}) an accuracy is 1, so the errors cannot be correlated there. "
            "For another cell's critical covariances, use --cell."
        )
    else:
        echo_paragraph(
            f"Among {who} (cell {cell}), the covariance of the two errors can lie between "
            f"{show(point['cov_lower'])} and {show(point['cov_upper'])}."
        )
        click.echo("\n".join(f"  {line}" for line in _thresholds(point, cell)) + "\n")
    echo_paragraph(
        f"Whatever the dependence in all four cells, the measured AR lies between {show(point['ar_lower'])} and "
        f"{show(point['ar_upper'])}, and the measured RR between {show(point['rr_lower'])} and "
        f"{show(point['rr_upper'])}."
    )


def _percent(fraction: float) -> str:
    return f"{fraction + 0.0:+.1%}" if math.isfinite(fraction) else show(fraction)


def _thresholds(point: Mapping[str, Any], cell: str) -> list[str]:
    if point["rr_true"] == 1:
        value = f" but {show(point['crit_null'])}" if abs(point["crit_null_frac"]) <= 1 else " in that range"
        return [f"Any covariance{value} makes an effect appear where there is none."]
    strengthens = 1 if (cell in ("11", "00")) == (point["rr_true"] > 1) else -1
    lines = []
    for kind, event, side in (
        ("ar", "AR is inflated", strengthens),
        ("rr", "RR is inflated", strengthens),
        ("null", "The effect is reversed", -strengthens),
    ):
        share = point[f"crit_{kind}_frac"]
        if not abs(share) <= 1:
            reach = "out of reach" if not share * side < 0 else "true of every possible covariance"
        else:
            reach = f"{abs(share):.0%} of the way to the bound" if share else "that is, from independence on"
        lines.append(f"{event} {'above' if side > 0 else 'below'} {show(point[f'crit_{kind}'])}: {reach}.")
    return lines
