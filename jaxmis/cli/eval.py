import click

from jaxmis.cli.arguments import json_option, model_options, pairs_argument, parse_pairs
from jaxmis.cli.report import echo_result


@click.command("eval")
@pairs_argument
@model_options
@json_option
def command(pairs: tuple[str, ...], as_json: bool, **settings: str | None) -> None:
    """Explain one point: what a study would measure, and what would inflate or reverse it.

    Give rr, p_e and p_d0 (or p_d). The accuracies se_e, sp_e, se_d and sp_d default to 1, and cov to 0.
    With less, it gives what that determines.

    \b
    Example:  jaxmis eval rr=2 p_e=0.9 p_d0=0.01 se_e=0.8 se_d=0.8 cov_frac=0.25 --situation I
    """
    from jaxmis.points.evaluate import evaluate_point

    echo_result(evaluate_point(**parse_pairs(pairs, **settings)), as_json)
