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

from jaxmis.atlases.notation import prose
from jaxmis.atlases.tables import Table, with_minus
from jaxmis.models.misclassification import MODEL
from jaxmis.theory.situations import SITUATIONS, free_accuracies

SOURCE = (
    "The underlying theory and the printed values are from C. Vogel, Analyse von Missklassifikationseffekten auf das "
    "attributable Risiko, dissertation, Universität Dortmund, 2002."
)
ABOUT_TABLES = (
    "Each signed share comes from the stored grids, and stands beside the unsigned one that Vogel (2002) printed. A "
    "dash there means out of reach. Both free accuracies have the value in the column's heading."
)


class Published(NamedTuple):
    number: str
    situation: str
    header: list[str]
    rows: list[list[str]]
    cells: int
    agreeing: int

    @property
    def worded(self) -> Table:
        rows = []
        for output, group in itertools.groupby(sorted(self.rows, key=lambda row: row[0]), lambda row: row[0]):
            rows.append([f"Share of the bound needed {MODEL.outputs[output].heading}"])
            for _, *cells in group:
                rows.append([with_minus(cell) for cell in cells])
        accuracies = [heading.capitalize() for heading in self.header[4::2]]
        header = [prose(f"`{name}`") for name in self.header[1:4]] + ["computed", "printed"] * len(accuracies)
        title = (
            f"Vogel’s Table {self.number}, situation {self.situation} ({SITUATIONS[self.situation].description}): "
            f"{self.agreeing} of {self.cells} cells agree."
        )
        widths = [17.0] * 3 + [26.0, 18.0] * len(accuracies)
        groups = [("Population", 3), *((heading, 2) for heading in accuracies)]
        return Table(title, header, rows, widths, groups, file=f"table-{self.number}")


def published_tables(grids: Mapping[str, xr.Dataset]) -> Iterator[Published]:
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
        whole_rows = [[*key, *row] for key, row in rows.items()]
        yield Published(number, situation, header, whole_rows, len(cells), agreeing)


def _agrees(share: float, printed: str) -> bool:
    if printed == "-":
        return abs(share) > 1
    # Some shares are exact ties at the third decimal, and either rounding of those is right.
    return round(abs(abs(share) - float(printed)), 12) <= 0.005
