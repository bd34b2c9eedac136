import click

from jaxmis.cli.arguments import json_option, load_model, model_file, model_option
from jaxmis.cli.report import echo_json


@click.command("check")
@click.argument("claims", required=False, metavar="[CLAIMS.toml]")
@click.option("-o", "--output", metavar="REPORT.md|.tex", help="Write a report with every certificate.")
@click.option("--time-limit", type=float, help="Cap each claim's proof, in seconds. Over 10 allows more work.")
@click.option("--certificates", is_flag=True, help="Print the certificates, even of a long list of claims.")
@model_option
@json_option
def command(
    claims: str | None,
    output: str | None,
    time_limit: float | None,
    certificates: bool,
    model: str | None,
    as_json: bool,
) -> None:
    """Prove or refute claims about bounds, signs and monotonicity.

    With no file, checks the catalogue of Vogel (2002). "literature" names the built-in claims from other
    papers; "dependence", "levels" and "two-exposures" our own; and "counterexamples" the false ones.
    Exits 1 if a claim is refuted, and 3 if the check itself fails.
    """
    from jaxmis.claims.reporting.report import render_report
    from jaxmis.claims.verdict import check
    from jaxmis.files.atomic import write_text
    from jaxmis.files.markup import FORMATS
    from jaxmis.files.targets import check_target

    target = None
    if output:
        target = check_target(output, suffixes=(".md", ".tex"), inputs=[claims, model_file(model)])
    results = check(claims, model=load_model(model), time_limit=time_limit, progress=True)
    if target:
        write_text(target, render_report(results, FORMATS[target.suffix.lower()]))
    if as_json:
        echo_json(results)
    elif certificates:
        click.echo(results.in_full())
    else:
        click.echo(str(results))
    if any(result["verdict"] == "refuted" for result in results):
        click.get_current_context().exit(1)
