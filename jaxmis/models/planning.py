"""A cohort study before it is done: its power, its false alarms and the size that it needs, all in large samples."""

import functools
import math
from collections.abc import Collection, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri
from jax.typing import ArrayLike

from jaxmis.models import misclassification
from jaxmis.models.misclassification_view import in_use
from jaxmis.models.planning_report import report
from jaxmis.program.guards import difference, first_failure, floats, mask
from jaxmis.program.model import Controls, Model, OnDemand, Opening, Output, Parameter, Settings, status_output
from jaxmis.theory.distortion import Distortion
from jaxmis.theory.fourfold import CELLS, Fourfold
from jaxmis.theory.recording import total
from jaxmis.theory.situations import perfect_accuracies

ERRORS = misclassification.MODEL
DESIGN = {
    "n": Parameter("number of people in the study", "$n$", 1, math.inf),
    "n_validated": Parameter("number of them who are validated", r"$n_\mathrm{validated}$", 0, math.inf, default=0),
    "alpha": Parameter("level of the two-sided test", r"$\alpha$", 0, 1, default=0.05, excluded=(0, 1)),
    "target_power": Parameter(
        "power that is aimed at",
        "target power",
        0,
        1,
        default=0.8,
        excluded=(0, 1),
        only_for=("n_needed", "n_needed_without_errors"),
    ),
}
DEFAULTS = {name: parameter.default for name, parameter in DESIGN.items() if parameter.default is not None}


def planning(*, rr: ArrayLike, p_e: ArrayLike, n: ArrayLike, **others: Any) -> OnDemand:
    """Every output at one point. The population, its errors and the settings are those of the default model."""
    settings = {name: word for name, word in others.items() if name in ERRORS.settings}
    given = {name: value for name, value in others.items() if name not in settings}
    values = floats(rr=rr, p_e=p_e, n=n, **DEFAULTS | given)
    size, validated, alpha, target = (values.pop(name) for name in DESIGN)
    study = misclassification.distortion_of(values, settings)
    requirements = misclassification.requirements(study)
    status = first_failure(*requirements, validated <= size)
    is_possible = first_failure(*requirements) == 0
    true, recorded, z = study.true, study.measured, -ndtri(alpha / 2)

    def needed(table: Fourfold) -> Array:
        points_the_right_way = jnp.sign(table.association) * jnp.sign(true.association) > 0
        return mask(size_needed(table, z, target), is_possible & points_the_right_way)

    def with_validation() -> Array:
        stderr = jnp.sqrt(double_sampling_variance(study, size, validated))
        power = _beyond(z, jnp.log(values["rr"]) / stderr)
        return mask(power, (status == 0) & (validated > 0))

    return OnDemand(
        {
            "power": lambda: mask(power_of_test(recorded, size, z), is_possible),
            "power_without_errors": lambda: mask(power_of_test(true, size, z), is_possible),
            "power_validated": with_validation,
            "rr_measured": lambda: mask(recorded.risk_ratio, is_possible),
            "rr_coverage": lambda: mask(coverage(recorded, values["rr"], size, z), is_possible),
            "n_needed": lambda: needed(recorded),
            "n_needed_without_errors": lambda: needed(true),
            "smallest_cell": lambda: mask(size * _smallest_share(true, recorded), is_possible),
            "status": lambda: status,
        }
    )


def power_of_test(table: Fourfold, size: Array, z: Array) -> Array:
    """Of the two-sided test of two proportions with a pooled variance: Pearson's χ², with no continuity correction."""
    under_null, actual = _deviations(table)
    return _beyond(z * under_null / actual, table.risk_difference * jnp.sqrt(size) / actual)


def size_needed(table: Fourfold, z: Array, power: Array) -> Array:
    """The size at which that test has this power on the side of the table's effect."""
    under_null, actual = _deviations(table)
    return (jnp.maximum(z * under_null + ndtri(power) * actual, 0) / table.risk_difference) ** 2


def coverage(recorded: Fourfold, rr: Array, size: Array, z: Array) -> Array:
    """How often the Wald interval of the recorded log RR holds the true one."""
    bias = jnp.abs(jnp.log(recorded.risk_ratio / rr)) / jnp.sqrt(_variance_of_log_rr(recorded) / size)
    return _normal(z - bias) - _normal(-z - bias)


