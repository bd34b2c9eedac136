import click

from jaxmis.cli.arguments import json_option, load_model
from jaxmis.cli.report import echo_json


@click.command("verify")
@click.argument("file")
@click.option("--model", metavar="FILE.py:FUNCTION", help="Your own model, if the file was computed from one.")
@click.option("--points", type=int, help="About how many points to compute.  [default: a few seconds' worth]")
@json_option
def command(file: str, model: str | None, points: int | None, as_json: bool) -> None:
    """Check a result file, by computing a sample of it again in NumPy.

    Exits 0 if they agree, 1 if they do not, and 2 if it cannot tell.
    """
    from jaxmis.verification.verify import verify

    result = verify(file, model=load_model(model), points=points)
    if as_json:
        echo_json(result)
    else:
        click.echo(result)
    if not result.agrees:
        click.get_current_context().exit(1)
