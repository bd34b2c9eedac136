"""The command line: one thin file a command. Each imports its work late, so that --help is instant."""

from typing import Any, NoReturn

import click

from jaxmis.cli import (
    atlas,
    attribute,
    check,
    correct,
    eval,
    explore,
    fit,
    formula,
    info,
    plot,
    run,
    signs,
    strata,
    table,
    verify,
)
from jaxmis.errors import InputError, RunError
from jaxmis.version import __version__
from jaxmis.wording import in_the_shell

NO_VERDICT = {"check": 3, "verify": 2}
"""The commands whose exit status 1 is a verdict, each with the status that it gives to a failure."""
INTERRUPTED = 130


class Commands(click.Group):
    """Turns refusals and failures into one message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with in_the_shell():
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except InputError as error:
            _fail(ctx, str(error), 2)
        except (RunError, MemoryError) as error:
            _fail(ctx, str(error) or "out of memory.", NO_VERDICT.get(str(ctx.invoked_subcommand), 1))
        except BaseException as error:
            # Python and click end all of these with 1, as may a sys.exit in a user's model. A verdict uses ctx.exit.
            if ctx.invoked_subcommand not in NO_VERDICT:
                raise
            if isinstance(error, KeyboardInterrupt):
                _fail(ctx, "interrupted.", INTERRUPTED)
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            _fail(ctx, f"{ctx.invoked_subcommand} failed, with no verdict. {cause}", NO_VERDICT[ctx.invoked_subcommand])

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def _fail(ctx: click.Context, message: str, status: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    ctx.exit(status)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="jaxmis")
def main() -> None:
    """How errors in exposure and disease, correlated or not, bias the attributable (PAF) and relative risk.

    \b
    A paper's OR:    jaxmis correct --published "OR 1.6 (1.29 to 1.99)" \\
                       p_e_recorded=0.25 p_d_recorded=0.15 se_e=0.8 se_d=0.8
    A figure:        jaxmis plot regime -x cov_frac -y se_e se_e=0.5:1 \\
                       rr=1.5 p_e=0.3 p_d0=0.05 se_d=0.8 -o figure.pdf
    Your data file:  jaxmis correct study.xlsx --exposure smoking --disease ill se_e=0.8
    Your own model:  add --model FILE.py:FUNCTION to plot, check, signs, explore or run
    In a notebook:   import jaxmis; help(jaxmis.correct)

    Exit status: 0 done; 1 a wrong claim or file, or a failed run; 2 bad input; 3 check failed.
    """


for _module in (
    eval,
    run,
    info,
    verify,
    check,
    signs,
    formula,
    plot,
    table,
    explore,
    atlas,
    correct,
    strata,
    attribute,
    fit,
):
    main.add_command(_module.command)
