"""The four situations, each with errors of one kind in exposure and one in disease."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.program.model import Settings
from jaxmis.theory.fourfold import CELLS
from jaxmis.theory.recording import by_group


class Situation(NamedTuple):
    description: str
    perfect: tuple[str, str]
    cell: str


SITUATIONS = {
    "I": Situation("exposure and disease under-reported", ("sp_e", "sp_d"), "11"),
    "II": Situation("exposure over-, disease under-reported", ("se_e", "sp_d"), "10"),
    "III": Situation("exposure under-, disease over-reported", ("sp_e", "se_d"), "01"),
    "IV": Situation("exposure and disease over-reported", ("se_e", "se_d"), "00"),
}


CELL_WORDS = {"11": "exposed cases", "10": "unexposed cases", "01": "exposed non-cases", "00": "unexposed non-cases"}


def free_accuracies(situation: str) -> list[str]:
    """That of exposure, then that of disease."""
    perfect = SITUATIONS[choose(situation, SITUATIONS, "situation")].perfect
    return [name for name in ("se_e", "sp_e", "se_d", "sp_d") if name not in perfect]


def perfect_accuracies(settings: Settings) -> tuple[str, ...]:
    if "situation" not in settings:
        return ()
    return SITUATIONS[choose(settings["situation"], SITUATIONS, "situation")].perfect


def check_perfect_accuracies(values: Mapping[str, Any], settings: Settings) -> None:
    for perfect in perfect_accuracies(settings):
        for name in (perfect, *by_group(perfect)):
            value = values.get(name, 1)
            if not isinstance(value, jax.core.Tracer) and np.any(np.asarray(value, object) != 1):
                raise InputError(
                    f"{name} contradicts situation {settings['situation']}, which fixes {perfect} at 1. "
                    f"Remove {name}, or remove the situation."
                )


def free_cell(settings: Settings) -> str:
    cell = choose(settings.get("cell", "11"), CELLS, "cell")
    if "situation" not in settings:
        return cell
    situation = choose(settings["situation"], SITUATIONS, "situation")
    implied = SITUATIONS[situation].cell
    if "cell" in settings and cell != implied:
        raise InputError(f"cell = {cell} contradicts situation {situation}, whose cell is {implied}. Drop one.")
    return implied
