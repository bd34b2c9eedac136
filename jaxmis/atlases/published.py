"""Tables 5.1 to 5.8, computed again beside the printed values.

`published.csv` holds the 648 cells from C. Vogel, Analyse von Missklassifikationseffekten auf das attributable
Risiko, dissertation, Universität Dortmund, 2002. `printed` is the unsigned share, or a dash where it cannot be
reached; `exact` is the signed share from rational arithmetic.
"""

import csv
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from jaxmis.theory.situations import free_accuracies

SOURCE = (
    "The theory and the printed values are from C. Vogel, Analyse von Missklassifikationseffekten auf das attributable "
    "Risiko, dissertation, Universität Dortmund, 2002."
)
ABOUT_TABLES = (
    "Each signed share comes from the stored grids, and stands beside the unsigned one that Vogel (2002) printed. A "
    "dash there means out of reach. Both free accuracies have the value in the column's heading."
)


class Table(NamedTuple):
    number: str
    situation: str
    header: list[str]
    rows: list[list[str]]
    cells: int
    agreeing: int

    @property
    def title(self) -> str:
        return f"Table {self.number}, situation {self.situation}: {self.agreeing} of {self.cells} cells agree"


def published_tables(grids: Mapping[str, xr.Dataset]) -> Iterator[Table]:
    """`grids` holds the result of each situation."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        records = list(csv.DictReader(file))
    keys = ["output", "rr", "p_e", "p_d0"]
    for (number, situation), group in itertools.groupby(records, lambda r: (r["table"], r["situation"])):
        cells, accuracies = list(group), free_accuracies(situation)
        planes: dict[tuple[str, ...], xr.DataArray] = {}
        rows: dict[tuple[str, ...], list[str]] = {}
        agreeing = 0
        for cell in cells:
            row = tuple(cell[key] for key in keys)
            if row not in planes:  # a whole array takes gigabytes at a high resolution
                planes[row] = grids[situation][cell["output"]].sel({k: float(cell[k]) for k in keys[1:]}).compute()
            share = float(planes[row].sel(dict.fromkeys(accuracies, float(cell["accuracy"]))))
            rows.setdefault(row, []).extend([f"{share + 0.0:.4f}", cell["printed"]])
            agreeing += _agrees(share, cell["printed"])
        header = list(keys)
        for level in dict.fromkeys(cell["accuracy"] for cell in cells):
            header += [f"accuracy {level}", "printed"]
        yield Table(number, situation, header, [[*key, *row] for key, row in rows.items()], len(cells), agreeing)


def _agrees(share: float, printed: str) -> bool:
    if printed == "-":
        return abs(share) > 1
    # Some shares are exact ties at the third decimal, and either rounding of those is right.
    return round(abs(abs(share) - float(printed)), 12) <= 0.005
