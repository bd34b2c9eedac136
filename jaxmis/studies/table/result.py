"""What the report of a corrected table, and its methods for a paper, say of the table."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.errors import listed
from jaxmis.reports import Part, Table, show
from jaxmis.studies.classical import classical_report
from jaxmis.studies.remarks import as_understood, counts_table
from jaxmis.studies.study import COUNTS
from jaxmis.tables.reading import amounts_in_words
from jaxmis.version import __version__


class CorrectedTable(CorrectedStudy):
    observed_cells: list[dict[str, Any]]
    corrected_cells: list[dict[str, Any]]
    rr_any_dependence: list[float] | None
    or_any_dependence: list[float] | None
    ar_any_dependence: list[float] | None
    missing_rows: int

    @property
    def is_corrected(self) -> bool:
        return super().is_corrected or "prevalences" in self

    def labels(self) -> dict[str, str]:
        labels = super().labels()
        if len(self.observed_cells) == 1:
            return labels
        pooling = {"rr": "Mantel-Haenszel", "or": "Mantel-Haenszel", "ar": "adjusted"}
        return {name: f"{pooling[name]} {label}" for name, label in labels.items()}

    def _data(self) -> Iterator[Part]:
        yield from as_understood(self)
        yield from self.survey_in_words()
        yield from self._validation()
        if self.is_corrected:
            yield self._assumptions()
            yield counts_table(self.corrected_cells)

    def _validation(self) -> Iterator[Part]:
        if "validation" in self:
            from jaxmis.validation.reporting import validation_report

            yield from validation_report(self.validation, self.level)

    def survey_in_words(self) -> Iterator[str]:
        if "survey" not in self:
            return
        survey = self["survey"]
        design = f"{survey['units']:,} people"
        if survey["psu"]:
            design = f"{survey['units']:,} sampling units ({survey['psu']})"
        if survey["survey_strata"]:
            design += f" in {survey['strata']:,} sampling strata ({survey['survey_strata']})"
        sentence = f"Intervals follow the design of {design}, with Student's t on {survey['df']:,} degrees of freedom."
        if survey["weights"]:
            sentence = f"Estimates and totals are weighted by {survey['weights']}. {sentence}"
        yield sentence

    def _corrected_for(self) -> list[str]:
        given = super()._corrected_for()
        if self.covariate_matrix:
            given.append("the covariate matrix")
        if "prevalences" in self:
            given.append("each stratum's prevalence")
        return given

    def _measures(self) -> Table:
        table = super()._measures()
        if not (math.isnan(self.ar_corrected) and math.isfinite(self.ar_mh)):
            return table
        blanks = [""] * (len(table.header) - 3)
        return replace(table, rows=[*table.rows, ["AR from the pooled ratio", *blanks, self.ar_mh, ""]])

    def _classical_analysis(self) -> Iterator[Part]:
        return classical_report(self, with_intervals=not self.is_corrected)

    def methods_of_estimator(self) -> Iterator[str]:
        yield from self._people()
        yield from self.survey_in_words()
        if len(self.observed_cells) > 1:
            yield from self._strata()
        if "prevalences" in self:
            pairs = zip(self.observed_cells, self.prevalences, strict=True)
            values = "; ".join(f"{stratum['stratum']}, {show(prevalence, 6)}" for stratum, prevalence in pairs)
            yield (
                f"Each stratum was weighted to its source population by its prevalence of recorded disease ({values})."
            )

    def _people(self) -> Iterator[str]:
        total = math.fsum(stratum.get(name, 0) for stratum in self.observed_cells for name in COUNTS)
        size = f"{total:,.10g} people"
        if "survey" in self or self.get("person_time"):
            size = amounts_in_words(self.understood["used"])
        elif self.weighted:
            size = f"weighted records, with a total of {total:,.10g}"
        yield (
            f"We made a quantitative bias analysis (Fox et al. 2021) of a {self.design} study of {size}, with "
            f"jaxmis {__version__}."
        )
        if left_out := self.understood.get("left_out"):
            reasons = (f"{self._amount(entry)} where {entry['reason']}" for entry in left_out)
            yield f"We left out {'; '.join(reasons)}."

    def _amount(self, left_out: Mapping[str, Any]) -> str:
        if not self.has_intervals:
            return f"{left_out['rows']:,} of the records"
        return amounts_in_words(left_out["amounts"])

    def _strata(self) -> Iterator[str]:
        strata = f"{len(self.observed_cells):,} strata"
        if covariates := self.understood.get("strata"):
            strata += f" of {listed(covariates, 30)}"
        yield f"Ratios were pooled over {strata} by the Mantel-Haenszel method."
        if self.ar_estimator == "mantel_haenszel":
            yield "The attributable risk is from the pooled ratio and the exposed share of the cases (Greenland 1987)."
        else:
            yield "The attributable risk is the mean of the strata's own, weighted by their cases."
