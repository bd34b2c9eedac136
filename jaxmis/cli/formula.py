from typing import Any

import click

from jaxmis.cli.arguments import holding_option, json_option, model_options, parse_domain
from jaxmis.cli.report import echo_result


@click.command("formula")
@click.argument("output")
@click.argument("pairs", nargs=-1, metavar="[NAME=VALUE|LOW:HIGH]...")
@model_options
@holding_option
@click.option("--latex", is_flag=True, help="Print LaTeX, and nothing else.")
@click.option("--time-limit", type=float, help="Cap the derivation, in seconds. Over 20 allows more work.")
@json_option
def command(output: str, pairs: tuple[str, ...], latex: bool, as_json: bool, **options: Any) -> None:
    """Derive the closed form of an output, as text or LaTeX.

    \b
    jaxmis formula crit_ar --situation III
    jaxmis formula rr_measured se_d=1 sp_d=1 --latex
    """
    from jaxmis.claims.formulas.deriving import formula

    result = formula(output, **parse_domain(pairs, **options))
    if latex and not as_json:
        click.echo(result.in_latex)
    else:
        echo_result(result, as_json)
