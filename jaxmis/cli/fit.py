from collections.abc import Mapping
from typing import Any

import click

from jaxmis.cli.arguments import count_option, diseased_option, exposed_option, json_option, level_option
from jaxmis.cli.report import echo_counts, echo_json, echo_notes, echo_paragraph, echo_table, show

file_argument = click.argument("file")


@click.group("fit")
def command() -> None:
    """The companion estimators: repeat surveys, rates, dose error and calibration."""


def _echo_estimates(result: Mapping[str, Any], names: list[str]) -> None:
    rows = ((name, result[name], result.get(f"{name}_stderr", "")) for name in names if name in result)
    echo_table(rows, ("", "estimate", "standard error"))


@command.command("repeat-survey")
@file_argument
@exposed_option
@count_option
@json_option
def repeat_survey(file: str, as_json: bool, **options: Any) -> None:
    """Risk, accuracy and RR from two surveys. FILE has exposure, positives (0, 1 or 2) and count."""
    from jaxmis.fits.repeat_survey import ESTIMATES, fit_repeat_survey

    result = fit_repeat_survey(file, **options)
    if as_json:
        echo_json(result)
        return
    groups = zip(("unexposed", "exposed"), result["counts"], strict=True)
    echo_table(([name, *counts] for name, counts in groups), ("positive surveys:", "0", "1", "2"), digits=7)
    if result["correct_arguments"]:
        _echo_estimates(result, list(ESTIMATES))
        echo_paragraph(f"To correct one such survey: jaxmis correct TABLE {result['correct_arguments']}")
    echo_paragraph(f"The test of no effect, which needs no accuracies, gives p = {show(result['p_no_effect'], 2)}.")
    echo_notes(result["notes"])


@command.command("rates")
@file_argument
@exposed_option
@level_option
@json_option
def rates(file: str, as_json: bool, **options: Any) -> None:
    """Rates, their difference and ratio. FILE has exposure, cases, person_time and optionally stratum."""
    from jaxmis.fits.rates import GROUPS, fit_rates

    result = fit_rates(file, **options)
    if as_json:
        echo_json(result)
        return
    echo_counts(result["strata"])
    echo_paragraph(f"Rates are per unit of person_time, and intervals are at {result['level'] * 100:g}%.")
    rows = [
        [group, *(result[f"rate_{group}{end}"] for end in ("", "_ci", "_ci_log_wald", "_ci_wald"))] for group in GROUPS
    ]
    echo_table(rows, ("", "rate", "likelihood", "log-Wald", "Wald"))
    labels = {"difference": "difference", "ratio": "ratio", "ratio_mh": "Mantel-Haenszel ratio", "ratio_ml": "ML ratio"}
    rows = [
        [label, result[f"rate_{n}"], result[f"rate_{n}_ci"], result.get(f"rate_{n}_ci_profile", "")]
        for n, label in labels.items()
    ]
    echo_table(rows if result["strata"][1:] else rows[:2], ("", "estimate", "Wald or log-Wald", "profile likelihood"))
    echo_notes(result["notes"])


@command.command("calibration")
@file_argument
@click.option("--validation", required=True, metavar="FILE2", help="A table of surrogate and exposure.")
@click.option("--adjust", default="", metavar="X,Y", help="Numeric covariates without error, in both tables.")
@diseased_option
@count_option
@click.option("--validation-count", metavar="COL|none", help="The same for FILE2, where it differs.")
@json_option
def calibration(file: str, as_json: bool, validation_count: str | None, **options: Any) -> None:
    """A logistic slope, corrected for error in a continuous exposure. FILE has surrogate and disease."""
    from jaxmis.fits.calibration import METHODS, fit_calibration

    if validation_count is not None:
        options["columns"]["validation_count"] = validation_count
    result = fit_calibration(file, **options)
    if as_json:
        echo_json(result)
        return
    cases, controls, validated = (show(result[key], 7) for key in ("cases", "controls", "validated"))
    echo_paragraph(
        f"{cases} cases and {controls} controls; {validated} people validated. Log odds for a unit of exposure:"
    )
    _echo_estimates(result, [f"beta_{name}" for name in METHODS])
    echo_paragraph(
        f"The validation line has slope {show(result['slope'])} and residual SD {show(result['residual_sd'])}."
    )
    echo_notes(result["notes"])


@command.command("dose-response")
@file_argument
@click.option(
    "--error", metavar="KIND", help="Correct for classical-grouped, classical-individual, berkson or ecological."
)
@click.option("--gsd", type=float, help="The geometric SD of the error; for ecological, of doses within a settlement.")
@click.option("--n", type=float, help="Ecological error: the residents measured in each settlement.")
@json_option
def dose_response(file: str, as_json: bool, **options: Any) -> None:
    """The hazard h0 + beta × dose. FILE has dose, cases and person_time."""
    from jaxmis.fits.dose_response import fit_dose_response

    result = fit_dose_response(file, **options)
    if as_json:
        echo_json(result)
        return
    cases, time = (show(result[key], 7) for key in ("cases", "person_time"))
    echo_paragraph(
        f"{cases} cases in {time} units of person-time, over {result['rows']:,} rows. Hazards for each unit:"
    )
    _echo_estimates(result, ["h0", "beta", "h0_corrected", "beta_corrected"])
    echo_notes(result["notes"])
