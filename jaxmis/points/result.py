"""A point, and its report."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.reports import Lines, Part, Result, Table, frame, show
from jaxmis.theory.fourfold import MEASURES
from jaxmis.theory.situations import CELL_WORDS

if TYPE_CHECKING:
    import pandas as pd

DIRECTIONS = {
    "unbiased": "is measured without bias",
    "toward_null": "is biased toward the null",
    "away_from_null": "is inflated (biased away from the null)",
    "reversed": "is reversed: the study would point the wrong way",
    "undefined": "has no direction of bias, since there is no true effect",
}
PROBLEMS = {
    "risk_above_one": "A risk would be above 1: both p_d0 and rr × p_d0 must be at most 1.",
    "no_better_than_chance": "Sensitivity plus specificity must be above 1, for exposure and for disease.",
    "covariance_out_of_range": "A covariance is beyond what the accuracies allow. The free cell's must lie between "
    "{cov_lower} and {cov_upper}, and a share between -1 and 1.",
    "degenerate": "Everybody or nobody is exposed, or everybody or nobody is diseased.",
}


class Point(Result):
    """Each output of a model, as a number, a truth value or the word of a code."""

    status: str

    def __init__(self, entries: Mapping[str, Any], meanings: Mapping[str, str]) -> None:
        super().__init__(entries)
        self._meanings = meanings

    def to_frame(self) -> "pd.DataFrame":
        """A row for each output, with its value and its meaning."""
        return frame(
            {name: [self[name], words] for name, words in self._meanings.items()}, ("value", "meaning"), "output"
        )

    def _parts(self) -> Iterator[Part]:
        yield Table([[name, self[name], words] for name, words in self._meanings.items()], digits=6)


class StudyPoint(Point):
    """A point of the default model: what a study would measure, and what would inflate or reverse it."""

    ar_true: float
    ar_measured: float
    ar_bias: float
    rr_measured: float
    rr_bias: float
    crit_ar: float
    crit_rr: float
    crit_null: float
    cov_lower: float
    cov_upper: float
    ar_direction: str
    rr_direction: str
    discordant: bool

    def __init__(self, entries: Mapping[str, Any], meanings: Mapping[str, str], rr: float, cell: str) -> None:
        super().__init__(entries, meanings)
        self._rr, self._cell = rr, cell

    def _parts(self) -> Iterator[Part]:
        if self.status != "ok":
            problem = PROBLEMS[self.status].format_map({name: show(value) for name, value in self.items()})
            yield f"No study can have these values ({self.status}). {problem}"
            return
        yield "What a study would measure:"
        yield self._measures()
        discord = " The two are biased in opposite directions." if self.discordant else ""
        yield (
            f"The attributable risk (AR) {DIRECTIONS[self.ar_direction]}. "
            f"The relative risk (RR) {DIRECTIONS[self.rr_direction]}.{discord}"
        )
        yield from self._dependence()
        yield (
            f"Whatever the dependence in all four cells, the measured AR lies between {show(self.ar_lower)} and "
            f"{show(self.ar_upper)}, and the measured RR between {show(self.rr_lower)} and {show(self.rr_upper)}."
        )

    def _measures(self) -> Table:
        rows = []
        for name in MEASURES if self._rr < 1 else ("ar", "rr", "or", "rd"):
            true, bias = self._rr if name == "rr" else self[f"{name}_true"], self[f"{name}_bias"]
            relative = f"{bias + 0.0:+.1%}" if math.isfinite(bias) else show(bias)
            rows.append((MEASURES[name].words, true, self[f"{name}_measured"], relative))
        return Table(rows, ("", "true", "measured", "relative bias"))

    def _dependence(self) -> Iterator[Part]:
        who = CELL_WORDS[self._cell]
        if self.cov_lower == self.cov_upper:
            yield (
                f"Among {who} (cell {self._cell}) an accuracy is 1, so the errors cannot be correlated there. "
                "For another cell's critical covariances, use --cell."
            )
            return
        yield (
            f"Among {who} (cell {self._cell}), the covariance of the two errors can lie between "
            f"{show(self.cov_lower)} and {show(self.cov_upper)}."
        )
        yield Lines([f"  {line}" for line in self._thresholds()])

    def _thresholds(self) -> Iterator[str]:
        if self._rr == 1:
            value = f" but {show(self.crit_null)}" if abs(self.crit_null_frac) <= 1 else " in that range"
            yield f"Any covariance{value} makes an effect appear where there is none."
            return
        strengthens = 1 if (self._cell in ("11", "00")) == (self._rr > 1) else -1
        for kind, event, side in (
            ("ar", "AR is inflated", strengthens),
            ("rr", "RR is inflated", strengthens),
            ("null", "The effect is reversed", -strengthens),
        ):
            share = self[f"crit_{kind}_frac"]
            if abs(share) <= 1:
                reach = f"{abs(share):.0%} of the way to the bound" if share else "that is, from independence on"
            else:
                reach = "true of every possible covariance" if share * side < 0 else "out of reach"
            yield f"{event} {'above' if side > 0 else 'below'} {show(self[f'crit_{kind}'])}: {reach}."


class PartialPoint(Point):
    """A point that lacks some parameters. An output that they decide is None, and `needs` says which they are."""

    needs: dict[str, list[str]]

    def __init__(self, entries: Mapping[str, Any], meanings: Mapping[str, str], missing: Mapping[str, str]) -> None:
        super().__init__(entries, meanings)
        self._missing = missing

    def _parts(self) -> Iterator[Part]:
        yield f"Whatever {' and '.join(self._missing)} may be, as long as the combination is possible:"
        known = {name: words for name, words in self._meanings.items() if name not in (*self.needs, "status")}
        yield Table([[name, self[name], words] for name, words in known.items()], digits=6)
        if self.needs:
            wanted = " and ".join(
                name if words == name else f"{name} ({words})" for name, words in self._missing.items()
            )
            yield f"The rest would need {wanted}: {', '.join(self.needs)}."
