from typing import Any

import click

from jaxmis.cli.arguments import json_option, level_option, study_options
from jaxmis.cli.report import echo_result


@click.command("strata")
@click.argument("table")
@click.option("--ordered", is_flag=True, help="Merge only neighbours, in the order of the table.")
@click.option("--merges/--no-merges", default=True, help="Report every way to merge the strata.")
@study_options
@level_option
@json_option
def command(table: str, as_json: bool, **options: Any) -> None:
    """Crude and adjusted measures, and what merging or misclassifying the strata does to them.

    \b
    Example:  jaxmis strata example:mesothelioma --design case-control --ordered
    """
    from jaxmis.studies.strata.merging import strata

    echo_result(strata(table, **options), as_json)
