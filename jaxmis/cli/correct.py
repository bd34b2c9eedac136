import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from jaxmis.cli.arguments import force_option, json_option, level_option, parse_pairs, study_options
from jaxmis.cli.report import echo_counts, echo_json, echo_notes, echo_paragraph, echo_table, show
from jaxmis.errors import InputError, choose


@click.command("correct")
@click.argument("words", nargs=-1, metavar="[TABLE] [NAME=VALUE]...")
@study_options
@click.option("--prevalence", type=float, help="Case-control: recorded disease in the source population.")
@level_option
@click.option("--cell", metavar="11|10|01|00", help="The cell that cov belongs to.  [default: 11]")
@click.option("--positive", metavar="LEVEL", help="The stratum that se_c and sp_c call positive, if not 1.")
@click.option(
    "--tipping-point", metavar="NAME", help="Find the value of this parameter that explains the finding away."
)
@click.option("--draws", default=100_000, show_default=True, help="With priors: how many draws.")
@click.option("--seed", default=0, show_default=True)
@click.option("--correlation", default=0.0, show_default=True, help="Between the priors of an accuracy's two groups.")
@click.option("-o", "--output", "path", metavar="OUT", help="The draws (.csv or .h5), or the grid of a range (.h5).")
@click.option("--plot", metavar="FIG", help="Draw the densities and a forest plot of the draws.")
@force_option
@json_option
def command(words: tuple[str, ...], as_json: bool, prevalence: float | None, cell: str | None, **options: Any) -> None:
    """Correct a recorded study for errors in exposure, disease or a covariate.

    TABLE is a CSV or xlsx file; or give exposed_cases, unexposed_cases, exposed_noncases and unexposed_noncases.
    An error is a number, a range (0.7:0.95:26) or a prior ("se_e=uniform(0.7,0.95)", in quotes).

    \b
    Example:  jaxmis correct study.csv se_e=0.8 se_d=0.9 --tipping-point cov
    """
    from jaxmis.store.reader import info
    from jaxmis.studies.correct import GRID_KEYS, correct
    from jaxmis.studies.study import COUNTS
    from jaxmis.theory.correction import PARAMETERS

    has_table = bool(words) and ("=" not in words[0] or Path(words[0][:250]).is_file())
    entries = parse_pairs(words[has_table:], prevalence=prevalence, cell=cell)
    for name, value in entries.items():
        choose(name, [*PARAMETERS, *COUNTS, *GRID_KEYS, "cell"], "parameter")
        if isinstance(value, list | dict) and not options["path"]:
            raise InputError(f"{name} has several values, which make a grid. Say where it goes with -o OUT.h5.")
    result = correct(words[0] if has_table else None, **options, **entries)
    if isinstance(result, Path):
        found = info(result)
        counts = {"path": str(result), "points": found["points"], "status_counts": found["status_counts"]}
        ok = found["status_counts"]["ok"]
        echo_json(counts) if as_json else click.echo(f"Wrote {result}: {found['points']:,} points, {ok:,} of them ok.")
    elif as_json:
        echo_json(result)
    else:
        _explain(result, options["tipping_point"])


def _explain(result: Mapping[str, Any], tipped: str | None) -> None:
    echo_paragraph(f"The {result['design']} study, as it was understood:")
    echo_counts(result["observed_cells"])
    errors = ", ".join(f"{name} = {show(value, 6)}" for name, value in result["parameters"].items())
    medians = " (priors at their medians)" * ("draws" in result)
    scaled = ", on the scale of the source population" * ("prevalence" in result["parameters"])
    echo_paragraph(f"Corrected for {errors or 'no error parameter'}{medians}{scaled}:")
    echo_counts(result["corrected_cells"])
    pooled = len(result["observed_cells"]) > 1
    labels = {name: f"{'Mantel-Haenszel ' * pooled}{name.upper()}" for name in ("rr", "or")}
    labels["ar"] = f"{'adjusted ' * pooled}AR"
    if math.isnan(result["rr_observed"]) and result["design"] != "cohort":
        del labels["rr"]
        labels["ar"] += " (rare disease)"
    interval = f"{result['level'] * 100:g}% interval"
    shown = labels | ({"prevented": "prevented fraction"} if result["ar_corrected"] < 0 else {})
    keys = ("observed", "observed_ci", "corrected", "corrected_ci")
    rows = ([label, *(result[f"{name}_{key}"] for key in keys)] for name, label in shown.items())
    echo_table(rows, ("", "observed", interval, "corrected", interval))
    if "draws" in result:
        echo_paragraph(f"Over {result['draws']:,} draws, of which {result['discarded_share']:.1%} were discarded:")
        pairs = ((label, result[f"{name}_systematic"], result[f"{name}_total"]) for name, label in labels.items())
        rows = ([label, one[0], one[1:], other[0], other[1:]] for label, one, other in pairs)
        echo_table(rows, ("", "systematic error", interval, "total error", interval))
    if tipped:
        echo_paragraph(_tipping(result, tipped))
    echo_notes(result["notes"])


def _tipping(result: Mapping[str, Any], name: str) -> str:
    def place(value: float | None) -> str:
        return f"no value of {name} that the data allow" if value is None else f"{name} = {show(value)}"

    effect = f"The corrected effect is null at {place(result['tipping_point'])}."
    if result["tipping_point_ci"] == result["parameters"].get(name.lower()):
        return f"{effect} Its interval includes the null already."
    return f"{effect} Its interval first includes the null at {place(result['tipping_point_ci'])}."
