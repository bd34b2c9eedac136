from typing import Any

import click

from jaxmis.cli.arguments import (
    adjust_option,
    design_option,
    json_option,
    label_option,
    level_option,
    pairs_argument,
    parse_pairs,
    prevalence_option,
    table_options,
)
from jaxmis.cli.report import echo_result
from jaxmis.errors import InputError


@click.command("attribute")
@click.argument("table")
@pairs_argument
@click.option("--exposures", required=True, metavar="A,B,C", help="The columns of the exposures.")
@table_options("disease", "count", levels=("exposure", "disease"))
@adjust_option
@click.option("--order", metavar="A,B,C", help="Add the sequential ARs of removing them in this order.")
@click.option("--groups", metavar="A+B,C", help="Partial ARs keep each group together.")
@click.option("--hierarchy", metavar="A+B,C", help="The same, and the groups keep this order.")
@design_option
@prevalence_option
@level_option
@click.option("--draws", default=1000, show_default=True, help="Bootstrap replicates.")
@click.option("--seed", default=0, show_default=True)
@click.option("--plot", metavar="FIG", help="Draw a forest plot.")
@label_option
@json_option
def command(table: str, pairs: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Share cases out among several exposures: joint, adjusted, extra, sequential and partial AR.

    TABLE has a column for each exposure and covariate, one named disease and optionally count. se_d, sp_d,
    se_e and sp_e (or se_e_NAME for one exposure) correct it first. A level for one exposure alone is NAME:LEVEL,
    as in --exposed "age:>=50,smoking:current".

    \b
    Example:  jaxmis attribute cohort.csv --exposures smoking,diet --adjust age se_d=0.9
    """
    from jaxmis.studies.attribution.attribute import attribute

    errors = parse_pairs(pairs)
    if misplaced := sorted(set(errors) & {"table", "count", "disease", *options}):
        name = misplaced[0].replace("columns", "count")
        raise InputError(f"{name} is an option, not a parameter. Write --{name}.")
    echo_result(attribute(table, **options, **errors), as_json)
