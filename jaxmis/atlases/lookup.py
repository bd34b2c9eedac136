"""The look-up table of the dependence that explains a reported relative risk."""

import itertools
import math
from typing import NamedTuple

from jaxmis import sweep
from jaxmis.atlases.notation import prose
from jaxmis.atlases.tables import Table

FILE = "explained"
ACCURACIES = ((0.7, 0.9), (0.8, 0.95), (0.9, 0.97), (0.95, 0.99))
EXPOSED, DISEASED = (0.15, 0.25, 0.5), (0.02, 0.05, 0.1, 0.15, 0.3)
RATIOS = (1.1, 1.2, 1.3, 1.5, 1.75, 2, 2.5, 3)
TITLE = (
    "The dependence that explains a reported relative risk. The accuracies hold for both exposure and disease. A dash "
    "means that no dependence is enough. A share of diseased that false positives alone would exceed has no row. For "
    "other values, and for an interval, use jaxmis correct --published."
)


class LookUp(NamedTuple):
    header: list[str]
    rows: list[list[float]]

    @property
    def in_digits(self) -> list[list[str]]:
        return [[f"{value:.4g}" for value in row] for row in self.rows]

    @property
    def worded(self) -> Table:
        rows = []
        for (se, sp), group in itertools.groupby(self.rows, lambda row: row[:2]):
            rows.append([f"Sensitivity {se:g}, specificity {sp:g}"])
            for _, _, exposed, diseased, *dependences in group:
                rows.append([f"{exposed:.0%}", f"{diseased:.0%}", *map(_cell, dependences)])
        header = ["exposed", "diseased", *(f"{ratio:g}" for ratio in RATIOS)]
        groups = [("Recorded as", 2), ("Reported relative risk", len(RATIOS))]
        return Table(prose(TITLE), header, rows, [23, 16, *[18] * len(RATIOS)], groups, file=FILE)


def look_up() -> LookUp:
    sensitivities, specificities = zip(*ACCURACIES, strict=True)
    axes = {"se_e": sensitivities, "sp_e": specificities, "p_e_recorded": EXPOSED, "p_d_recorded": DISEASED}
    parameters = {name: list(values) for name, values in (axes | {"rr_observed": RATIOS}).items()}
    spec = {"model": "explaining", "parameters": parameters | {"se_d": "se_e", "sp_d": "sp_e"}}
    explained = sweep.evaluate(spec, device="cpu")["explained_at"]
    rows = []
    for (se, sp), exposed, diseased in itertools.product(ACCURACIES, EXPOSED, DISEASED):
        place = [se, sp, exposed, diseased]
        dependences = explained.sel(dict(zip(axes, place, strict=True))).values.tolist()
        if not all(map(math.isnan, dependences)):
            rows.append([*place, *dependences])
    return LookUp(["se", "sp", "p_e_recorded", "p_d_recorded", *(f"rr_observed={ratio:g}" for ratio in RATIOS)], rows)


def _cell(dependence: float) -> str:
    if dependence > 1 + 1e-9:
        return "–"
    return f"{dependence:.2f}"
