"""A methods paragraph and a table of a bias analysis, for a paper."""

import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from jaxmis.errors import listed
from jaxmis.files.atomic import write_text
from jaxmis.files.markup import FORMATS, escape, render_table
from jaxmis.reports import percent, show
from jaxmis.studies.correction.result import CorrectedStudy
from jaxmis.studies.study import COUNTS
from jaxmis.tables.reading import amounts_in_words
from jaxmis.theory.biases import CONFOUNDER, SELECTION
from jaxmis.theory.correction import PARAMETERS
from jaxmis.theory.recording import ACCURACIES, DEPENDENCE, by_group
from jaxmis.validation.design import ASSUMPTIONS
from jaxmis.validation.estimates import tests_in_words
from jaxmis.version import __version__

SOURCES = {
    "Fox et al. 2021": "Fox MP, MacLehose RF, Lash TL. Applying Quantitative Bias Analysis to Epidemiologic Data. "
    "2nd ed. Springer; 2021.",
    "Greenland 1987": "Greenland S. Variance estimators for attributable fraction estimates consistent in both large "
    "strata and sparse data. Stat Med. 1987;6:701-708.",
    "Tenenbein 1970": "Tenenbein A. A double sampling scheme for estimating from binomial data with "
    "misclassifications. J Am Stat Assoc. 1970;65:1350-1361.",
    "VanderWeele and Ding 2017": "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: introducing "
    "the E-value. Ann Intern Med. 2017;167:268-274.",
    "Vogel 2002": "Vogel C. Analyse von Missklassifikationseffekten auf das attributable Risiko. Dissertation, "
    "Universität Dortmund; 2002.",
}
TOTAL_ERROR = {
    "delta": "For total error, each draw got normal noise with its own delta-method standard error.",
    "episensr": "For total error, each draw reclassified the people at random, and got normal noise with the standard "
    "error of that table (Fox et al. 2021).",
}


def write_paper(path: Path, result: CorrectedStudy) -> None:
    """As Markdown, or as LaTeX to be included in a document."""
    style = FORMATS[path.suffix.lower()]
    methods = " ".join(_methods(result))
    warnings = [note for note in result["notes"] if note.startswith("Warning")]
    cited = [source for key, source in SOURCES.items() if key in methods]

    def heading(text: str) -> str:
        return f"## {text}" if style == "markdown" else rf"\subsection*{{{text}}}"

    parts = [heading("Bias analysis"), escape(methods, style), _table(result, style).rstrip()]
    parts += [heading("To resolve before publishing"), *(escape(each, style) for each in warnings)] if warnings else []
    parts += [heading("References"), *(escape(source, style) for source in cited)]
    write_text(path, "\n\n".join(parts) + "\n")


def _values(result: CorrectedStudy, names: Collection[str]) -> str:
    def value(name: str) -> str:
        if leader := result["ties"].get(name):
            return f"equal to the {PARAMETERS[leader].long_name}"
        return result.get("priors", {}).get(name) or show(result["parameters"][name], 6)

    return "; ".join(f"{PARAMETERS[name].long_name}, {value(name)}" for name in result["parameters"] if name in names)


def _people(result: CorrectedStudy) -> Iterator[str]:
    total = math.fsum(stratum[name] for stratum in result["observed_cells"] for name in COUNTS)
    size = f"{total:,.10g} people"
    if result["weighted"]:
        size = f"weighted records, with a total of {total:,.10g}"
    yield (
        f"We made a quantitative bias analysis (Fox et al. 2021) of a {result['design']} study of {size}, with "
        f"jaxmis {__version__}."
    )
    if left_out := result["understood"].get("left_out"):
        reasons = (f"{_amount(result, entry)} where {entry['reason']}" for entry in left_out)
        yield f"We left out {'; '.join(reasons)}."


def _amount(result: CorrectedStudy, left_out: Mapping[str, Any]) -> str:
    return f"{left_out['rows']:,} of the records" if result["weighted"] else amounts_in_words(left_out["amounts"])


def _methods(result: CorrectedStudy) -> Iterator[str]:
    strata, given = result["observed_cells"], result["parameters"]
    yield from _people(result)
    if len(strata) > 1:
        yield from _strata(result)
    if "prevalences" in result:
        pairs = zip(strata, result["prevalences"], strict=True)
        values = "; ".join(f"{stratum['stratum']}, {show(prevalence, 6)}" for stratum, prevalence in pairs)
        yield f"Each stratum was weighted to its source population by its prevalence of recorded disease ({values})."
    elif "prevalence" in given:
        yield f"The sample was weighted to its source population ({_values(result, ['prevalence'])})."
    elif result["design"] != "cohort":
        yield "The attributable risk assumes a rare disease."
    yield from _validation(result["validation"]) if "validation" in result else _assumed_errors(result)
    if set(given) & set(SELECTION):
        others = "" if set(SELECTION) <= set(given) else " Any other was taken as 1."
        yield (
            "Selection was taken to depend on true exposure and disease, and not on their records. We divided each "
            f"true cell by its chance of selection: {_values(result, SELECTION)}.{others}"
        )
    if set(given) & set(CONFOUNDER):
        measure = (
            "a risk ratio"
            if result["design"] == "cohort"
            else "an odds ratio, and the prevalences are those of controls"
        )
        yield (
            f"We stratified by an unmeasured binary confounder: {_values(result, CONFOUNDER)}. Its effect, the same in "
            f"the exposed and the unexposed, is {measure}."
        )
    if len(result["steps"]) > 1:
        yield "The corrections were made in this order, each on the result of the last."
    yield from _uncertainty(result)
    yield from filter(None, [result.tipping_in_words()])


