"""The distinct cells of a column. Importing pandas takes longer than correcting a study, so small tables do without."""

import sys
from collections.abc import Collection
from typing import Any

import numpy as np

FEW_CELLS = 20_000


def are_plain(cells: Collection[Any]) -> bool:
    """Whether all are Python's own text and numbers. NaN, which differs from itself, is not among them."""
    return all(type(cell) in (str, int, float) and cell == cell for cell in cells)


def factorize(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's position among the distinct ones; and those, in their order of appearance."""
    if len(cells) > FEW_CELLS or "pandas" in sys.modules or not are_plain(cells.tolist()):
        import pandas as pd

        return pd.factorize(cells, use_na_sentinel=False)
    positions: dict[Any, int] = {}
    codes = [positions.setdefault(cell, len(positions)) for cell in cells.tolist()]
    return np.array(codes, np.intp), np.array(list(positions), cells.dtype)
