"""Undoes assumed biases in a recorded table.

Cells are arrays whose first dimension is the stratum. Any further ones broadcast with the error parameters.
"""

import functools
import itertools
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxmis.errors import InputError, listed
from jaxmis.program.guards import first_failure, snap, tolerance
from jaxmis.program.model import Parameter, accuracy
from jaxmis.theory.biases import (
    CONFOUNDER,
    LATER_BIASES,
    SELECTION,
    before_selection,
    by_confounder,
    weight_of_controls,
)
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import ERROR_PARAMETERS, GROUPS, Classifier, Recording, check_errors, every, total
from jaxmis.theory.strata import Cells, adjusted, covariate_matrix, cross_products, mix

PREDICTIVE = {
    f"{name}_e_{group}": accuracy(
        f"{words} predictive value among {group}", f"{name.upper()} ({group})", "exposure", kind="predictive value"
    )
    for name, words in (("ppv", "positive"), ("npv", "negative"))
    for group in GROUPS["exposure"]
}
COVARIATE = {
    "se_c": accuracy("sensitivity for the covariate", r"$\mathrm{Se}_C$", "covariate"),
    "sp_c": accuracy("specificity for the covariate", r"$\mathrm{Sp}_C$", "covariate"),
}
PREVALENCE = Parameter("prevalence of recorded disease", "$P(D′)$", 0, 1, excluded=(0, 1))
MARGINS = {
    "p_e_recorded": Parameter("share recorded as exposed", "$P(E′)$", 0, 1, excluded=(0, 1)),
    "p_d_recorded": Parameter("share recorded as diseased", "$P(D′)$", 0, 1, excluded=(0, 1)),
}
PARAMETERS = ERROR_PARAMETERS | PREDICTIVE | COVARIATE | {"prevalence": PREVALENCE} | LATER_BIASES
STATUS = ("no_better_than_chance", "covariance_out_of_range", "singular_matrix", "negative_cell")

Matrix = Mapping[tuple[str, str], Array]


class Design(NamedTuple):
    case_control: bool
    cell: str
    set_frequencies: tuple[int, ...] = ()
    """If the strata are as small as matched sets: how many identical ones each stands for, with their counts added."""
    pooled_ar: bool = False
    """Whether the AR comes from the Mantel-Haenszel ratio, as strata with few controls need."""
    prevalences: tuple[float, ...] = ()
    """Of recorded disease in each stratum's source population, where the controls were matched to the cases."""

    def assumes_rare_disease(self, parameters: Collection[str]) -> bool:
        """Whether the controls must stand for the whole population, since no prevalence is known."""
        return self.case_control and "prevalence" not in parameters and not self.prevalences


def check_correction(values: Mapping[str, Any], design: Design) -> None:
    check_errors(values, design.cell)
    predictive = [name for name in values if name in PREDICTIVE]
    others = [name for name in values if name not in (*PREDICTIVE, "prevalence", *LATER_BIASES)]
    if predictive and others:
        raise InputError(
            f"{predictive[0]} and {others[0]} cannot be combined: predictive values correct the exposure alone."
        )
    lacking = [name for name in CONFOUNDER if name not in values]
    if 0 < len(lacking) < len(CONFOUNDER):
        raise InputError(f"a confounder needs all of {listed(CONFOUNDER)}. Give {' and '.join(lacking)} too.")
    check_design(values, design.case_control)


def check_design(values: Collection[str], case_control: bool) -> None:
    if "prevalence" in values and not case_control:
        raise InputError("prevalence is for a case-control study. Add `--design case-control`, or remove it.")
    of_disease = [name for name in values if name in PARAMETERS and "disease" in PARAMETERS[name].errors_in]
    if of_disease and case_control and "prevalence" not in values:
        raise InputError(
            f"a case-control table alone cannot be corrected for {of_disease[0]}, as it was sampled on recorded "
            "disease. Give `--prevalence`, the share of the source population with recorded disease."
        )
    selection = [name for name in values if name in SELECTION]
    if of_disease and case_control and selection:
        raise InputError(
            f"{selection[0]} and {of_disease[0]} cannot be combined in a case-control study: its people were chosen by "
            "their recorded disease, and the chances of selection belong to the true one. Correct for one of the two."
        )


