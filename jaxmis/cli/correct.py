from pathlib import Path
from typing import Any

import click

from jaxmis.cli.arguments import (
    assume_option,
    force_option,
    is_pair,
    json_option,
    label_option,
    level_option,
    parse_pairs,
    prevalence_option,
    study_options,
)
from jaxmis.cli.report import echo_json, echo_result
from jaxmis.errors import InputError
from jaxmis.reports import Result


@click.command("correct")
@click.argument("words", nargs=-1, metavar="[TABLE] [NAME=VALUE]...")
@click.option("--published", metavar="TEXT", help='In place of a table: an estimate such as "OR 1.6 (1.29 to 1.99)".')
@click.option("--common", is_flag=True, help="The disease is too common to take a published OR or HR for the RR.")
@study_options
@click.option("--regress", default="", metavar="COL,COL", help="Covariates to adjust for by logistic regression.")
@click.option("--categorical", default="", metavar="COL,COL", help="Covariates whose numbers are categories.")
@click.option("--spline", default="", metavar="COL,COL", help="Covariates that enter as a natural cubic spline.")
@click.option("--weights", metavar="COL", help="A survey's weights.")
@click.option("--psu", metavar="COL", help="A survey's sampling units, or any other clusters.")
@click.option("--survey-strata", metavar="COL", help="A survey's sampling strata.")
@click.option("--person-time", metavar="COL", help="Person-time, which makes the RR a rate ratio.")
@click.option("--levels", metavar="LEVELS", help="The exposure's levels in their order, the reference first.")
@click.option("--exposure-matrix", metavar="FILE", help="P(recorded level | true level): a column for each true one.")
@prevalence_option
@click.option("--validation", metavar="internal|FILE", help="Estimate the errors from true_exposure or true_disease.")
@assume_option
@level_option
@click.option("--situation", metavar="I|II|III|IV", help="Hold two accuracies at 1, and choose the cell.")
@click.option("--cell", metavar="11|10|01|00", help="The cell that cov belongs to.  [default: 11]")
@click.option("--positive", metavar="LEVEL", help="The stratum that se_c and sp_c call positive, if not 1.")
@click.option(
    "--tipping-point", metavar="NAME", help="Find the value of this parameter that explains the finding away."
)
@click.option("--draws", default=100_000, show_default=True, help="With priors: how many draws.")
@click.option("--seed", default=0, show_default=True)
@click.option(
    "--correlation", default=0.0, show_default=True, help="Between the priors of two groups: of an accuracy, or of p_u."
)
@click.option(
    "--total-error", metavar="delta|episensr", help="With priors: how random error is added.  [default: delta]"
)
@click.option("-o", "--output", "path", metavar="OUT", help="The draws (.csv or .h5), or the grid of a range (.h5).")
@click.option("--plot", metavar="FIG", help="Draw a tipping curve, a map over two ranges, or the draws of priors.")
@click.option("--report", metavar="FILE.md|.tex", help="Write a methods paragraph and a table for a paper.")
@label_option
@force_option
@json_option
def command(
    words: tuple[str, ...],
    as_json: bool,
    prevalence: float | str | None,
    cell: str | None,
    situation: str | None,
    **options: Any,
) -> None:
    """Correct a recorded study for misclassification, selection and confounding.

    TABLE is text, a workbook, or a file of Stata, SPSS, SAS, R or Arrow; or give exposed_cases, unexposed_cases,
    exposed_noncases and unexposed_noncases.
    An error is a number, a range (0.7:0.95:26) or a prior ("se_e=uniform(0.7,0.95)", in quotes).

    \b
    jaxmis correct study.csv se_e=0.8 sp_e=0.95 se_d=0.8 sp_d=0.95 --plot tipping.pdf
    jaxmis correct --published "OR 1.6 (1.29 to 1.99)" p_e_recorded=0.25 p_d_recorded=0.15 se_e=0.8 se_d=0.8
    jaxmis correct study.csv select_unexposed_noncases=0.7 rr_u=2 p_u_exposed=0.4 p_u_unexposed=0.2
    jaxmis correct example:road-accidents --validation internal
    """
    from jaxmis.studies.correct import correct

    table = None
    if words and not is_pair(words[0]):
        table, words = words[0], words[1:]
    entries = parse_pairs(words, prevalence=prevalence, cell=cell, situation=situation)
    for name, value in entries.items():
        if name in options:
            raise InputError(f"{name} is an option, and no parameter. Write --{name.replace('_', '-')} in its place.")
        if isinstance(value, list | dict) and not (options["path"] or options["plot"]):
            raise InputError(f"{name} has several values. Store their grid with -o OUT.h5, or draw it with --plot FIG.")
    if "table" in entries:
        raise InputError("table is no parameter. Give the table's file as the first word.")
    result = correct(table, **options, **entries)
    if isinstance(result, Path):
        from jaxmis.store.reader import info

        found = info(result)
        counts = {"path": str(result), "points": found["points"], "status_counts": found["status_counts"]}
        ok = found["status_counts"]["ok"]
        if as_json:
            echo_json(counts)
        else:
            click.echo(f"Wrote {result}: {found['points']:,} points, {ok:,} of them ok.")
    elif isinstance(result, Result):
        echo_result(result, as_json)
    elif as_json:
        echo_json({"plot": options["plot"]})
    for file in (options["report"], options["plot"]):
        if file and not as_json:
            click.echo(f"Wrote {file}.")
