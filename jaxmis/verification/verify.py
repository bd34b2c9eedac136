"""Says whether a stored result is what its spec gives."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxmis import sweep
from jaxmis.errors import InputError, listed
from jaxmis.files.text import PathLike
from jaxmis.grid.summaries.job import SummaryJob
from jaxmis.models import ModelLike
from jaxmis.reports import Part, Result, Table
from jaxmis.specs.parsing import parse_spec
from jaxmis.store.reader import DAMAGE, damaged, load
from jaxmis.values import number
from jaxmis.verification.comparing import Findings, compare_draws, compare_grid, compare_summary
from jaxmis.verification.origin import stored_spec

if TYPE_CHECKING:
    import xarray as xr

MOST_POINTS = 10**10


class Verification(Result):
    agrees: bool
    points: int
    differing: dict[str, int]
    examples: dict[str, str]

    def _parts(self) -> Iterator[Part]:
        if self.agrees:
            yield f"The file agrees with NumPy, at all {self.points:,} points that were computed again."
            return
        yield f"The file does NOT agree with NumPy. Of {self.points:,} points that were computed again:"
        yield Table([(name, f"{count:,}") for name, count in self.differing.items()], ("output", "values that differ"))
        yield f"For example, {next(iter(self.examples.values()))}."
        yield "Do not use these outputs. Compute the file again, which audits it."


def verify(path: PathLike, *, model: ModelLike | None = None, points: int | None = None) -> Verification:
    """Compute a sample of a stored result again, in NumPy and with no compiler, and compare.

    Args:
        path: A file that `run` or `correct` wrote, in any release.
        model: The function that the file was computed from, if that is your own.
        points: About how many points to compute. By default, as many as take a few seconds.

    Returns:
        A dict of whether it `agrees`, the `points` computed, the count of `differing` values by output, and `examples`
        of those. Where it cannot tell, it raises an `InputError` with the reason.

    Notes:
        Of a grid, every output and the axes are compared, at up to 131,072 points by default. Of a summary, whole cells
        are, which also covers the adding up of a cell that spans several blocks; single points can refute it but not
        confirm it. Of a study's draws, the systematic results are computed again from the stored draws of the priors.

    Examples:
        >>> import jaxmis
        >>> verify(jaxmis.run("first", "first.h5", rr=2, force=True))["agrees"]
        True
    """
    if points is not None and not (1 <= number("points", points) <= MOST_POINTS and points % 1 == 0):
        raise InputError(f"points = {points} is not possible: give a whole number from 1 to {MOST_POINTS:,}.")
    with load(path) as data:
        try:
            findings = _compare(data, model, points and int(points))
        except InputError as error:
            raise InputError(f"cannot tell whether {path} is right: {error}") from None
        except DAMAGE as error:
            raise damaged(path, error) from None
    return Verification(
        agrees=not findings.differing,
        points=findings.points,
        differing=dict(findings.differing),
        examples=findings.examples,
    )


def _compare(data: "xr.Dataset", model: ModelLike | None, points: int | None) -> Findings:
    spec = stored_spec(data.attrs, model)
    if "priors" in spec:
        return compare_draws(data, spec, points)
    job = sweep.prepare(parse_spec(spec), data.attrs["dtype"], device="cpu").job
    if missing := [name for name in (*job.axes, *job.variables) if name not in data]:
        raise InputError(f"it lacks {listed(missing)}, which its spec gives.")
    if isinstance(job, SummaryJob):
        return compare_summary(data, job, points)
    return compare_grid(data, job, points)
