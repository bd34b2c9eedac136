"""Undoes assumed biases in a recorded study, with delta-method intervals by autodiff.

Cells are arrays whose first dimension is the stratum. Any further ones broadcast with the error parameters.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Mapping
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
PARAMETERS = ERROR_PARAMETERS | PREDICTIVE | COVARIATE | {"prevalence": PREVALENCE} | LATER_BIASES
STATUS = ("no_better_than_chance", "covariance_out_of_range", "singular_matrix", "negative_cell")
SCALES = {
    "rr": (jnp.log, jnp.exp),
    "or": (jnp.log, jnp.exp),
    "ar": (lambda x: -jnp.log1p(-x), lambda x: -jnp.expm1(-x)),
}
"""To and from the rising scale on which each measure's interval is symmetric."""
INTERVALS = SCALES | {"rd": (jnp.asarray, jnp.asarray)}
TINY_STRATUM = 20

Matrix = Mapping[tuple[str, str], Array]


class Design(NamedTuple):
    case_control: bool
    cell: str
    copies: tuple[int, ...] = ()
    """If the strata are as small as matched sets: how many identical ones each stands for, with their counts added."""
    pooled_ar: bool = False
    """Whether the AR comes from the Mantel-Haenszel ratio, as strata with few controls need."""
    prevalences: tuple[float, ...] = ()
    """Of recorded disease in each stratum's source population, where the controls were matched to the cases."""

    def is_rare(self, parameters: Collection[str]) -> bool:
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
    if 0 < len(lacking := [name for name in CONFOUNDER if name not in values]) < len(CONFOUNDER):
        raise InputError(f"a confounder needs all of {listed(CONFOUNDER)}. Give {' and '.join(lacking)} too.")
    check_design(values, design.case_control)


def check_design(values: Collection[str], case_control: bool) -> None:
    if "prevalence" in values and not case_control:
        raise InputError("prevalence is for a case-control study. Add --design case-control, or remove it.")
    of_disease = [name for name in values if name in PARAMETERS and "disease" in PARAMETERS[name].errors_in]
    if of_disease and case_control and "prevalence" not in values:
        raise InputError(
            f"a case-control table alone cannot be corrected for {of_disease[0]}, as it was sampled on recorded "
            "disease. Give --prevalence, the share of the source population with recorded disease."
        )
    selection = [name for name in values if name in SELECTION]
    if of_disease and case_control and selection:
        raise InputError(
            f"{selection[0]} and {of_disease[0]} cannot be combined in a case-control study: its people were chosen by "
            "their recorded disease, and the chances of selection belong to the true one. Correct for one of the two."
        )


def errorless(values: Mapping[str, float]) -> dict[str, float]:
    return {name: value if (default := PARAMETERS[name].default) is None else default for name, value in values.items()}


def _expansion(matrix: Matrix, rows: list[str], columns: list[str]) -> list[Array]:
    """The terms of a determinant, less those with an entry that is absent, and so always 0."""
    if len(rows) == 1:
        return [matrix[pair] for pair in [(rows[0], columns[0])] if pair in matrix]
    minors = {row: _expansion(matrix, [other for other in rows if other != row], columns[1:]) for row in rows}
    return [
        matrix[row, columns[0]] * (-total(terms) if position % 2 else total(terms))
        for position, (row, terms) in enumerate(minors.items())
        if terms and (row, columns[0]) in matrix
    ]


def _sum_or_zero(terms: list[Array]) -> Array:
    """A sum that cancels to within rounding is 0, so that a corrected cell of 0 never counts as negative."""
    return snap(total(terms), tolerance(terms[0]) * total(map(jnp.abs, terms)))


