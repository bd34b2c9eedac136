from typing import Any

import click

from jaxmis.cli.arguments import json_option, level_option, study_options
from jaxmis.cli.report import echo_counts, echo_json, echo_notes, echo_paragraph, echo_table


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

    result = strata(table, **options)
    if as_json:
        echo_json(result)
        return
    echo_paragraph(f"The {result['design']} study, as it was understood:")
    echo_counts(result["observed_cells"])
    ratio = "rr" if result["design"] == "cohort" else "or"
    names = dict.fromkeys(("ar", ratio, "or"))
    rows = (
        [name.upper(), *(result[f"{name}_{key}"] for key in ("crude", "adjusted", "adjusted_ci"))] for name in names
    )
    echo_table(rows, ("", "crude", "adjusted", f"{result['level'] * 100:g}% interval"), digits=6)
    judged = [(" | ".join(map("+".join, merge["strata"])), merge) for merge in result.get("merges", ())]
    judged += [("by the covariate matrix", result["misclassified"])] if "misclassified" in result else []
    if judged:
        rows = (
            [label, *(x for n in ("ar", ratio) for x in (m[n], (m[f"{n}_verdict"] or "undefined").replace("_", " ")))]
            for label, m in judged
        )
        echo_table(rows, ("strata", "AR", "verdict", f"MH {ratio.upper()}", "verdict"), digits=6)
    echo_notes(result["notes"])
