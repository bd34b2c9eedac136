"""Cuts a grid into blocks of one shape, each a contiguous stretch of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

Region = Mapping[str, slice]


@dataclass(frozen=True)
class Plan:
    """Blocks take one value of each leading axis, part of one axis, and all of the trailing axes.

    `skipped` counts the points that an earlier plan has done. The block in which they end leaves them out.
    """

    sizes: Mapping[str, int]
    block: Mapping[str, int]
    skipped: int = 0

    @classmethod
    def of(cls, sizes: Mapping[str, int], most_points: int) -> Self:
        block, room = dict(sizes), max(most_points, 1)
        for name, size in reversed(list(sizes.items())):
            parts = -(-size // room)
            block[name] = -(-size // parts)
            room = max(room // size, 1)
        return cls(sizes, block)

    @cached_property
    def parts(self) -> dict[str, int]:
        return {name: -(-size // self.block[name]) for name, size in self.sizes.items()}

    @property
    def count(self) -> int:
        return math.prod(self.parts.values())

    @property
    def block_points(self) -> int:
        return math.prod(self.block.values())

    def region(self, index: int) -> Region:
        region = {}
        for name, part in _unravel(index, self.parts).items():
            start = part * self.block[name]
            region[name] = slice(start, min(start + self.block[name], self.sizes[name]))
        if self.skipped and index == self.block_of(self.skipped):
            return {name: slice(start, region[name].stop) for name, start in _unravel(self.skipped, self.sizes).items()}
        return region

    def lengths(self, index: int) -> dict[str, int]:
        """How many values of each axis a block really has."""
        region = self.region(index)
        return {name: region[name].stop - region[name].start for name in self.block}

    def is_ragged(self, name: str) -> bool:
        """Whether some block takes fewer values of this axis than the others."""
        return bool(self.sizes[name] % self.block[name] or _unravel(self.skipped, self.sizes)[name] % self.block[name])

    def block_of(self, point: int) -> int:
        """The block that holds a point, counted through the whole grid. Past the last point, that is `count`."""
        if point == math.prod(self.sizes.values()):
            return self.count
        corner = _unravel(point, self.sizes)
        return ravel({name: corner[name] // self.block[name] for name in corner}, self.parts)

    def points_through(self, index: int) -> int:
        """The points of the grid up to the end of a block."""
        return 1 + ravel({name: part.stop - 1 for name, part in self.region(index).items()}, self.sizes)


def _unravel(flat: int, sizes: Mapping[str, int]) -> dict[str, int]:
    place = {}
    for name, size in reversed(list(sizes.items())):
        flat, place[name] = divmod(flat, size)
    return place


def ravel(place: Mapping[str, int], sizes: Mapping[str, int]) -> int:
    flat = 0
    for name, size in sizes.items():
        flat = flat * size + place[name]
    return flat
