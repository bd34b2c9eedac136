"""What the report of a corrected published estimate says of that estimate."""

import math
from collections.abc import Iterator
from typing import Any

from jaxmis.correction.reporting.result import CorrectedStudy
from jaxmis.reports import Part, percent, show
from jaxmis.studies.published.notes import Notes
from jaxmis.studies.remarks import counts_table
from jaxmis.studies.table.result import CorrectedTable
from jaxmis.version import __version__


class CorrectedEstimate(CorrectedStudy):
    published: dict[str, Any]

    @property
    def has_intervals(self) -> bool:
        return self.published["limits"] is not None

    def _estimate_in_words(self) -> str:
        about = self.published
        words = f"published {about['measure']} of {about['value']:g}"
        if about["limits"]:
            words += f" ({percent(about['level'])} interval {show(about['limits'], 6)})"
        if about["p_e_recorded"] is not None:
            exposed, diseased = percent(about["p_e_recorded"]), percent(about["p_d_recorded"])
            words += f", with {exposed} recorded as exposed and {diseased} as diseased"
        return words

    def methods_of_estimator(self) -> Iterator[str]:
        yield (
            f"We made a quantitative bias analysis (Fox et al. 2021) of a {self._estimate_in_words()}, with jaxmis "
            f"{__version__}."
        )
        yield from (note for note in self.notes if isinstance(note.code, Notes))


class CorrectedRatio(CorrectedEstimate):
    @property
    def ratio(self) -> str:
        return "or" if self.published["measure"] == "OR" else "rr"

    def labels(self) -> dict[str, str]:
        return {name: name.upper() for name in ("rr", "or") if not math.isnan(self[f"{name}_observed"])}

    @property
    def has_risks(self) -> bool:
        return "rr" in self.labels()

    @property
    def shows_e_value(self) -> bool:
        return True

    def _data(self) -> Iterator[Part]:
        yield f"A {self._estimate_in_words()}."
        yield from super()._data()


class CorrectedRebuiltTable(CorrectedEstimate, CorrectedTable):
    def _data(self) -> Iterator[Part]:
        yield f"A {self._estimate_in_words()}, as the table of a {self.design} study:"
        yield counts_table(self.observed_cells, digits=4)
        if self.is_corrected:
            yield self._assumptions()
            yield counts_table(self.corrected_cells, digits=4)

    def _classical_analysis(self) -> Iterator[Part]:
        yield from ()
