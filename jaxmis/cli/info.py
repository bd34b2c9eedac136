import click

from jaxmis.cli.arguments import json_option
from jaxmis.cli.report import echo_json, echo_table


@click.command("info")
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> None:
    """Describe a result file: axes, outputs, status counts and provenance."""
    from jaxmis.specs.spec import stored_settings
    from jaxmis.store.reader import info
    from jaxmis.values import format_bytes

    found = info(file)
    if as_json:
        echo_json(found)
        return
    spec = found["spec"]
    click.echo(f"{found['title']}\n{found['points']:,} points in {format_bytes(found['bytes'])}\n")
    settings = {"model": spec["model"], **stored_settings(spec)}
    others = {name: value for name, value in spec["parameters"].items() if name not in found["axes"]}
    others |= dict.fromkeys(spec.get("summarize_over", ()), "summarized")
    echo_table((settings | others).items(), digits=12)
    echo_table(
        ([name, *axis.values()] for name, axis in found["axes"].items()),
        ("axis", "values", "first", "last"),
        8,
    )
    outputs = ((name, ", ".join(o["axes"]), o["long_name"]) for name, o in found["outputs"].items())
    echo_table(outputs, ("output", "axes", "meaning"))
    counts = ((name, f"{n:,}", f"{n / found['points']:.1%}") for name, n in found["status_counts"].items())
    echo_table(counts, ("status", "points", "share"))
    echo_table(found["provenance"].items())
