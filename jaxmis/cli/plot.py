from typing import Any

import click

from jaxmis.cli.arguments import pairs_argument, parse_pairs
from jaxmis.errors import InputError


@click.command("plot")
@click.argument("file")
@click.argument("name", metavar="OUTPUT")
@pairs_argument
@click.option("-x", required=True, metavar="AXIS", help="The horizontal axis.")
@click.option("-y", metavar="AXIS", help="The vertical axis. Without it, curves are drawn.")
@click.option("--row", metavar="AXIS", help="A row of panels for each value.")
@click.option("--col", metavar="AXIS", help="A column of panels for each value.")
@click.option("--by", metavar="AXIS", help="A curve for each value.")
@click.option("-o", "--output", required=True, metavar="FIG.pdf|.svg|.png")
@click.option("--width", metavar="single|double|MM", help="89 mm, or 183 mm for several columns, by default.")
@click.option("--vmin", type=float, help="The lower limit of the colours, or of the curves' axis.")
@click.option("--vmax", type=float, help="The upper limit.")
@click.option("--cmap", metavar="NAME", help="A matplotlib colour map.")
@click.option("--title", metavar="TEXT", help='In place of the spec\'s; "" for none.')
def command(
    file: str,
    name: str,
    pairs: tuple[str, ...],
    y: str | None,
    by: str | None,
    cmap: str | None,
    output: str,
    **look: Any,
) -> None:
    """Draw a slice of a result file as a heatmap, or as curves.

    NAME=VALUE fixes each other axis, or chooses some values of a plotted one.

    \b
    Example:  jaxmis plot first.h5 ar_bias -x cov_frac -y se_e --col rr p_e=0.5 -o bias.pdf
    """
    from jaxmis.figures.heatmaps import heatmap
    from jaxmis.figures.lines import curves
    from jaxmis.figures.page import save
    from jaxmis.files.targets import FIGURE_SUFFIXES, check_target

    if (y and by) or (cmap and not y):
        raise InputError("--by is for curves, and -y and --cmap are for heatmaps. Choose one kind.")
    target, at = check_target(output, suffixes=FIGURE_SUFFIXES, inputs=[file]), parse_pairs(pairs)
    save(heatmap(file, name, y=y, cmap=cmap, at=at, **look) if y else curves(file, name, by=by, at=at, **look), target)
    click.echo(f"Wrote {output}.")
