import re
from typing import Any

import click

from jaxmis.cli.arguments import label_option, model_file, model_options, parse_number, parse_slice, split_words
from jaxmis.errors import InputError


@click.command("plot")
@click.argument("words", nargs=-1, metavar="[SOURCE] OUTPUT [NAME=VALUE]...")
@click.option("-x", required=True, metavar="AXIS", help="The horizontal axis.")
@click.option("-y", metavar="AXIS", help="The vertical axis. Without it, curves are drawn.")
@click.option("--row", metavar="AXIS", help="A row of panels for each value, situation or cell.")
@click.option("--col", metavar="AXIS", help="A column of panels for each.")
@click.option("--by", metavar="AXIS", help="A curve for each.")
@click.option("-o", "--output", required=True, metavar="FIG.pdf|.svg|.png|.tiff|.eps")
@click.option("--width", metavar="single|double|MM", help="89 mm, or 183 mm for several columns, by default.")
@click.option("--vmin", type=float, help="The lower limit of the colours, or of the curves' axis.")
@click.option("--vmax", type=float, help="The upper limit.")
@click.option("--cmap", metavar="NAME", help="A matplotlib colour map.")
@click.option("--title", metavar="TEXT", help='In place of the spec\'s; "" for none.')
@click.option(
    "--contours", metavar="A,B,..|none", help="The levels of the labelled lines.  [default: a few round ones]"
)
@click.option("--mark", "marks", multiple=True, metavar="X=A,Y=B,label=TEXT", help="Mark a place. May be repeated.")
@click.option("--letters/--no-letters", default=None, help="Letter the panels.  [default: if there are several]")
@label_option
@click.option("--neutral", type=float, help="The value for no effect or no bias, where the model does not say it.")
@model_options
def command(
    words: tuple[str, ...],
    y: str | None,
    by: str | None,
    cmap: str | None,
    contours: str | None,
    marks: tuple[str, ...],
    output: str,
    situation: str | None,
    cell: str | None,
    model: str | None,
    **look: Any,
) -> None:
    """Draw a map or curves for a paper, straight from a model or from a result file.

    SOURCE is a result file, a spec or the name of a shipped grid. Without it, NAME=VALUE gives every parameter.
    An axis takes a range such as p_e=0:1 or p_d0=1e-4:0.1:log, and is computed as finely as print needs.

    \b
    Example:  jaxmis plot crit_rr_frac -x p_e -y se_e p_e=0:1 se_e=0.5:1 \\
                rr=2 p_d0=0.01 se_d=0.8 --situation I -o figure.pdf
    """
    from jaxmis.figures.curves import curves
    from jaxmis.figures.heatmaps import heatmap
    from jaxmis.figures.style import save
    from jaxmis.files.targets import FIGURE_SUFFIXES, check_target

    if (y and by) or ((cmap or contours) and not y):
        raise InputError("`--by` is for curves, and -y, `--cmap` and `--contours` are for heatmaps. Choose one kind.")
    source, names, pairs = split_words(words)
    target = check_target(output, suffixes=FIGURE_SUFFIXES, inputs=[source, model_file(model, pairs)])
    look["at"] = parse_slice(source, pairs, situation=situation, cell=cell, model=model)
    look["marks"] = [_mark(text, source, look["at"].get("model")) for text in marks]
    if y:
        figure = heatmap(source, names, y=y, cmap=cmap, contours=_levels(contours), **look)
    else:
        figure = curves(source, names, by=by, **look)
    save(figure, target)
    click.echo(f"Wrote {output}.")


def _levels(text: str | None) -> list[float] | str | None:
    if text is None or text.strip().lower() == "none":
        return text
    return [parse_number("`--contours`", part) for part in text.split(",")]


def _mark(text: str, source: str | None, model: Any) -> dict[str, Any]:
    """A comma starts a new entry only before a name and =, so a label may hold commas."""
    mark: dict[str, Any] = {}
    for entry in re.split(r",(?=\s*\w+\s*=)", text):
        name, _, value = entry.partition("=")
        if name.strip().lower() == "label":
            mark["label"] = value
        else:
            mark |= parse_slice(source, [entry], model=model)
    mark.pop("model", None)  # it was passed only to tell settings from parameters
    return mark
