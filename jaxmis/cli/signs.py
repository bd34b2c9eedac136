from typing import Any

import click

from jaxmis.cli.arguments import holding_option, is_pair, json_option, model_options, parse_domain
from jaxmis.cli.report import echo_result


@click.command("signs")
@click.argument("words", nargs=-1, required=True, metavar="OUTPUT... [NAME=LOW:HIGH|VALUE]...")
@model_options
@holding_option
@click.option("--where", multiple=True, metavar="CONDITION", help='A side condition, such as "se_e > sp_e".')
@click.option("--time-limit", type=float, help="Cap each proof, in seconds. Over 3 allows more work.")
@json_option
def command(words: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Find and prove which way an output moves in each parameter.

    \b
    jaxmis signs crit_ar_frac --situation III
    jaxmis signs ar_bias rr_bias se_d=1 sp_d=1 rr=1:10
    """
    from jaxmis.claims.slopes import signs

    outputs = [name for word in words if not is_pair(word) for name in word.split(",")]
    arguments = parse_domain(filter(is_pair, words), progress=True, **options)
    echo_result(signs(outputs, **arguments), as_json)
