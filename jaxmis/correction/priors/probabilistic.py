"""Runs a probabilistic bias analysis, and reports, stores and draws it."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from jaxmis.correction.analysis import Analysis
from jaxmis.correction.failures import FAILURES
from jaxmis.correction.notes import Notes
from jaxmis.correction.point import at_point
from jaxmis.correction.priors.importance import importance
from jaxmis.correction.priors.sampling import Sampling
from jaxmis.correction.priors.simulation import simulate, summarize
from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.correction.searches.diagnosis import explain_refusal
from jaxmis.errors import InputError
from jaxmis.files.targets import FIGURE_SUFFIXES, check_distinct, check_target
from jaxmis.files.text import PathLike
from jaxmis.notes import Note

MANY_DISCARDED = 0.05
NOTABLY_NARROWER = 0.9


def over_priors(
    analysis: Analysis,
    values: Mapping[str, float],
    tipped: str | None,
    sampling: Sampling,
    *,
    path: PathLike | None,
    plot: PathLike | None,
    force: bool,
    labels: Mapping[str, str],
) -> CorrectedStudy:
    """The result at the priors' medians, which `values` holds, with the systematic and the total error."""
    draws_file = figure_file = None
    if path:
        draws_file = check_target(path, replace=force, suffixes=(".csv", ".h5"), inputs=analysis.sources)
    if plot:
        figure_file = check_target(plot, suffixes=FIGURE_SUFFIXES, inputs=analysis.sources)
    if draws_file and figure_file:
        check_distinct(draws_file, figure_file)

    fixed = {name: value for name, value in values.items() if name not in sampling.priors}
    with ThreadPoolExecutor(1) as pool:
        at_medians = pool.submit(at_point, analysis, values, tipped, must_hold=False)  # is traced while the draws run
        draws, audited = simulate(analysis, fixed, sampling, with_priors=bool(path or plot))
    if draws["discarded"].all():
        raise InputError(f"every draw was discarded. At the medians of the priors, {_why_none(analysis, values)}")

    result = at_medians.result()
    result.update(sampling.description | summarize(analysis, draws))
    estimator = analysis.estimator
    scales = {name: estimator.scales[name] for name in estimator.main_measures(values)}
    result["importance"] = importance(draws, sampling.priors, scales)
    result.notes.extend(_warnings(result))
    if draws_file:
        from jaxmis.store.draws import write_draws

        draws["discarded"] = draws["discarded"] > 0
        settings = sampling.description | {"parameters": {**fixed, **analysis.ties}}
        write_draws(draws_file, draws, settings, analysis.text, audited)
    if figure_file:
        from jaxmis.figures.studies import bias_analysis_figure
        from jaxmis.figures.style import save

        save(bias_analysis_figure(result, draws, labels), figure_file)
    return result


def _why_none(analysis: Analysis, values: Mapping[str, float]) -> str:
    outputs = analysis.at(values)
    if outputs["status"] != 0:
        return explain_refusal(analysis, values, outputs)
    return FAILURES["empty_cell"].cause


def _warnings(result: CorrectedStudy) -> Iterator[Note]:
    if result.discarded_share > MANY_DISCARDED:
        commonest = max(result.discarded_for, key=result.discarded_for.get)
        yield Notes.MANY_DISCARDED(discarded=result.discarded_in_words(), advice=FAILURES[commonest].advice)
    total, plain = result.interval(result.ratio, "total"), result.interval(result.ratio, "corrected")
    if plain.low > 0 and total.low > 0 and total.high / total.low < (plain.high / plain.low) ** NOTABLY_NARROWER:
        yield Notes.NARROW_TOTAL_ERROR()