class Correction:
    """Misclassification is undone first, then selection, and then confounding.

    `strata_matrix` is P(recorded stratum | true stratum), if given. `spread` is the uncertainty of cells that are
    estimates and not counts, as `estimates` takes it.
    """

    def __init__(
        self,
        values: Mapping[str, Array],
        design: Design,
        strata_matrix: Array | None = None,
        spread: Array | None = None,
    ) -> None:
        self.values, self.design, self.spread = values, design, spread
        self.recording = Recording.of(values, design.cell)
        self.rare = design.is_rare(values)
        self.predictive = any(name in values for name in PREDICTIVE)
        self.classifiers = [self._classifier(f"ppv_e_{g}", f"npv_e_{g}") for g in GROUPS["exposure"]]
        self.covariate = self._classifier("se_c", "sp_c")
        self.binary_covariate = any(name in values for name in COVARIATE)
        self.strata_matrix = covariate_matrix(self.covariate) if self.binary_covariate else strata_matrix

    def _classifier(self, positive: str, negative: str) -> Classifier:
        one = jnp.ones((), jnp.result_type(float, *self.values.values()))
        return Classifier(self.values.get(positive, one), self.values.get(negative, one))

    @functools.cached_property
    def moves(self) -> list[tuple[str, str]]:
        """The recorded and true cells that the given kinds of error connect."""
        given = [PARAMETERS[name].errors_in for name in self.values]
        erring = [("disease",) in given, ("exposure",) in given]
        return [
            (seen, true)
            for seen, true in itertools.product(CELLS, CELLS)
            if all(errs or one == other for errs, one, other in zip(erring, seen, true, strict=True))
        ]

    @functools.cached_property
    def matrix(self) -> Matrix:
        """P(recorded cell | true cell)."""
        return {pair: self.recording.transition(*pair) for pair in self.moves}

    @functools.cached_property
    def _inverse(self) -> tuple[Matrix, Array]:
        """Cofactors and the determinant: elementwise, so that a million matrices are one fused loop."""
        cofactors = {}
        for seen, true in self.moves:
            minor = total(_expansion(self.matrix, [c for c in CELLS if c != seen], [c for c in CELLS if c != true]))
            cofactors[seen, true] = -minor if (CELLS.index(seen) + CELLS.index(true)) % 2 else minor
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
        if self.rare:
            weights = {"1": fixed(cases) / cases, "0": fixed(controls) / controls}
        else:
            prevalence = self._prevalence(cases)
            scale = fixed(total(people.values()).sum(0)) / (cases / prevalence).sum(0)
            weights = {"1": scale, "0": scale * weight_of_controls(cases, controls, prevalence)}
        return {cell: cells[cell] * weights[cell[0]] for cell in CELLS}

    def _prevalence(self, like: Array) -> Array:
        if self.design.prevalences:
            return _along_strata(self.design.prevalences, like)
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
        return {
            true: _sum_or_zero([cofactors[seen, true] * cells[seen] for seen, to in self.moves if to == true])
            / determinant
            for true in CELLS
        }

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
        # A known prevalence is the source population's. Selection must not move the cases' share away from it.
        return source if self.rare else self._weighted(source, corrected)

    def final(self, corrected: Cells) -> list[Cells]:
        """The tables that the measures are pooled over."""
        cells = self.selected_from(corrected)
        return (
            by_confounder(cells, self.values, case_control=self.design.case_control)
            if "rr_u" in self.values
            else [cells]
        )

    def status(self, corrected: Cells) -> Array:
        # In small strata chance alone makes cells negative, so there only the sums can speak against the errors.
        sums = [*(x.sum(0) for x in corrected.values()), *cross_products(corrected)] if self.design.copies else []
        return first_failure(
            self.recording.beats_chance & every(c.youden > 0 for c in (*self.classifiers, self.covariate)),
            self.recording.covariances_are_possible,
            self._inverse[1] != 0,
            every(x >= 0 for x in sums) if sums else every(map(_none_negative, self.final(corrected))),
        )

    def measures(self, corrected: Cells) -> dict[str, Array]:
        return adjusted(*self.final(corrected), rare=self.rare, pooled_ar=self.design.pooled_ar)

    def estimates(self, names: Collection[str], recorded: Cells) -> dict[str, tuple[Array, Array]]:
        return estimates(
            names, lambda counts: self.measures(self.cells(counts)), recorded, self.design.copies, self.spread
        )

    def intervals(self, recorded: Cells, quantile: float | Array) -> dict[str, tuple[Array, Array, Array]]:
        """Each corrected measure with its limits. `recorded` must have the full shape of the parameters."""
        found = self.estimates(INTERVALS, recorded)
        return {name: with_limits(name, value, error, quantile) for name, (value, error) in found.items()}


def _along_strata(numbers: tuple[float, ...], like: Array) -> Array:
    return jnp.array(numbers, like.dtype).reshape(-1, *[1] * (like.ndim - 1))


def _none_negative(cells: Cells) -> Array:
    return every((cells[cell] >= 0).all(0) for cell in CELLS)


def estimates(
    names: Collection[str],
    measures: Callable[[Cells], Mapping[str, Array]],
    counts: Cells,
    copies: tuple[int, ...] = (),
    spread: Array | None = None,
) -> dict[str, tuple[Array, Array]]:
    """Some of the `measures` of the counts, each with its standard error on the scale of `INTERVALS`."""
    values, changes = jax.linearize(measures, counts)

    def slopes_of(name: str) -> Cells:
        # Each is transposed alone. A weight of 0 on the others would turn their infinite slopes into NaN.
        pull_back = jax.linear_transpose(lambda moves: changes(moves)[name], counts)
        _, scale = jax.jvp(INTERVALS[name][0], (values[name],), (jnp.ones_like(values[name]),))
        [slopes] = pull_back(scale)
        return dict(slopes)

    return {name: (values[name], _standard_error(slopes_of(name), counts, copies, spread)) for name in names}


def _standard_error(slopes: Cells, counts: Cells, copies: tuple[int, ...], spread: Array | None) -> Array:
    """No measure changes when a whole sample is scaled, so the multinomial variance is Σ count·slope².

    That is too small for tiny strata, such as matched pairs, so each of those also counts as one independent unit.
    Estimated cells have a `spread` instead: by cell and stratum, how far each independent source of error moves them.
    """
    if spread is not None:
        moves = total(jnp.tensordot(part, slopes[cell], (0, 0)) for cell, part in zip(CELLS, spread, strict=True))
        return jnp.sqrt((moves**2).sum(0))
    by_person = total(counts[cell] * slopes[cell] ** 2 for cell in CELLS)
    if len(by_person) == 1 and not copies:
        return jnp.sqrt(by_person[0])
    times = _along_strata(copies or (1,), by_person)
    by_stratum = total(counts[cell] * slopes[cell] for cell in CELLS) ** 2 / times
    mixed = jnp.where(total(counts.values()) <= TINY_STRATUM * times, by_stratum, by_person)
    return jnp.sqrt(jnp.maximum(by_person.sum(0), mixed.sum(0)))


def with_limits(name: str, value: Array, error: Array, quantile: float | Array) -> tuple[Array, Array, Array]:
    forth, back = INTERVALS[name]
    return value, back(forth(value) - quantile * error), back(forth(value) + quantile * error)
