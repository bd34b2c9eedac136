"""Runs a probabilistic bias analysis, and reports, stores and draws it."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from jaxmis.errors import InputError
from jaxmis.files.targets import FIGURE_SUFFIXES, check_distinct, check_target
from jaxmis.files.text import PathLike
from jaxmis.store.draws import write_draws
from jaxmis.studies.correction.analysis import Analysis
from jaxmis.studies.correction.diagnosis import explain_refusal
from jaxmis.studies.correction.point import at_point
from jaxmis.studies.correction.result import CorrectedStudy
from jaxmis.studies.priors.families import Sampling
from jaxmis.studies.priors.simulation import check_reclassifying, simulate, summarize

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
) -> CorrectedStudy:
    """The result at the priors' medians, which `values` holds, with the systematic and the total error."""
    if sampling.total_error == "episensr":
        check_reclassifying(analysis, analysis.with_ties(values))
    draws_file = check_target(path, replace=force, suffixes=(".csv", ".h5"), inputs=analysis.sources) if path else None
    figure_file = check_target(plot, suffixes=FIGURE_SUFFIXES, inputs=analysis.sources) if plot else None
    if draws_file and figure_file:
        check_distinct(draws_file, figure_file)

    fixed = {name: value for name, value in values.items() if name not in sampling.priors}
    with ThreadPoolExecutor(1) as pool:
        at_medians = pool.submit(at_point, analysis, values, tipped, must_hold=False)  # compiles while the draws run
        samples, audited = simulate(analysis, fixed, sampling, with_priors=bool(path or plot))
    if samples["discarded"].all():
        found = analysis.at(values)
        why = explain_refusal(analysis, values, found) if found["status"][0] else "a cell is 0 or nearly so."
        raise InputError(f"every draw was discarded. At the medians of the priors, {why}")

    priors = {name: prior.text for name, prior in sampling.priors.items()}
    settings = {"draws": sampling.draws, "seed": sampling.seed, "correlation": sampling.correlation, "priors": priors}
    settings |= {"correlated": sampling.correlated_pairs, "total_error": sampling.total_error}
    result = at_medians.result()
    result.update(settings | summarize(samples, analysis.level))
    result.notes.extend(_warnings(result))
    if draws_file:
        samples["discarded"] = samples["discarded"] > 0
        write_draws(draws_file, samples, settings | {"parameters": {**fixed, **analysis.ties}}, analysis.text, audited)
    if figure_file:
        from jaxmis.figures.studies import bias_analysis_figure
        from jaxmis.figures.style import save

        save(bias_analysis_figure(result, samples), figure_file)
    return result


def _warnings(result: CorrectedStudy) -> Iterator[str]:
    if result.discarded_share > MANY_DISCARDED:
        yield (
            f"Warning: of the draws, {result.discarded_in_words()}. The results reflect only the rest. "
            f"{_advice(result.discarded_for)}"
        )
    ratio = "rr" if result.design == "cohort" else "or"
    _, total_low, total_high = result[f"{ratio}_total"]
    plain_low, plain_high = result[f"{ratio}_corrected_ci"]
    if plain_low > 0 and total_low > 0 and total_high / total_low < (plain_high / plain_low) ** NOTABLY_NARROWER:
        yield (
            "Warning: the interval for total error is narrower than the plain one at the priors' medians. The draws "
            "can understate random error where a classification is poor, so report the wider interval."
        )


def _advice(discarded_for: Mapping[str, float]) -> str:
    commonest = max(discarded_for, key=discarded_for.__getitem__)
    if commonest == "covariance_out_of_range":
        return "Give the covariance as a share of its bound, such as cov_frac, which follows the accuracies."
    if commonest in ("negative_cell", "empty_cell"):
        return (
            "Either the priors reach errors that these data rule out, and should be narrowed, or a count is too small "
            "for this method."
        )
    return "Narrow the priors."
