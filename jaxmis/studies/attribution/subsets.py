"""Attributable risks of several exposures, from their 2ⁿ subsets and never their n! orders.

A pattern or a subset is a number whose bit i stands for exposure i.
"""

import math
from collections.abc import Sequence

import numpy as np


def _accumulate(values: np.ndarray, into: int, operation: np.ufunc = np.add) -> np.ndarray:
    """Along the last axis, give each pattern the sum over its subsets (`into` 1) or its supersets (`into` 0).

    With `np.subtract`, undo that. Patterns are put first meanwhile, so that every pass has long loops.
    """
    work = np.array(np.moveaxis(values, -1, 0), float, order="C")
    for bit in range(len(work).bit_length() - 1):
        pairs = work.reshape(2**bit, 2, -1)
        operation(pairs[:, into], pairs[:, 1 - into], out=pairs[:, into])
    return np.moveaxis(work, 0, -1)


def joint_risks(cases: np.ndarray, people: np.ndarray) -> np.ndarray:
    """The AR of every subset, from counts by replicate, stratum and pattern.

    A pattern's risk is a sum of interactions, one for each of its subsets. Removing exposures leaves the cases of
    those interactions that involve none of them. For a rare disease, `people` may be the controls; cases whose
    pattern has none then stay until it changes.
    """
    risks = np.divide(cases, people, out=np.zeros_like(cases), where=people > 0)
    caused = _accumulate(risks, 1, np.subtract) * _accumulate(people, 0) + cases * (people <= 0)
    remaining = _accumulate(caused.sum(-2), 1)[..., ::-1]
    return 1 - remaining / remaining[..., :1]


def needed_patterns(present: np.ndarray) -> np.ndarray:
    """Those that another, present pattern becomes when exposures are removed."""
    return _accumulate(present, 0) > present


def _before(players: int, earlier: np.ndarray) -> np.ndarray:
    """The chance that, in a random order, exactly a given set of this size comes before a player."""
    return np.array([1 / (players * math.comb(players - 1, k)) for k in range(players)] + [0])[earlier]


def averaging_weights(groups: Sequence[Sequence[int]], *, ranked: bool) -> np.ndarray:
    """By subset and exposure: what turns joint ARs into each exposure's mean over the allowed orders.

    An order keeps each group together. With `ranked`, the groups also keep their given order.
    """
    count = sum(map(len, groups))
    subsets, masks = np.arange(2**count), [sum(1 << i for i in group) for group in groups]
    weights = np.zeros((2**count, count))
    for position, group in enumerate(groups):
        outside = subsets & ~masks[position]
        whole = [(outside & mask) == mask for mask in masks]
        if ranked:
            chance = (outside == sum(masks[:position])) * 1.0
        else:
            unbroken = outside == sum(is_whole * mask for is_whole, mask in zip(whole, masks, strict=True))
            chance = unbroken * _before(len(groups), np.sum(whole, axis=0))
        chance = chance * _before(len(group), np.bitwise_count(subsets & masks[position]))
        for exposure in group:
            without = subsets[subsets & (1 << exposure) == 0]
            weights[without | (1 << exposure), exposure] += chance[without]
            weights[without, exposure] -= chance[without]
    return weights


def unmix_each(counts: np.ndarray, inverses: Sequence[np.ndarray]) -> np.ndarray:
    """Undo independent errors in each bit of the last axis, the lowest first. Rounding leaves no negative count."""
    lead = counts.shape[:-1]
    for inverse in inverses:
        pairs = counts.reshape(*lead, -1, 2).swapaxes(-1, -2)
        mixed = inverse @ pairs
        counts = np.where(np.abs(mixed) <= 1e-12 * (np.abs(inverse) @ np.abs(pairs)), 0, mixed).reshape(*lead, -1)
    return counts
