import click

from jaxmis.cli.arguments import json_option, label_option, model_options, parse_slice, split_words
from jaxmis.cli.report import echo_json


@click.command("table")
@click.argument("words", nargs=-1, metavar="[SOURCE] OUTPUT... [NAME=VALUE]...")
@click.option("-x", metavar="AXIS", help="Spread this axis, or a setting such as cell, over the columns.")
@click.option("-y", metavar="AXIS", help="The axis that varies fastest down the rows.")
@click.option("-o", "--output", metavar="T.csv|.md|.tex", help="Without it, Markdown is printed.")
@click.option("--digits", type=int, help="Significant digits: all in CSV, and 4 elsewhere, by default.")
@label_option
@model_options
@json_option
def command(
    words: tuple[str, ...],
    x: str | None,
    y: str | None,
    output: str | None,
    digits: int | None,
    labels: dict[str, str],
    as_json: bool,
    **settings: str | None,
) -> None:
    """Give outputs as CSV, Markdown or LaTeX: a row for each point that is not fixed.

    SOURCE is a result file, a spec or the name of a shipped grid. Without it, NAME=VALUE gives every parameter.

    \b
    Example:  jaxmis table first crit_ar_frac -x rr p_e=0.5 se_e=0.8,0.9 -o critical.tex
    """
    from jaxmis.slices.tables import render, table

    source, names, pairs = split_words(words)
    at = parse_slice(source, pairs, **settings)
    frame = table(source, names, x=x, y=y, at=at, path=output, digits=digits, labels=labels)
    if as_json:
        echo_json(frame.to_dict("records"))
    elif output:
        rows = f"{len(frame):,} rows"
        if len(frame) == 1:
            rows = "1 row"
        click.echo(f"Wrote {output}: {rows}.")
    else:
        click.echo(render(frame, "markdown", digits))
