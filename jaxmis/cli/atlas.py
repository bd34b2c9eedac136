from typing import Any

import click

from jaxmis.cli.arguments import force_option, json_option
from jaxmis.cli.report import echo_json


@click.command("atlas")
@click.option("-o", "--output", default="atlas", show_default=True, metavar="DIR")
@click.option("--resolution", default=1, show_default=True, help="N times as fine in three axes: N³ times the data.")
@click.option("--quick", is_flag=True, help="Coarse grids, for a first look or a test.")
@force_option
@click.option("--device", metavar="cpu|gpu|gpu:N", help="[default: the best present]")
@json_option
def command(output: str, as_json: bool, **options: Any) -> None:
    """Build the critical-covariance atlas: data, figures, tables, claims, index.html and atlas.pdf."""
    from jaxmis.atlases.build import atlas

    made = atlas(output, progress=True, **options)
    if as_json:
        echo_json(made)
    else:
        click.echo(f"{made['points']:,} points, {len(made['figures'])} figures. Open {made['index']} or {made['pdf']}.")