def double_sampling_variance(study: Distortion, size: Array, validated: Array) -> Array:
    """Of the maximum-likelihood log RR, when a random part of the study has its true cell measured (Tenenbein 1970).

    What the records tell of a person's influence is learnt from everybody, and the rest from the validated alone.
    """
    cells, influence = study.true.cells, _influence_on_log_rr(study.true)
    terms = []
    for record, share in study.measured.cells.items():
        summed = total(study.recording.transition(record, cell) * cells[cell] * influence[cell] for cell in CELLS)
        terms.append(summed**2 / jnp.where(share > 0, share, 1))  # a record that nobody gets adds nothing
    told = total(terms)
    return told / size + difference(_variance_of_log_rr(study.true), told) / validated


def _deviations(table: Fourfold) -> tuple[Array, Array]:
    """√n times the standard error of the risk difference: as the test takes it, and as it is."""
    cells = table.cells
    under_null = table.diseased * (cells["01"] + cells["00"]) / (table.exposed * table.unexposed)
    actual = cells["11"] * cells["01"] / table.exposed**3 + cells["10"] * cells["00"] / table.unexposed**3
    return jnp.sqrt(under_null), jnp.sqrt(actual)


def _influence_on_log_rr(table: Fourfold) -> dict[str, Array]:
    """The gradient of log RR in the four cells. Its mean over people is 0."""
    cells = table.cells
    return {
        "11": cells["01"] / (cells["11"] * table.exposed),
        "10": -cells["00"] / (cells["10"] * table.unexposed),
        "01": -1 / table.exposed,
        "00": 1 / table.unexposed,
    }


def _variance_of_log_rr(table: Fourfold) -> Array:
    """In a study of one person, by the delta method."""
    influence = _influence_on_log_rr(table)
    return influence["11"] - influence["10"]


def _smallest_share(*tables: Fourfold) -> Array:
    return functools.reduce(jnp.minimum, [table.cells[cell] for table in tables for cell in CELLS])


def _beyond(limit: Array, mean: Array) -> Array:
    """The chance that a normal variable with this mean and a variance of 1 lies outside ±limit."""
    return _normal(mean - limit) + _normal(-mean - limit)


def _normal(x: Array) -> Array:
    return lax.erfc(-x / math.sqrt(2)) / 2


def _free(mentioned: Collection[str], settings: Settings) -> dict[str, tuple[float, float]]:
    assert ERRORS.free
    free = ERRORS.free([name for name in mentioned if name not in DESIGN], settings)
    for name in {"n", "n_validated", *mentioned} & set(DESIGN):
        free[name] = (DESIGN[name].low, DESIGN[name].high)
    return {name: free[name] for name in MODEL.parameters if name in free}


def _controls(fixed: Collection[str], ties: Mapping[str, str], settings: Settings) -> Controls:
    sliders = in_use({*fixed, *ties, *DESIGN}, "dependence") - {*ties, *perfect_accuracies(settings)}
    return Controls.under(MODEL, sliders, settings)


MODEL = Model(
    "planning",
    planning,
    {**DESIGN, **ERRORS.parameters},
    {
        "power": Output("chance of a significant result", "power", heading="with errors"),
        "power_without_errors": Output("power without errors", "power", heading="without errors"),
        "power_validated": Output("power after correcting by validation", "power", heading="with validation"),
        "rr_measured": ERRORS.outputs["rr_measured"],
        "rr_coverage": Output("coverage of the true RR by the uncorrected interval", "coverage"),
        "n_needed": Output("size needed for the target power", "$n$ needed", heading="with errors"),
        "n_needed_without_errors": Output("size needed without errors", "$n$ needed", heading="without errors"),
        "smallest_cell": Output("least expected count in a true or a recorded cell", "smallest cell"),
        "status": status_output(*misclassification.STATUS.codes[1:], "more_validated_than_studied"),
    },
    settings=ERRORS.settings,
    check=ERRORS.check,
    free=_free,
    one_of=ERRORS.one_of,
    stand_ins=ERRORS.stand_ins,
    report=lambda point, parameters, _: report(point, {**DEFAULTS, **parameters}),
    opening=Opening(
        title="Power and false alarms",
        output="power",
        axes=("n", "dependence"),
        values={"rr": 1.5, "p_e": 0.3, "p_d0": 0.1, "n": 3000},
        first_look={"se_e": 0.8, "sp_e": 0.95, "se_d": 0.8, "sp_d": 0.95, "n_validated": 300},
        spans={
            "n": (300, 60_000, True),
            "n_validated": (0, 3000, False),
            "alpha": (0.001, 0.2, True),
            "target_power": (0.5, 0.99, False),
        },
        controls=_controls,
    ),
)
