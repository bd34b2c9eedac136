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
from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.correction.searches.explaining import both_have_errors, with_independent_errors
from jaxmis.errors import InputError, listed
from jaxmis.files.targets import FIGURE_SUFFIXES, check_distinct, check_target
from jaxmis.files.text import PathLike
from jaxmis.notes import Note
from jaxmis.slices.labels import Labels, known_labels
from jaxmis.specs.parsing import parse_spec
from jaxmis.specs.spec import Spec

if TYPE_CHECKING:
    import xarray as xr

Answer: TypeAlias = "CorrectedStudy | xr.Dataset | Path"
GRID_KEYS = ("title", "outputs", "summarize_over")
OPEN_RANGE_COUNT = 5


@dataclass(frozen=True)
class Request:
    assumed: Assumptions
    sampling: Sampling
    grid_keys: Mapping[str, Any] = field(default_factory=dict)
    path: PathLike | None = None
    plot: PathLike | None = None
    paper: Path | None = None
    force: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)

    def _idle_options(self) -> Iterator[Note]:
        """These can change no number, and scripts pass them to every call. So they are named, and not refused."""
        if not self.assumed.priors and (self.sampling.draws, self.sampling.seed) != (DRAWS, 0):
            yield Notes.IDLE_DRAWS()
        if self.force and not self.path:
            yield Notes.IDLE_FORCE()

    def answer(self, analysis: Analysis) -> Answer:
        entries = self.assumed.at_medians
        if self.plot and not self.path:  # a figure chooses its own points, so its ranges need no count
            entries = {name: _with_count(entry) for name, entry in entries.items()}
        keys = {"title": "Corrected study", **self.grid_keys}
        spec = parse_spec(keys | {"model": analysis.as_model(), "parameters": entries})
        if self.labels and not (self.plot or self.paper):
            raise InputError("`--label` words a figure or a report. Add `--plot` or `--report`, or remove it.")
        if spec.axes:
            return self._over_ranges(analysis, spec)
        if self.grid_keys or (self.path and not self.assumed.priors):
            raise InputError("`-o` needs a prior or a range, and title, outputs and summarize_over a range. Add one.")

        analysis = replace(analysis, ties=self.assumed.ties)
        values = {name: value for name, value in spec.fixed.items() if name not in analysis.ties}
        labels = known_labels(self.labels, self._shown(analysis, spec))
        if self.assumed.priors:
            result = self._over_priors(analysis, values, labels)
        else:
            result = self._at_point(analysis, values, labels)
        result.notes.extend(self._idle_options())
        if self.paper:
            from jaxmis.correction.reporting.paper import write_paper

            write_paper(self.paper, result, labels)
        return result

    def _shown(self, analysis: Analysis, spec: Spec) -> list[str]:
        """The names that can take a label, where there is no range."""
        measures = [f"{name}_corrected" for name in analysis.estimator.main_measures(spec.fixed)]
        if self.assumed.priors and not self.paper:
            return measures
        if not self.paper:
            measures = [f"{analysis.estimator.ratio}_corrected"]
        return [*spec.fixed, self.assumed.tipped or "dependence", *measures]

    def _over_priors(self, analysis: Analysis, values: Mapping[str, float], labels: Labels) -> CorrectedStudy:
        tipped = self.assumed.tipped
        return over_priors(
            analysis, values, tipped, self.sampling, path=self.path, plot=self.plot, force=self.force, labels=labels
        )

    def _at_point(self, analysis: Analysis, values: Mapping[str, float], labels: Labels) -> CorrectedStudy:
        tipped = self.assumed.tipped
        if not self.plot:
            return at_point(analysis, values, tipped)
        if not tipped and not both_have_errors(analysis, values):
            raise InputError(
                "`--plot` needs something to vary: a tipping point, one or two ranges, a prior, or errors in both "
                "exposure and disease. Add one."
            )
        target = self._figure_file(analysis)
        result = at_point(analysis, values, tipped)
        if not tipped:
            analysis, values = with_independent_errors(analysis, values)
        from jaxmis.correction.plotting import tipping_curve
        from jaxmis.figures.style import save

        name, measure = tipped or "dependence", analysis.estimator.ratio
        save(tipping_curve(analysis, values, name, measure=measure, labels=labels), target)
        return result

    def _over_ranges(self, analysis: Analysis, spec: Spec) -> "xr.Dataset | Path":
        from jaxmis.correction.ranges import over_ranges

        if self.assumed.priors or self.assumed.tipped or self.paper:
            raise InputError(
                f"a range, as for {listed(spec.axes)}, makes a grid: it takes no prior, tipping point or report."
            )
        if self.plot:
            self._plot_ranges(analysis, spec)
        return over_ranges(analysis, spec, self.path, force=self.force, notes=self._idle_options())

    def _plot_ranges(self, analysis: Analysis, spec: Spec) -> None:
        if len(spec.axes) > 2 or spec.summarize_over:
            raise InputError(
                "`--plot` draws one range or two, and no summary. Store the grid with `-o`, and use jaxmis plot."
            )
        target, measure = self._figure_file(analysis), self._plotted_measure(analysis, spec)
        labels = known_labels(self.labels, [*self.assumed.entries, f"{measure}_corrected"])
        from jaxmis.correction.plotting import curve_over_range, study_map
        from jaxmis.figures.style import save

        if len(spec.axes) == 1:
            if "title" in self.grid_keys and not self.path:
                raise InputError("a tipping curve has no title. Remove it, or word its axes with `--label`.")
            figure = curve_over_range(replace(analysis, ties=self.assumed.ties), spec, measure=measure, labels=labels)
        else:
            title = self.grid_keys.get("title")
            figure = study_map(
                analysis, self.assumed.entries, list(spec.axes), measure=measure, labels=labels, title=title
            )
        save(figure, target)

    def _figure_file(self, analysis: Analysis) -> Path:
        assert self.plot is not None
        target = check_target(self.plot, suffixes=FIGURE_SUFFIXES, inputs=analysis.sources)
        if self.path:
            check_distinct(check_target(self.path, replace=self.force, inputs=analysis.sources), target)
        return target

    def _plotted_measure(self, analysis: Analysis, spec: Spec) -> str:
        if "outputs" not in self.grid_keys:
            return analysis.estimator.ratio
        measures = {f"{name}_corrected": name for name in analysis.estimator.reported}
        first = next(iter(spec.outputs))
        if first not in measures:
            raise InputError(f"`--plot` draws the first of the outputs, which must be one of {listed(measures)}.")
        return measures[first]


def _with_count(entry: Any) -> Any:
    if isinstance(entry, Mapping) and not {"num", "step"} & {str(key).lower() for key in entry}:
        return {**entry, "num": OPEN_RANGE_COUNT}
    return entry
