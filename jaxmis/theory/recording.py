"""How a study records each true cell: accuracies, the covariance of the two errors, and its bounds."""

import functools
import itertools
import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import jax.numpy as jnp
from jax import Array

from jaxmis.program.guards import epsilon, refine, snap, tolerance
from jaxmis.program.model import Kind, Parameter, Variable, accuracy, refuse_together
from jaxmis.theory.fourfold import CELLS, SIGN

T = TypeVar("T")
GROUPS = {"exposure": ("cases", "noncases"), "disease": ("exposed", "unexposed")}
"""Those in which each variable's errors may differ."""
ACCURACIES: dict[str, tuple[str, Variable, str]] = {
    "se_e": ("sensitivity", "exposure", r"$\mathrm{Se}_E$"),
    "sp_e": ("specificity", "exposure", r"$\mathrm{Sp}_E$"),
    "se_d": ("sensitivity", "disease", r"$\mathrm{Se}_D$"),
    "sp_d": ("specificity", "disease", r"$\mathrm{Sp}_D$"),
}
DEPENDENCE = ("covariance", "covariance share", "correlation")
"""The kinds of parameter that join the two errors."""
COVARIANCE_FORMS = ("", "_frac", "_corr")
"""What follows a covariance's name: as a number, as a share of its bound, and as a correlation."""


def by_group(name: str) -> list[str]:
    """The two parameters that replace an accuracy when it is differential."""
    _, variable, _ = ACCURACIES[name]
    return [f"{name}_{group}" for group in GROUPS[variable]]


def covariance_names(cell: str, free_cell: str) -> list[str]:
    """Every parameter that sets the covariance in a cell."""
    stems = [f"cov_{cell}"]
    if cell == free_cell:
        stems.insert(0, "cov")
    return [stem + form for stem, form in itertools.product(stems, COVARIANCE_FORMS)]


def cell_of(name: str, free_cell: str) -> str | None:
    """The cell whose covariance this parameter sets, if any."""
    for cell in CELLS:
        if name in covariance_names(cell, free_cell):
            return cell
    return None


def is_differential(given: Collection[str]) -> bool:
    return any(part in given for name in ACCURACIES for part in by_group(name))


def _declare() -> Iterable[tuple[str, Parameter]]:
    for name, (words, variable, symbol) in ACCURACIES.items():
        yield name, accuracy(f"{words} for {variable}", symbol, variable)
        for part, group in zip(by_group(name), GROUPS[variable], strict=True):
            yield part, accuracy(f"{words} for {variable} among {group}", f"{symbol} ({group})", variable)
    both: tuple[Variable, ...] = ("disease", "exposure")
    covariances = [("cov", "error covariance", "cov")]
    covariances += [(f"cov_{c}", f"error covariance in cell {c}", rf"$\mathrm{{cov}}_{{{c}}}$") for c in CELLS]
    for name, about, symbol in covariances:
        yield name, Parameter(about, symbol, -1, 1, default=0, kind="covariance", errors_in=both, neutral=0)
        share = f"{about} as a share of its bound", f"{symbol} / bound"
        yield f"{name}_frac", Parameter(*share, default=0, kind="covariance share", errors_in=both, neutral=0)
        correlation = about.replace("covariance", "correlation"), symbol.replace("cov", "corr")
        yield f"{name}_corr", Parameter(*correlation, -1, 1, default=0, kind="correlation", errors_in=both, neutral=0)
    dial = "dependence between the errors", "dependence"
    yield "dependence", Parameter(*dial, -1, 1, default=0, kind="covariance share", errors_in=both, neutral=0)


ERROR_PARAMETERS = dict(_declare())


def check_errors(values: Mapping[str, Any], free_cell: str) -> None:
    for name in ACCURACIES:
        for part in by_group(name):
            refuse_together(values, (name, part), f"{name} applies to both groups")
    for cell in CELLS:
        refuse_together(values, covariance_names(cell, free_cell), f"both set the covariance in cell {cell}")
        for name in covariance_names(cell, free_cell):
            refuse_together(values, ("dependence", name), "dependence sets the covariance in every cell")


def total(terms: Iterable[Any]) -> Array:
    return functools.reduce(operator.add, terms)


def every(conditions: Iterable[Array]) -> Array:
    return functools.reduce(operator.and_, conditions, jnp.asarray(True))


class Classifier(NamedTuple):
    se: Array
    sp: Array

    @property
    def youden(self) -> Array:
        return snap(self.se - (1 - self.sp), 2 * epsilon(self.se))

    def chance(self, recorded: str, true: str) -> Array:
        """P(recorded value | true value), each "1" or "0"."""
        right = self.se if true == "1" else self.sp
        if recorded == true:
            return right
        return 1 - right


class Bounds(NamedTuple):
    """A covariance lies between `-depth` and `upper`."""

    depth: Array
    upper: Array

    def on_side_of(self, signed: Array) -> Array:
        return jnp.where(signed >= 0, self.upper, self.depth)

    def share(self, covariance: Array) -> Array:
        share = covariance / self.on_side_of(covariance)
        return refine(share, jnp.sign(share), jnp.abs(jnp.abs(share) - 1) <= tolerance(share))


def _remembered(method: Callable[..., T]) -> Callable[..., T]:
    @functools.wraps(method)
    def once(self: "Recording", *cells: str) -> T:
        if (method, cells) not in self._known:
            self._known[method, cells] = method(self, *cells)
        return self._known[method, cells]

    return once