def _expansion(matrix: Matrix, rows: list[str], columns: list[str]) -> list[Array]:
    """The terms of a determinant by Laplace's rule, less those with an entry that is absent, and so always 0."""
    terms = []
    for position, row in enumerate(rows):
        if (row, columns[0]) not in matrix:
            continue
        entry = matrix[row, columns[0]]
        if len(rows) == 1:
            terms.append(entry)
        elif minor := _expansion(matrix, _without(row, rows), columns[1:]):
            terms.append(entry * _signed(total(minor), position))
    return terms


def _without(cell: str, cells: Collection[str]) -> list[str]:
    return [other for other in cells if other != cell]


def _signed(minor: Array, position: int) -> Array:
    if position % 2:
        return -minor
    return minor


def _sum_or_zero(terms: list[Array]) -> Array:
    """A sum that cancels to within rounding is 0, so that a corrected cell of 0 never counts as negative."""
    return snap(total(terms), tolerance(terms[0]) * total(map(jnp.abs, terms)))


class Correction:
    """Misclassification is undone first, then selection, and then confounding.

    `strata_matrix` is P(recorded stratum | true stratum), if given.
    """

    def __init__(self, values: Mapping[str, Array], design: Design, strata_matrix: Array | None = None) -> None:
        self.values, self.design = values, design
        self.recording = Recording.of(values, design.cell)
        self.rare_disease = design.assumes_rare_disease(values)
        self.predictive = any(name in values for name in PREDICTIVE)
        self.classifiers = [self._classifier(f"ppv_e_{g}", f"npv_e_{g}") for g in GROUPS["exposure"]]
        self.covariate = self._classifier("se_c", "sp_c")
        self.binary_covariate = any(name in values for name in COVARIATE)
        self.strata_matrix = strata_matrix
        if self.binary_covariate:
            self.strata_matrix = covariate_matrix(self.covariate)

    def _classifier(self, positive: str, negative: str) -> Classifier:
        one = jnp.ones((), jnp.result_type(float, *self.values.values()))
        return Classifier(self.values.get(positive, one), self.values.get(negative, one))

    @functools.cached_property
    def moves(self) -> list[tuple[str, str]]:
        """The recorded and true cells that the given kinds of error connect."""
        given = [PARAMETERS[name].errors_in for name in self.values]
        moves = []
        for seen, true in itertools.product(CELLS, CELLS):
            disease_can_move = seen[0] == true[0] or ("disease",) in given
            exposure_can_move = seen[1] == true[1] or ("exposure",) in given
            if disease_can_move and exposure_can_move:
                moves.append((seen, true))
        return moves

    @functools.cached_property
    def matrix(self) -> Matrix:
        """P(recorded cell | true cell)."""
        return {pair: self.recording.transition(*pair) for pair in self.moves}

    @functools.cached_property
    def _inverse(self) -> tuple[Matrix, Array]:
        """Cofactors and the determinant: elementwise, so that a million matrices are one fused loop."""
        cofactors = {}
        for seen, true in self.moves:
            minor = total(_expansion(self.matrix, _without(seen, CELLS), _without(true, CELLS)))
            cofactors[seen, true] = _signed(minor, CELLS.index(seen) + CELLS.index(true))
        return cofactors, _sum_or_zero([self.matrix[pair] * cofactors[pair] for pair in self.moves if pair[1] == "11"])

    def predicted(self, true: str, seen: str) -> Array:
        """P(true cell | recorded cell), from predictive values."""
        return self.classifiers[seen[0] == "0"].chance(true[1], seen[1]) * (true[0] == seen[0])

    def _weighted(self, cells: Cells, people: Cells) -> Cells:
        """Cases and controls at their shares in the source population, and in all as many as the `people`."""
        if not self.design.case_control:
            return cells
        cases, controls = cells["11"] + cells["10"], cells["01"] + cells["00"]
        if not self.design.prevalences:
            cases, controls = cases.sum(0, keepdims=True), controls.sum(0, keepdims=True)
        # The design fixed the sizes of the samples, so they carry no sampling error.
        fixed = jax.lax.stop_gradient
        if self.rare_disease:
            weights = {"1": fixed(cases) / cases, "0": fixed(controls) / controls}
        else:
            prevalence = self._prevalence(cases)
            scale = fixed(total(people.values()).sum(0)) / (cases / prevalence).sum(0)
            weights = {"1": scale, "0": scale * weight_of_controls(cases, controls, prevalence)}
        return {cell: cells[cell] * weights[cell[0]] for cell in CELLS}

    def _prevalence(self, like: Array) -> Array:
        if self.design.prevalences:
            return jnp.array(self.design.prevalences, like.dtype).reshape(-1, *[1] * (like.ndim - 1))
        return self.values["prevalence"]

    def cells(self, recorded: Cells) -> dict[str, Array]:
        """The true cells of the people in the study."""
        cells = self._weighted(recorded, recorded)
        if self.predictive:
            return {true: total(self.predicted(true, seen) * cells[seen] for seen in CELLS) for true in CELLS}
        if self.strata_matrix is not None:
            inverse = self._strata_inverse(cells["11"].ndim + 1)
            sizes = mix(jnp.abs(inverse), cells)
            cells = {cell: snap(x, tolerance(x) * sizes[cell]) for cell, x in mix(inverse, cells).items()}
        return self.inverted(cells)

    def inverted(self, cells: Cells) -> dict[str, Array]:
        cofactors, determinant = self._inverse
        corrected = {}
        for true in CELLS:
            terms = [cofactors[seen, true] * cells[seen] for seen in CELLS if (seen, true) in cofactors]
            corrected[true] = _sum_or_zero(terms) / determinant
        return corrected

    def _strata_inverse(self, rank: int) -> Array:
        if self.binary_covariate:
            (a, b), (c, d) = self.strata_matrix  # type: ignore[misc]
            inverse = jnp.array([[d, -b], [-c, a]]) / self.covariate.youden
        else:
            inverse = jnp.linalg.inv(self.strata_matrix)
        return inverse.reshape(inverse.shape + (1,) * (rank - inverse.ndim))

    def selected_from(self, corrected: Cells) -> Cells:
        if not set(SELECTION) & set(self.values):
            return corrected
        source = before_selection(corrected, self.values)
        if self.rare_disease:
            return source
        # A known prevalence is the source population's. Selection must not move the cases' share away from it.
        return self._weighted(source, corrected)

    def final(self, corrected: Cells) -> list[Cells]:
        """The tables that the measures are pooled over."""
        cells = self.selected_from(corrected)
        if "rr_u" in self.values:
            return by_confounder(cells, self.values, case_control=self.design.case_control)
        return [cells]

    def status(self, corrected: Cells) -> Array:
        return first_failure(
            self.recording.beats_chance & every(c.youden > 0 for c in (*self.classifiers, self.covariate)),
            self.recording.covariances_are_possible,
            self._inverse[1] != 0,
            self._fits_the_data(corrected),
        )

    def _fits_the_data(self, corrected: Cells) -> Array:
        if not self.design.set_frequencies:
            return every(map(_none_negative, self.final(corrected)))
        # In small strata chance alone makes cells negative, so there only the sums can speak against the errors.
        sums = [*(cell.sum(0) for cell in corrected.values()), *cross_products(corrected)]
        return every(each >= 0 for each in sums)

    def measures(self, corrected: Cells) -> dict[str, Array]:
        return adjusted(*self.final(corrected), rare_disease=self.rare_disease, pooled_ar=self.design.pooled_ar)


def _none_negative(cells: Cells) -> Array:
    return every((cells[cell] >= 0).all(0) for cell in CELLS)
