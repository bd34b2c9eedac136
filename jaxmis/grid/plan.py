"""Cuts a grid into blocks of one shape, each a contiguous stretch of it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from jaxmis.errors import InputError

Region = Mapping[str, slice]


@dataclass(frozen=True)
class Plan:
    """Blocks take one value of each leading axis, part of one axis, and all of the trailing axes."""

    sizes: Mapping[str, int]
    block: Mapping[str, int]

    @classmethod
    def of(cls, sizes: Mapping[str, int], most_points: int) -> Self:
        block, room = dict(sizes), max(most_points, 1)
        for name, size in reversed(list(sizes.items())):
            parts = -(-size // room)
            block[name] = -(-size // parts)
            room = room // size if parts == 1 else 1
        return cls(sizes, block)

    @cached_property
    def parts(self) -> dict[str, int]:
        return {name: -(-size // self.block[name]) for name, size in self.sizes.items()}

    @property
    def count(self) -> int:
        return math.prod(self.parts.values())

    def region(self, index: int) -> Region:
        region = {}
        for name, parts in reversed(self.parts.items()):
            index, part = divmod(index, parts)
            start = part * self.block[name]
            region[name] = slice(start, min(start + self.block[name], self.sizes[name]))
        return region


def parse_bytes(amount: int | float | str) -> int:
    """A count of bytes, from a number or from text such as "500MB" or "2 GiB"."""
    match = re.fullmatch(r"(\d{1,20}(?:\.\d*)?(?:e\+?\d\d?)?)\s*([kmgt]?)(i?)b?", str(amount).strip().lower())
    if not match:
        raise InputError(f"max_memory = {amount!r} is not an amount of memory. Write it like 500MB or 1.5GB.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def format_bytes(count: float) -> str:
    power = min(int(math.log10(max(count, 1) * 1.0005)) // 3, 6)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB')[power]}"
