import click

from jaxmis.cli.arguments import json_option, parse_pairs
from jaxmis.cli.report import echo_json
from jaxmis.errors import InputError


@click.command("table")
@click.argument("file")
@click.argument("words", nargs=-1, metavar="OUTPUT... [NAME=VALUE]...")
@click.option("-x", metavar="AXIS", help="Spread this axis over the columns.")
@click.option("-y", metavar="AXIS", help="The axis that varies fastest down the rows.")
@click.option("-o", "--output", metavar="T.csv|.md|.tex", help="Without it, Markdown is printed.")
@click.option("--digits", type=int, help="Significant digits: all in CSV, and 4 elsewhere, by default.")
@json_option
def command(
    file: str,
    words: tuple[str, ...],
    x: str | None,
    y: str | None,
    output: str | None,
    digits: int | None,
    as_json: bool,
) -> None:
    """Give a slice of a result file as CSV, Markdown or LaTeX: a row for each point that is not fixed.

    \b
    Example:  jaxmis table first.h5 crit_ar_frac -x rr p_e=0.5 se_e=0.8,0.9 -o critical.tex
    """
    from jaxmis.figures.tables import render, table

    names = [name for word in words if "=" not in word for name in word.split(",")]
    if not names:
        raise InputError(f"name at least one output after the file. jaxmis info {file} lists them.")
    frame = table(
        file, names, x=x, y=y, at=parse_pairs(word for word in words if "=" in word), path=output, digits=digits
    )
    if as_json:
        echo_json(frame.to_dict("records"))
    else:
        click.echo(f"Wrote {output}: {len(frame):,} rows." if output else render(frame, "markdown", digits))