def _strata(result: CorrectedStudy) -> Iterator[str]:
    covariates = result["understood"].get("strata")
    by = f" of {listed(covariates, 30)}" if covariates else ""
    yield f"Ratios were pooled over {len(result['observed_cells']):,} strata{by} by the Mantel-Haenszel method."
    if result["ar_estimator"] == "mantel_haenszel":
        yield "The attributable risk is from the pooled ratio and the exposed share of the cases (Greenland 1987)."
    else:
        yield "The attributable risk is the mean of the strata's own, weighted by their cases."


def _assumed_errors(result: CorrectedStudy) -> Iterator[str]:
    errors = [name for name in result["parameters"] if PARAMETERS[name].errors_in]
    if result.get("covariate_matrix"):
        yield "Errors in the strata were corrected with a given misclassification matrix."
    if not errors:
        yield "Exposure and disease were taken as recorded without error."
        return
    yield (
        f"We corrected for misclassification with these values: {_values(result, errors)}. Any other accuracy was "
        "taken as 1."
    )
    by_groups = {part for name in ACCURACIES for part in by_group(name)}
    if set(errors) & set(ACCURACIES):
        yield f"{'Other accuracies' if set(errors) & by_groups else 'The accuracies'} were taken as non-differential."
    if any(PARAMETERS[name].kind in DEPENDENCE for name in errors):
        if {"cov", "cov_frac"} & set(errors):
            yield f"The covariance is that of true cell {result['cell']} (disease, exposure)."
        yield "In other cells the two errors were taken as independent (Vogel 2002)."
    elif {("exposure",), ("disease",)} <= {PARAMETERS[name].errors_in for name in errors}:
        yield "The errors in exposure and in disease were taken as independent."


def _validation(about: Mapping[str, Any]) -> Iterator[str]:
    origin = "of the study's own people, taken as chosen at random within recorded cells (Tenenbein 1970)"
    if about["design"] == "external":
        origin = (
            "other people, taken as sampled at random or on their true values but not on their records, and as having "
            "the study's errors"
        )
    found = about["errors"]
    estimates = "; ".join(
        f"{PARAMETERS[name].long_name}, {show(found[name], 3)} ({show(found[f'{name}_ci'], 3)})"
        for name in found
        if f"{name}_ci" in found and not name.endswith("_frac")
    )
    yield (
        f"Errors in {' and '.join(about['validated'])} were estimated by maximum likelihood from "
        f"{about['people_validated']:,.10g} {origin}."
    )
    assumed = ["the validating measure has no error", *(ASSUMPTIONS[word] for word in about["assumed"])]
    assumed += [
        f"{variable} was recorded without error" for variable in {"exposure", "disease"} - set(about["validated"])
    ]
    yield f"We assumed that {', and that '.join(assumed)}. The estimates were: {estimates}."
    yield from tests_in_words(about["tests"])
    if about["on_boundary"]:
        yield (
            "For each kind of error that was never seen, one person who made it was added in estimating the variances."
        )


def _intervals(result: CorrectedStudy) -> Iterator[str]:
    if result["weighted"]:
        yield "No intervals for random error are given, since the weights alone do not determine them."
        return
    yield f"Intervals ({percent(result['level'])}) are from the delta method on the log scale."
    if "validation" in result:
        yield "They include the validation sample's uncertainty, and take any other bias parameter as known."
    else:
        yield "They take each bias parameter as known."


def _simulation(result: CorrectedStudy) -> Iterator[str]:
    yield (
        f"The corrected rows are at the priors' medians. The simulation made {result['draws']:,} draws (seed "
        f"{result['seed']}), of which {result.discarded_in_words()}."
    )
    yield from result.correlation_in_words(lambda name: f"the {PARAMETERS[name].long_name}")
    if not result["weighted"]:
        yield TOTAL_ERROR[result["total_error"]]


def _uncertainty(result: CorrectedStudy) -> Iterator[str]:
    yield from _intervals(result)
    if "draws" in result:
        yield from _simulation(result)
    ratio = "or" if math.isnan(result["rr_corrected"]) else "rr"
    if (ends := result[f"{ratio}_any_dependence"]) and ends[0] < ends[1]:
        yield (
            "With the same accuracies and any dependence between the errors (Vogel 2002), the corrected "
            f"{ratio.upper()} lies from {show(ends, 3)}."
        )
    if math.isfinite(result["e_value"]):
        sentence = f"The E-value (VanderWeele and Ding 2017) of the final estimate is {show(result['e_value'], 3)}"
        if math.isfinite(result["e_value_ci"]):
            sentence += f", and that of its interval {show(result['e_value_ci'], 3)}"
        if ratio == "or":
            sentence += ", taking the OR for the RR"
        yield f"{sentence}."


def _table(result: CorrectedStudy, style: str) -> str:
    names = [name for name in ("rr", "or", "ar") if name != "rr" or not math.isnan(result["rr_observed"])]
    rows = {"Observed": [[result[f"{name}_observed"], *result[f"{name}_observed_ci"]] for name in names]}
    for position, step in enumerate(result["steps"]):
        words = f"{'Also corrected' if position else 'Corrected'} for {step['step']}"
        rows[words] = [[step[name], *step[f"{name}_ci"]] for name in names]
    for kind in ("systematic", "total") if "draws" in result else ():
        rows[f"Simulation, {kind} error"] = [result[f"{name}_{kind}"] for name in names]

    def cell(name: str, numbers: list[float]) -> str:
        words = ["undefined" if math.isnan(x) else f"{x:z.{3 if name == 'ar' else 2}f}" for x in numbers]
        return words[0] if math.isnan(numbers[1]) else "{} ({} to {})".format(*words)

    header = ["", *(f"{name.upper()} ({percent(result['level'])} interval)" for name in names)]
    return render_table(header, [[words, *map(cell, names, row)] for words, row in rows.items()], style)
