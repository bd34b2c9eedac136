"""Attributable risks of several exposures, from their 2ⁿ subsets and never their n! orders.

A pattern or a subset is a number whose bit i stands for exposure i. The ARs come as arrays of the kind that
went in, NumPy's or JAX's.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np


def _accumulate(values: Any, into: int, *, undo: bool = False) -> Any:
    """Along the last axis, give each pattern the sum over its subsets (`into` 1) or its supersets (`into` 0).

    Patterns are put first meanwhile, so that every pass has long loops. NumPy's arrays are added in place.
    """
    work: Any
    if isinstance(values, np.ndarray):
        work = np.array(np.moveaxis(values, -1, 0), float, order="C")
    else:
        work = jnp.moveaxis(values, -1, 0)
    for bit in range(len(work).bit_length() - 1):
        pairs = work.reshape(2**bit, 2, -1)
        halves = [pairs[:, 0], pairs[:, 1]]
        if undo:
            halves[into] -= halves[1 - into]
        else:
            halves[into] += halves[1 - into]
        if not isinstance(work, np.ndarray):
            work = jnp.stack(halves, axis=1).reshape(work.shape)
    return work.transpose(*range(1, work.ndim), 0)


def joint_risks(risks: Any, people: Any, without_risk: Any = 0) -> Any:
    """The AR of every subset (Eide and Gefeller 1995), from arrays by stratum and pattern. Replicates may come first.

    A pattern's risk is a sum of interactions, one for each of its subsets. Removing exposures leaves the cases of
    those interactions that involve none of them. Cases in a pattern `without_risk` stay until it changes.
    """
    caused = _accumulate(risks, 1, undo=True) * _accumulate(people, 0) + without_risk
    remaining = _accumulate(caused.sum(-2), 1)[..., ::-1]
    return 1 - remaining / remaining[..., :1]


def by_kind(by_subset: Any, averages: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """From `joint_risks`: the joint AR, and each exposure's when it is removed first, last, and as `averages` say."""
    subsets = by_subset.shape[-1]
    singles = [1 << exposure for exposure in range(subsets.bit_length() - 1)]
    joint = by_subset[..., -1:]
    return {
        "joint": joint,
        "adjusted": by_subset[..., singles],
        "extra": joint - by_subset[..., ::-1][..., singles],
        **{kind: by_subset @ weights.astype(by_subset.dtype) for kind, weights in averages.items()},
    }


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
