"""How the explorer opens the default model, and what its reader may change."""

from collections.abc import Collection, Mapping

from jaxmis.models.misclassification_report import DIRECTION_WORDS, PROBLEMS
from jaxmis.program.model import Controls, Opening, Settings
from jaxmis.theory.recording import ACCURACIES, DEPENDENCE, ERROR_PARAMETERS, by_group
from jaxmis.theory.situations import CELL_WORDS, SITUATIONS, free_cell

WAYS = ("cov_frac", "cov", "dependence")
"""Of giving the dependence, among which the reader may switch."""
COVARIANCES = {name for name, parameter in ERROR_PARAMETERS.items() if parameter.kind in DEPENDENCE}


def _controls(fixed: Collection[str], ties: Mapping[str, str], settings: Settings) -> Controls:
    """A situation is never traced: the page holds its accuracies at 1 itself, so one program serves each cell."""
    sliders = in_use({*fixed, *ties}, "cov_frac") - set(ties)
    cell = free_cell(settings)
    if not _covariance_can_move(sliders, ties):
        return Controls(sliders, {"cell": {cell: CELL_WORDS[cell]}}, {"cell": cell}, programs=[{"cell": cell}])

    menus, chosen, situations = {"cell": CELL_WORDS}, {"cell": cell}, {}
    # A situation needs each accuracy to be one parameter, with a slider of its own.
    if set(ACCURACIES) <= sliders - set(ties.values()):
        words = {"": "any errors"}
        for name, situation in SITUATIONS.items():
            words[name] = f"{name}: {situation.description}"
            situations[name] = {"perfect": situation.perfect, "cell": situation.cell}
        menus = {"situation": words, **menus}
        chosen = {"situation": settings.get("situation", ""), **chosen}
    programs = [{"cell": each} for each in CELL_WORDS]
    return Controls(sliders, menus, chosen, programs, alternatives=WAYS, situations=situations)


def in_use(given: set[str], covariance: str) -> set[str]:
    """The given parameters, with every accuracy and a covariance. Of two that stand for each other, the one given."""
    names = set(given)
    if not given & COVARIANCES:
        names.add(covariance)
    for name in ACCURACIES:
        if given & set(by_group(name)):
            names.update(by_group(name))
        else:
            names.add(name)
    return names


def _covariance_can_move(sliders: set[str], ties: Mapping[str, str]) -> bool:
    """Whether the page may move it to another cell, or give it another way: it is the only one, and in no tie."""
    if COVARIANCES & {*ties, *ties.values()}:
        return False
    covariances = sliders & COVARIANCES
    return len(covariances) == 1 and covariances <= set(WAYS)


OPENING = Opening(
    title="How errors bias a study",
    output="rr_bias",
    axes=(*WAYS, "se_e"),
    values={"rr": 2, "p_e": 0.3, "p_d0": 0.01},
    first_look={"rr": 1.5, "se_e": 0.8, "se_d": 0.7, "cov_frac": 0.4},
    controls=_controls,
    wording={"directions": DIRECTION_WORDS, "problems": PROBLEMS},
    corrects_a_study=True,
)
