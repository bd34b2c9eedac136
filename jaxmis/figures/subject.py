"""What a figure shows: a slice, with what the user adds to it."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxmis.errors import InputError
from jaxmis.slices.labels import SHARED, Labels, with_labels
from jaxmis.slices.slice import Slice
from jaxmis.values import number

ROUNDING = 1e-9


def as_described(piece: Slice, labels: Labels | None, neutral: float | None) -> Slice:
    shared = []
    if len(piece.about) > 1:
        shared = [SHARED]
    piece = with_labels(piece, labels, shared)
    if neutral is None:
        return piece
    about = {}
    for name, output in piece.about.items():
        if output.codes or output.reach:
            raise InputError(f"{name} has colours of its own, so it takes no `--neutral`. Remove that.")
        about[name] = replace(output, neutral=number("neutral", neutral))
    return replace(piece, about=about)


def warn_of_idle_axes(piece: Slice, names: Sequence[str]) -> None:
    """Those along which nothing changes. A few stored values may agree by chance, so only computed ones are judged."""
    if not piece.computed:
        return
    for name in names:
        place = list(piece.axes).index(name)
        if not all(_is_constant(piece.numbers(output), place) for output in piece.arrays):
            continue
        logging.getLogger("jaxmis").warning(
            "%s does not change along %s. %s", ", ".join(piece.arrays), name, _why_idle(piece, name)
        )


def _why_idle(piece: Slice, name: str) -> str:
    if not piece.axes[name].joins_errors:
        return "At the other values given, it plays no part."
    if any(output.startswith("crit_") for output in piece.arrays):
        return "A critical value does not depend on the actual one."
    why = "Errors can go together only where both variables have them, and an accuracy is 1 unless it is given."
    if name.startswith("cov"):
        why += " Cell 11, the default, needs both se_e and se_d below 1."
    return why


def _is_constant(values: np.ndarray, axis: int) -> bool:
    if np.isnan(values).any():  # the edge of what is possible is worth a figure
        return False
    return bool(np.allclose(values, values.take([0], axis), rtol=ROUNDING, atol=0))
