"""A methods paragraph and a table of a bias analysis, for a paper."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path

from jaxmis.correction.reporting.result import KINDS_OF_DRAWS, CorrectedStudy
from jaxmis.files import latex
from jaxmis.files.atomic import write_text
from jaxmis.files.markup import FORMATS, escape, render_table
from jaxmis.inference.intervals import Interval
from jaxmis.reports import percent, show
from jaxmis.slices.labels import Labels
from jaxmis.theory.biases import CONFOUNDER, SELECTION
from jaxmis.theory.fourfold import MEASURES
from jaxmis.theory.recording import ACCURACIES, DEPENDENCE, is_differential

SOURCES = {
    "Bruzzi et al. 1985": "Bruzzi P, Green SB, Byar DP, Brinton LA, Schairer C. Estimating the population attributable "
    "risk for multiple risk factors using case-control data. Am J Epidemiol. 1985;122:904-914.",
    "Fox et al. 2021": "Fox MP, MacLehose RF, Lash TL. Applying Quantitative Bias Analysis to Epidemiologic Data. "
    "2nd ed. Springer; 2021.",
    "Greenland 1987": "Greenland S. Variance estimators for attributable fraction estimates consistent in both large "
    "strata and sparse data. Stat Med. 1987;6:701-708.",
    "Lyles and Lin 2010": "Lyles RH, Lin J. Sensitivity analysis for misclassification in logistic regression via "
    "likelihood methods and predictive value weighting. Stat Med. 2010;29:2297-2309.",
    "Tenenbein 1970": "Tenenbein A. A double sampling scheme for estimating from binomial data with "
    "misclassifications. J Am Stat Assoc. 1970;65:1350-1361.",
    "VanderWeele and Ding 2017": "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: introducing "
    "the E-value. Ann Intern Med. 2017;167:268-274.",
    "VanderWeele 2020": "VanderWeele TJ. Optimal approximate conversions of odds ratios and hazard ratios to risk "
    "ratios. Biometrics. 2020;76:746-752.",
    "Vogel 2002": "Vogel C. Analyse von Missklassifikationseffekten auf das attributable Risiko. Dissertation, "
    "Universität Dortmund; 2002.",
}
TOTAL_ERROR = {
    "delta": "For total error, each draw got normal noise with its own delta-method standard error.",
    "episensr": "For total error, each draw reclassified the people at random, and got normal noise with the standard "
    "error of that table (Fox et al. 2021).",
}


def write_paper(path: Path, result: CorrectedStudy, labels: Labels) -> None:
    """As Markdown, or as LaTeX to be included in a document."""
    style = FORMATS[path.suffix.lower()]
    methods = " ".join(_methods(result, labels))
    parts = [_heading("Bias analysis", style), escape(methods, style), _table(result, style, labels).rstrip()]
    warnings = [escape(note, style) for note in result.notes if note.is_warning]
    if warnings:
        parts += [_heading("To resolve before publishing", style), *warnings]
    parts.append(_heading("References", style))
    parts += [escape(source, style) for key, source in SOURCES.items() if key in methods]
    source = "\n\n".join(parts) + "\n"
    if style == "latex":
        latex.warn_of_unknown_characters(source)
    write_text(path, source)


def _heading(text: str, style: str) -> str:
    if style == "markdown":
        return f"## {text}"
    return rf"\subsection*{{{text}}}"


def _words(result: CorrectedStudy, name: str, labels: Labels) -> str:
    return labels.get(name, result.bias_parameters[name].long_name)


def _values(result: CorrectedStudy, names: Collection[str], labels: Labels) -> str:
    def value(name: str) -> str:
        if name in result.ties:
            return f"equal to the {_words(result, result.ties[name], labels)}"
        if name in result.get("priors", {}):
            return str(result["priors"][name])
        return show(result.parameters[name], 6)

    given = [name for name in result.parameters if name in names]
    return "; ".join(f"{_words(result, name, labels)}, {value(name)}" for name in given)


def _methods(result: CorrectedStudy, labels: Labels) -> Iterator[str]:
    given = result.parameters.keys()
    yield from result.methods_of_estimator()
    if "prevalence" in given:
        yield f"The sample was weighted to its source population ({_values(result, ['prevalence'], labels)})."
    elif not result.has_risks and "ar" in result.labels():
        yield "The attributable risk assumes a rare disease."
    if "validation" in result:
        from jaxmis.validation.reporting import validation_methods

        yield from validation_methods(result["validation"])
    else:
        yield from _assumed_errors(result, labels)
    if given & SELECTION.keys():
        yield from _selection(result, labels)
    if given & CONFOUNDER.keys():
        yield _confounder(result, labels)
    if len(result.steps) > 1:
        yield "The corrections were made in this order, each on the result of the last."
    yield from _intervals(result)
    if "draws" in result:
        yield from _simulation(result, labels)
    yield from _robustness(result)
    if result.tipped:
        yield result.tipping_in_words()
    if "explained_at" in result:
        yield result.explanation_in_words()


def _selection(result: CorrectedStudy, labels: Labels) -> Iterator[str]:
    yield (
        "Selection was taken to depend on true exposure and disease, and not on their records. We divided each true "
        f"cell by its chance of selection: {_values(result, SELECTION, labels)}."
    )
    if SELECTION.keys() - result.parameters.keys():
        yield "Any other was taken as 1."


def _confounder(result: CorrectedStudy, labels: Labels) -> str:
    measure = "a risk ratio"
    if result.ratio == "or":
        measure = "an odds ratio, and the prevalences are those of controls"
    return (
        f"We stratified by an unmeasured binary confounder: {_values(result, CONFOUNDER, labels)}. Its effect, the "
        f"same in the exposed and the unexposed, is {measure}."
    )


def _assumed_errors(result: CorrectedStudy, labels: Labels) -> Iterator[str]:
    errors = [name for name in result["parameters"] if result.bias_parameters[name].errors_in]
    if result.get("covariate_matrix"):
        yield "Errors in the strata were corrected with a given misclassification matrix."
    if not errors:
        yield "Exposure and disease were taken as recorded without error."
        return
    yield (
        f"We corrected for misclassification with these values: {_values(result, errors, labels)}. Any other "
        "accuracy was taken as 1."
    )
    if set(errors) & set(ACCURACIES):
        if is_differential(errors):
            yield "Other accuracies were taken as non-differential."
        else:
            yield "The accuracies were taken as non-differential."
    if "dependence" in errors:
        yield (
            "In each true cell, the joint distribution of the two errors was a mixture of independence and of a "
            "Fréchet bound, whose weight is the size of the dependence."
        )
    elif any(result.bias_parameters[name].kind in DEPENDENCE for name in errors):
        if {"cov", "cov_frac", "cov_corr"} & set(errors):
            yield f"The covariance is that of true cell {result['cell']} (disease, exposure)."
        yield "In other cells the two errors were taken as independent (Vogel 2002)."
    elif {("exposure",), ("disease",)} <= {result.bias_parameters[name].errors_in for name in errors}:
        yield "The errors in exposure and in disease were taken as independent."


def _intervals(result: CorrectedStudy) -> Iterator[str]:
    if not result.has_intervals:
        if result.get("weighted"):
            yield "No intervals for random error are given, since the weights alone do not determine them."
        return
    yield f"Intervals ({percent(result['level'])}) are from the delta method on the log scale."
    if "validation" in result:
        yield "They include the validation sample's uncertainty, and take any other bias parameter as known."
    else:
        yield "They take each bias parameter as known."


def _simulation(result: CorrectedStudy, labels: Labels) -> Iterator[str]:
    yield (
        f"The corrected rows are at the priors' medians. The simulation made {result['draws']:,} draws (seed "
        f"{result['seed']}), of which {result.discarded_in_words()}."
    )
    yield from result.correlation_in_words(lambda name: f"the {_words(result, name, labels)}")
    yield from result.importance_in_words(lambda name: f"the {_words(result, name, labels)}")
    if result.has_intervals:
        yield TOTAL_ERROR[result["total_error"]]


def _robustness(result: CorrectedStudy) -> Iterator[str]:
    ratio = next(iter(result.labels()))
    ends = result.get(f"{ratio}_any_dependence")
    if ends and ends[0] < ends[1]:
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


def _table(result: CorrectedStudy, style: str, labels: Labels) -> str:
    names = list(result.labels())
    intervals = {"Observed": [result.interval(name, "observed") for name in names]}
    opening = "Corrected"
    for step in result.steps:
        intervals[f"{opening} for {step['step']}"] = [Interval.under(step, name) for name in names]
        opening = "Also corrected"
    if "draws" in result:
        for kind in KINDS_OF_DRAWS:
            intervals[f"Simulation, {kind} error"] = [result.interval(name, kind) for name in names]

    headings = [labels.get(f"{name}_corrected", _symbol(result, name)) for name in names]
    if result.has_intervals:
        headings = [f"{heading} ({percent(result.level)} interval)" for heading in headings]
    rows = [[label, *map(_cell, names, row)] for label, row in intervals.items()]
    if style != "latex":
        return render_table(["", *headings], rows, style)

    analyses, *by_measure = zip(*rows, strict=True)
    columns = []
    for heading, cells in zip(headings, by_measure, strict=True):
        with_minus_signs = [latex.text(cell.replace("-", "−")) for cell in cells]
        columns.append(latex.Column(latex.text(heading), with_minus_signs, is_numeric=True))
    stub = latex.Column("Analysis", list(map(latex.text, analyses)), is_numeric=False)
    if not latex.fits([stub, *columns]):  # each interval goes below its estimate
        columns = [column._replace(cells=[cell.replace(" (", "\n(") for cell in column.cells]) for column in columns]
    note = "; ".join(f"{name.upper()}, {MEASURES[name].words}" for name in names if _symbol(result, name).isupper())
    return latex.floating_table([stub], columns, "The association as observed, and corrected for bias.", f"{note}.")


def _symbol(result: CorrectedStudy, measure: str) -> str:
    if measure == "rr" and result.get("person_time"):
        return "Rate ratio"
    return measure.upper()


def _cell(measure: str, interval: Interval) -> str:
    if math.isnan(interval.value):
        return "undefined"
    decimals = 3 if measure == "ar" else 2
    value, low, high = (f"{number:z.{decimals}f}" for number in interval)
    if math.isnan(interval.low):
        return value
    return f"{value} ({low} to {high})"
