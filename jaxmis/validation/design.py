"""Which errors are estimated, and whether the validation data can show them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jaxmis.errors import choose
from jaxmis.tables.headers import column_names
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import ACCURACIES, by_group
from jaxmis.theory.situations import CELL_WORDS
from jaxmis.validation.reading import PATTERNS, VARIABLES

ASSUMPTIONS = {
    "nondifferential": "the errors in each variable are the same whatever the other variable is",
    "independent": "a person's two errors are independent",
    "shared": "the errors are the same in every stratum",
}
COVARIANCES = [f"cov_{cell}" for cell in CELLS]
EVERY_ERROR = [*(part for name in ACCURACIES for part in by_group(name)), *COVARIANCES]
FITS = np.array(
    [
        [all(known in ("?", digit) for known, digit in zip(pattern, cell, strict=True)) for cell in CELLS]
        for pattern in PATTERNS
    ]
)
"""Which true cells each pattern allows."""
LEVEL_WORDS = {"disease": {"1": "cases", "0": "non-cases"}, "exposure": {"1": "exposed", "0": "unexposed"}}


def read_assumptions(assume: str | Sequence[str] | None) -> frozenset[str]:
    words = (word.replace("-", "").replace("_", "") for word in column_names(assume or ()))
    return frozenset(choose(word, ASSUMPTIONS, "assumption") for word in words)


@dataclass(frozen=True)
class Errors:
    """A model of the errors. A variable that was not `validated` is taken to have none."""

    validated: tuple[str, ...]
    assumed: frozenset[str]

    @property
    def is_dependent(self) -> bool:
        return len(self.validated) == 2 and "independent" not in self.assumed

    @property
    def names(self) -> list[str]:
        accuracies = [name for name, (_, variable, _) in ACCURACIES.items() if variable in self.validated]
        if "nondifferential" not in self.assumed:
            accuracies = [part for name in accuracies for part in by_group(name)]
        if self.is_dependent:
            return accuracies + COVARIANCES
        return accuracies

    @property
    def to_every_error(self) -> tuple[np.ndarray, np.ndarray]:
        """`EVERY_ERROR` is this matrix times the estimated ones, plus this vector."""
        matrix = np.zeros((len(EVERY_ERROR), len(self.names)))
        for column, name in enumerate(self.names):
            stands_for = by_group(name) if name in ACCURACIES else [name]
            matrix[np.isin(EVERY_ERROR, stands_for), column] = 1
        is_perfect = ~matrix.any(1) & ~np.isin(EVERY_ERROR, COVARIANCES)
        return matrix, is_perfect.astype(float)

    @property
    def possible(self) -> np.ndarray:
        """Which true cells (across) can be recorded as which (down)."""
        places = [place for place, variable in enumerate(VARIABLES) if variable not in self.validated]
        return np.array([[all(seen[i] == true[i] for i in places) for true in CELLS] for seen in CELLS])

    def gaps(self, counts: np.ndarray) -> Iterator[str]:
        """Who would have had to be validated. `counts` are by recorded cell and pattern."""
        table = self.validated_table(counts)
        if "nondifferential" not in self.assumed or self.is_dependent:
            for cell in itertools.compress(CELLS, (counts.sum(1) > 0) & (table.sum(1) == 0)):
                yield f"recorded as {CELL_WORDS[cell]}"
            for cell in itertools.compress(CELLS, table.sum(0) == 0):
                yield f"truly {CELL_WORDS[cell]}"
            yield from _half_known(counts, table)
        for variable in self.validated:
            place = VARIABLES.index(variable)
            for digit, words in LEVEL_WORDS[variable].items():
                recorded_so = counts[[cell[place] == digit for cell in CELLS]]
                if recorded_so.any() and not recorded_so[:, [each[place] != "?" for each in PATTERNS]].any():
                    yield f"recorded as {words}"
                if not counts[:, [each[place] == digit for each in PATTERNS]].any():
                    yield f"truly {words}"

    def validated_table(self, counts: np.ndarray) -> np.ndarray:
        """The people whose true cell is known, by recorded and true cell. Earlier dimensions are kept."""
        return np.einsum("...sp,spt->...st", counts, self.certain)

    @property
    def certain(self) -> np.ndarray:
        """By recorded cell, pattern and true cell: whether that is the only true cell that is left."""
        left = FITS[None] & self.possible[:, None]
        return left & (left.sum(2, keepdims=True) == 1)


def _half_known(counts: np.ndarray, table: np.ndarray) -> Iterator[str]:
    """People with one variable validated can be placed only by others like them who have both."""
    for seen, pattern in zip(*np.nonzero(counts[:, :-1]), strict=True):
        if not table[seen, FITS[pattern]].any():
            digits = zip(VARIABLES, PATTERNS[pattern], strict=True)
            truly = " ".join(LEVEL_WORDS[variable][digit] for variable, digit in digits if digit != "?")
            yield f"known in both variables, of those recorded as {CELL_WORDS[CELLS[seen]]} who are truly {truly}"
