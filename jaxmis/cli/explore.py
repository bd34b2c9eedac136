import click

from jaxmis.cli.arguments import is_pair, model_options, parse_pairs
from jaxmis.errors import InputError


@click.command("explore")
@click.argument("words", nargs=-1, metavar="[SPEC] [NAME=VALUE]...")
@click.option("-o", "--output", default="explorer.html", show_default=True, metavar="PAGE.html")
@model_options
def command(words: tuple[str, ...], output: str, **options: str | None) -> None:
    """Write one web page with sliders and a live map, for a colleague who has no Python.

    A value is where a slider starts, and a range such as p_e=0:0.5 is how far it goes. The first two ranges are the
    map's axes. With the default model, the page also corrects a study's four counts.
    """
    from jaxmis.explorer.page import explore

    sources = [word for word in words if not is_pair(word)]
    if sources[1:]:
        raise InputError(f"expected one spec and then NAME=VALUE, but found {sources[1]!r} too.")
    spec = next(iter(sources), None)
    explore(spec, output, **parse_pairs(filter(is_pair, words), **options))
    click.echo(f"Wrote {output}. Open it in a browser.")
