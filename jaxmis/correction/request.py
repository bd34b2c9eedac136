"""What a user asks of the correction. The form of the assumptions decides: numbers, priors or ranges."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.assumptions import Assumptions
from jaxmis.correction.notes import Notes
from jaxmis.correction.point import at_point
from jaxmis.correction.priors.probabilistic import over_priors
from jaxmis.correction.priors.sampling import DRAWS, Sampling
from jaxmis.correction.result import CorrectedStudy
from jaxmis.errors import InputError, listed
from jaxmis.files.text import PathLike
from jaxmis.notes import Note
from jaxmis.specs.parsing import parse_spec

if TYPE_CHECKING:
    import xarray as xr

Answer: TypeAlias = "CorrectedStudy | xr.Dataset | Path"
GRID_KEYS = ("title", "outputs", "summarize_over")


@dataclass(frozen=True)
class Request:
    assumed: Assumptions
    sampling: Sampling
    grid_keys: Mapping[str, Any] = field(default_factory=dict)
    path: PathLike | None = None
    plot: PathLike | None = None
    paper: Path | None = None
    force: bool = False

    def _idle_options(self) -> Iterator[Note]:
        """These can change no number, and scripts pass them to every call. So they are named, and not refused."""
        if not self.assumed.priors and (self.sampling.draws, self.sampling.seed) != (DRAWS, 0):
            yield Notes.IDLE_DRAWS()
        if self.force and not self.path:
            yield Notes.IDLE_FORCE()

    def answer(self, analysis: Analysis) -> Answer:
        assumed = self.assumed
        spec = parse_spec(
            {
                "title": "Corrected study",
                **self.grid_keys,
                "model": analysis.as_model(),
                "parameters": assumed.at_medians,
            }
        )
        if spec.axes:
            if assumed.priors or assumed.tipped or self.plot or self.paper:
                raise InputError(
                    f"a range, as for {listed(spec.axes)}, makes a grid: it takes no prior, tipping point, plot or "
                    "report."
                )
            from jaxmis.correction.ranges import over_ranges

            return over_ranges(analysis, spec, self.path, force=self.force, notes=self._idle_options())

        if self.grid_keys or (not assumed.priors and (self.path or self.plot)):
            raise InputError("`-o` needs a prior or a range, `--plot` a prior, and outputs a range. Add one.")
        analysis = replace(analysis, ties=assumed.ties)
        values = {name: value for name, value in spec.fixed.items() if name not in analysis.ties}
        if assumed.priors:
            result = over_priors(
                analysis, values, assumed.tipped, self.sampling, path=self.path, plot=self.plot, force=self.force
            )
        else:
            result = at_point(analysis, values, assumed.tipped)
        result.notes.extend(self._idle_options())
        if self.paper:
            from jaxmis.correction.paper import write_paper

            write_paper(self.paper, result)
        return result
