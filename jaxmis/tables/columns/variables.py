"""A column that has its type: a measurement, two sides, or categories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxmis.notes import Note


@dataclass(frozen=True)
class Variable:
    values: np.ndarray
    """For each row of the sheet: a measurement, or a position among the `levels`. NaN if the row cannot be used."""
    levels: Sequence[str] = ()
    """A measurement has none."""
    notes: Sequence[Note] = ()
    sides: Mapping[str, list[str]] = field(default_factory=dict)
    """Where the table's own levels were sorted into sides, those of each, as a report shows them."""
    unnamed: np.ndarray | None = None
    """The rows whose level is there, but is named on no side."""
    unnamed_levels: Sequence[str] = ()

    @property
    def is_missing(self) -> np.ndarray:
        if self.unnamed is None:
            return np.isnan(self.values)
        return np.isnan(self.values) & ~self.unnamed
