from typing import Any

import click

from jaxmis.cli.arguments import (
    force_option,
    is_pair,
    json_option,
    model_file,
    model_options,
    parse_pairs,
)
from jaxmis.cli.report import echo_json, echo_table
from jaxmis.errors import InputError, RunError, listed


@click.command("run")
@click.argument("words", nargs=-1, metavar="[SPEC] [NAME=VALUE]...")
@click.option("-o", "--output", metavar="OUT.h5", help="The result file.")
@click.option("--dry-run", is_flag=True, help="Give the points, bytes and blocks, and compute nothing.")
@force_option
@click.option("--dtype", default="float64", metavar="float64|float32", show_default=True)
@click.option("--device", metavar="cpu|gpu|gpu:N", help="[default: the best present]")
@click.option("--max-memory", metavar="SIZE", help="Memory for the blocks in flight, such as 500MB.")
@click.option("--compress", is_flag=True, help="Store with gzip: smaller, and much slower.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on the Dask cluster with this scheduler.")
@model_options
@json_option
def command(
    words: tuple[str, ...],
    output: str | None,
    dry_run: bool,
    force: bool,
    compress: bool,
    situation: str | None,
    cell: str | None,
    model: str | None,
    as_json: bool,
    **engine: Any,
) -> None:
    """Compute a grid into an HDF5 file.

    SPEC is a TOML file or the name of a shipped grid; with no words at all, those are listed. NAME=VALUE
    gives or replaces a parameter: rr=2, rr=1.5,2,5, p_e=0.01:0.99:99 (the last is the count) or se_d=se_e.

    \b
    Example:  jaxmis run situation-1 -o under-reporting.h5
    """
    from jaxmis import sweep
    from jaxmis.files.targets import check_target
    from jaxmis.specs.parsing import parse_spec, shipped_grids
    from jaxmis.values import format_bytes

    if not words:
        raise InputError(
            f"give parameters as NAME=VALUE, a spec file, or one of the shipped grids: {listed(shipped_grids(), 99)}."
        )
    if output is None and not dry_run:
        raise InputError("say where the result goes with -o OUT.h5, or use --dry-run.")
    spec: str | dict[str, Any] = {}
    pairs = words
    if not is_pair(words[0]):
        spec, pairs = words[0], words[1:]
    parsed = parse_spec(spec, parse_pairs(pairs, situation=situation, cell=cell, model=model))
    executor = sweep.prepare(parsed, **engine)
    size = sweep.measure(executor.job)
    if not dry_run and output is not None:
        check_target(output, inputs=[model_file(model, pairs)])
        try:
            sweep.write(executor, output, force=force, compress=compress, progress=True)
        except KeyboardInterrupt:
            raise RunError("interrupted. The same command goes on from the last finished block.") from None
    if as_json:
        echo_json(size | {"path": None if dry_run else output})
        return
    amount = f"{size['points']:,} points, {format_bytes(size['bytes'])}"
    if compress:
        amount += " before compression"
    blocks = f"{size['blocks']:,} blocks"
    if size["blocks"] == 1:
        blocks = "1 block"
    if not dry_run:
        click.echo(f"Wrote {output}: {amount}, in {blocks}.")
        return
    click.echo(f"Would write {amount}, in {blocks}.\n")
    echo_table(size["axes"].items(), ("axis", "values"))
    echo_table(((name, ", ".join(axes)) for name, axes in size["outputs"].items()), ("output", "axes"))
