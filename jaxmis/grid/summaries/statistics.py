"""What a summary stores, and how that follows from the extremes, sums and counts of its cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxmis.program.model import Output

STATISTICS = ("min", "max", "mean")


@dataclass(frozen=True)
class Statistics:
    outputs: Mapping[str, Output]
    numeric: list[str]

    @cached_property
    def shares(self) -> dict[str, list[str]]:
        """For each output that is no number, the name of the share of each code. That of false is not stored."""
        return {
            name: [f"{name}_share_{code}" for code in about.codes] or ["", f"{name}_share"]
            for name, about in self.outputs.items()
            if name not in self.numeric
        }

    def describe(self, dtype: np.dtype) -> Iterator[tuple[str, str, Any, Output]]:
        """The name of each result, the output that it summarises, its type and its description."""
        for name, about in self.outputs.items():
            if name in self.numeric:
                for statistic in STATISTICS:
                    words = f"{statistic} of the {about.long_name}"
                    symbol = about.symbol and f"{statistic}({about.symbol})"
                    yield f"{name}_{statistic}", name, dtype, replace(about, symbol=symbol, long_name=words)
                continue
            among = "all" if name == "status" else "ok"
            for share, code in zip(filter(None, self.shares[name]), about.codes or [""], strict=True):
                event = about.long_name
                if code:
                    event = f"the {about.long_name} is {code.replace('_', ' ')}"
                yield share, name, np.float64, Output(f"share of {among} points where {event}")
        yield "ok_count", "status", np.int64, Output("number of ok points")

    def plain_totals(self, values: Mapping[str, Array], is_real: Array, axes: tuple[int, ...]) -> dict[str, Array]:
        """The totals that `of` takes, with no shortcut."""
        is_ok = is_real & (values["status"] == 0)
        numbers, counts = [], []
        for name in self.numeric:
            value, is_counted = values[name].astype(np.float64), is_ok & ~jnp.isnan(values[name])
            numbers.append(value.min(axes, where=is_counted, initial=np.inf))
            numbers.append(value.max(axes, where=is_counted, initial=-np.inf))
            numbers.append(value.sum(axes, where=is_counted))
            counts.append(is_counted.sum(axes))
        for name, shares in self.shares.items():
            is_counted = is_real if name == "status" else is_ok
            counts += [(is_counted & (values[name] == code)).sum(axes) for code in range(1, len(shares))]
        return {name: jnp.stack(group) for name, group in {"numbers": numbers, "counts": counts}.items() if group}

    @np.errstate(all="ignore")
    def of(self, totals: Mapping[str, np.ndarray], points: int) -> dict[str, Any]:
        """The results of cells with so many `points` each.

        Among their `totals`, `numbers` has the least, the most and the sum of each numeric output.
        `counts` has how many values each of those had, and then the counts of the codes from 1 on.
        """
        numbers, counts = totals.get("numbers", ()), totals.get("counts", ())
        remaining = iter(counts[len(self.numeric) :])
        by_code = {name: [next(remaining) for _ in shares[1:]] for name, shares in self.shares.items()}
        ok = points - sum(by_code["status"])
        found: dict[str, Any] = {"ok_count": ok}
        for name, others in by_code.items():
            among = points if name == "status" else ok
            first = among - sum(others)
            found |= {key: np.divide(n, among) for key, n in zip(self.shares[name], [first, *others], strict=True)}
        for position, name in enumerate(self.numeric):
            (low, high, total), counted = numbers[3 * position : 3 * position + 3], counts[position]
            if not counted.all():
                low, high = (np.where(counted > 0, extreme, np.nan) for extreme in (low, high))
            found |= {f"{name}_min": low, f"{name}_max": high, f"{name}_mean": total / counted}
        return found