@dataclass(frozen=True)
class Recording:
    """The errors of a study. Each classifier is keyed by the true value of the other variable."""

    disease: Mapping[str, Classifier]
    exposure: Mapping[str, Classifier]
    differential: bool
    covariances: Mapping[str, Array] = field(default_factory=dict)
    _known: dict[Any, Any] = field(default_factory=dict, repr=False)
    """What the accuracies alone decide. Copies with another dependence share it, which shortens every trace."""

    @classmethod
    def of(cls, values: Mapping[str, Array], free_cell: str = "11") -> Self:
        """Build from named parameters of one dtype. Accuracies default to 1, and covariances to 0."""
        one = jnp.ones((), jnp.result_type(float, *values.values()))

        def classifiers(variable: str) -> dict[str, Classifier]:
            se, sp = (
                [values.get(part, values.get(name, one)) for part in by_group(name)]
                for name in (f"se_{variable}", f"sp_{variable}")
            )
            return {"1": Classifier(se[0], sp[0]), "0": Classifier(se[1], sp[1])}

        independent = cls(classifiers("d"), classifiers("e"), is_differential(values))
        if "dependence" in values:
            return independent.with_dependence(values["dependence"])
        covariances = {}
        for cell in CELLS:
            for name in filter(values.__contains__, covariance_names(cell, free_cell)):
                covariances[cell] = independent._as_covariance(values[name], ERROR_PARAMETERS[name].kind, cell)
        return replace(independent, covariances=covariances)

    def _as_covariance(self, value: Array, kind: Kind | None, cell: str) -> Array:
        if kind == "covariance share":
            return value * self.bounds(cell).on_side_of(value)
        if kind == "correlation":
            return value * self.product_of_deviations(cell)
        return value

    def with_dependence(self, dependence: Array) -> Self:
        """In every cell, a mixture of independence and of a Fréchet bound, which has the weight |dependence|.

        Above 0 that bound pairs the records "diseased" and "exposed" as often as it can, and below 0 as seldom.
        """
        up, down = self.extreme(1).covariances, self.extreme(-1).covariances
        covariances = {cell: dependence * jnp.where(dependence >= 0, up[cell], -down[cell]) for cell in CELLS}
        return replace(self, covariances=covariances)

    def product_of_deviations(self, cell: str) -> Array:
        """Of the standard deviations of a cell's two errors. It turns their correlation into their covariance."""
        a, b = self.chances(cell, cell)
        return jnp.sqrt(a * (1 - a) * b * (1 - b))

    @_remembered
    def chances(self, recorded: str, true: str) -> tuple[Array, Array]:
        """The separate chances that a true cell's disease and exposure are recorded as in `recorded`."""
        return (
            self.disease[true[1]].chance(recorded[0], true[0]),
            self.exposure[true[0]].chance(recorded[1], true[1]),
        )

    def transition(self, recorded: str, true: str) -> Array:
        """An entry of the 4×4 matrix: P(recorded cell | true cell). It is exactly 0 on a bound."""
        product = self._product(recorded, true)
        if true not in self.covariances:
            return product
        return snap(product + SIGN[recorded] * SIGN[true] * self.covariances[true], self._slack(recorded, true))

    @_remembered
    def _product(self, recorded: str, true: str) -> Array:
        return operator.mul(*self.chances(recorded, true))

    @_remembered
    def _slack(self, recorded: str, true: str) -> Array:
        """An accuracy is rounded to within epsilon, which is a large part of a small error rate."""
        product = self._product(recorded, true)
        slack = 2 * epsilon(product) * total(self.chances(recorded, true)) + tolerance(product) * product
        return jnp.minimum(slack, product / 2)

    def apply(self, cells: Mapping[str, Array]) -> dict[str, Array]:
        """The recorded cells. Dependent cells are added last, so the rest is shared along their axes."""
        order = sorted(CELLS, key=self.covariances.__contains__)
        return {seen: total(self.transition(seen, true) * cells[true] for true in order) for seen in CELLS}

    def shift(self, cells: Mapping[str, Array]) -> Array:
        """What dependence adds to the recorded association."""
        terms = [SIGN[cell] * cells[cell] * covariance for cell, covariance in self.covariances.items()]
        if not terms:
            return jnp.zeros((), cells["11"].dtype)
        return total(terms)

    @_remembered
    def bounds(self, cell: str) -> Bounds:
        a, b = self.chances(cell, cell)
        # While one accuracy is 1 the bound stays 0, but `minimum` would average the slopes of its tie.
        upper = jnp.where((a == 1) & (b == 1), 0, jnp.minimum(a * (1 - b), b * (1 - a)))
        return Bounds(jnp.minimum(a * b, (1 - a) * (1 - b)), upper)

    def without(self, *cells: str) -> Self:
        """The same errors, but independent in these cells."""
        return replace(self, covariances={c: v for c, v in self.covariances.items() if c not in cells})

    def extreme(self, direction: int) -> Self:
        """The dependence that moves the recorded association furthest up (+1) or down (-1)."""
        covariances = {}
        for cell in CELLS:
            if SIGN[cell] == direction:
                covariances[cell] = self.bounds(cell).upper
            else:
                covariances[cell] = -self.bounds(cell).depth
        return replace(self, covariances=covariances)

    @functools.cached_property
    def groups_agree(self) -> Array:
        pairs = (zip(side["1"], side["0"], strict=True) for side in (self.disease, self.exposure))
        return every(one == other for one, other in itertools.chain(*pairs))

    @functools.cached_property
    def beats_chance(self) -> Array:
        return every(c.youden > 0 for c in (*self.disease.values(), *self.exposure.values()))

    @functools.cached_property
    def covariances_are_possible(self) -> Array:
        return every(self.transition(seen, true) >= 0 for true in self.covariances for seen in CELLS)
