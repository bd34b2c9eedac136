"""The spec behind a figure or a table, with the counts that the user left open filled in."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import InputError, choose
from jaxmis.program.model import Model
from jaxmis.slices.slice import is_logarithmic
from jaxmis.specs.axes import sorted_values
from jaxmis.specs.parsing import SpecLike, listed_names, listed_words, parse_spec, point_to_dependence, with_changes
from jaxmis.specs.spec import Spec

SUMMARY = re.compile(r"(.+?)_(min|max|mean|share(_\w+)?)")
SUMMARY_COUNTS = (41, 21, 11, 9, 5)
"""The values of a summarized range that has no count, by how many axes are summarized."""


def is_open(entry: Any) -> bool:
    """Whether an entry is a range with no count."""
    return isinstance(entry, Mapping) and not {"num", "step"} & {str(key).lower() for key in entry}


class Request:
    """`at` replaces the keys and parameters of the spec."""

    def __init__(self, source: SpecLike | None, outputs: Sequence[str], at: Mapping[str, Any]) -> None:
        self.keys, self.entries = with_changes(source, at)
        self.model: Model = self.keys["model"]
        over = listed_names(self.keys, "summarize_over", ())
        self.summarized = [choose(name, self.entries, "axis in summarize_over") for name in over]
        self.count(self.summarized, SUMMARY_COUNTS[min(len(over), len(SUMMARY_COUNTS)) - 1])
        self.keys |= {"outputs": [self._behind(name) for name in outputs]}

    def _behind(self, output: str) -> str:
        """The model's output that a name such as ar_bias_max summarizes."""
        if not self.summarized or output in self.model.outputs:
            return output
        if output == "ok_count":
            return "status"
        if match := SUMMARY.fullmatch(output):
            return match[1]
        return output

    def axis_name(self, name: str) -> str:
        point_to_dependence([name], self.model)
        return choose(name, [*self.model.parameters, *self.model.settings], "axis")

    def count(self, names: Sequence[str], count: int) -> None:
        for name in names:
            if is_open(self.entries[name]):
                self.entries[name] = {**self.entries[name], "num": count}

    def words(self, setting: str) -> list[str]:
        """The values of a setting that has a panel each: those given, or all."""
        choices = self.model.settings[setting].choices
        words = listed_words(self.keys.get(setting)) or list(choices)
        return [choose(word, choices, setting) for word in words]

    def described(self, setting: str, word: str) -> str:
        return f"{word}: {self.model.settings[setting].choices[word]}"

    def values(self, name: str) -> np.ndarray:
        """The few values of a parameter that has a panel or a curve each."""
        entry = self.entries.get(name)
        if entry is None or is_open(entry) or isinstance(entry, str):
            raise InputError(f"{name} has a panel or a curve for each value, so list a few, as in {name}=0.1,0.5,0.9.")
        return sorted_values(name, entry)

    def extent(self, name: str) -> tuple[float, float, bool]:
        """The ends of a parameter that spans a panel, and whether its scale is logarithmic."""
        entry, parameter = self.entries.get(name), self.model.parameters[name]
        if name in self.summarized:
            raise InputError(f"{name} is summarized, so it cannot be an axis too. Take it out of summarize_over.")
        if isinstance(entry, str):
            raise InputError(f"{name} is tied to {entry}. Plot {entry}, or give {name} a range of its own.")
        if entry is None and parameter.kind == "covariance share":
            return -1, 1, False
        if entry is None:
            low, high = parameter.low, parameter.high
            if not math.isfinite(high - low) or parameter.kind == "covariance":
                raise InputError(f"{name} is an axis, so give it a range, as in {name}=LOW:HIGH.")
            return low, high, False
        if is_open(entry) and entry.get("start") == entry.get("stop"):
            entry = entry.get("start")
        elif is_open(entry):
            entry = {**entry, "num": 2}
        values = sorted_values(name, entry)
        if len(values) == 1:
            raise InputError(f"{name} is an axis, but does not vary: it is {values[0]:g}. Write {name}=LOW:HIGH.")
        return float(values[0]), float(values[-1]), is_logarithmic(values, entry)

    def spec(self, settings: Mapping[str, str], axes: Mapping[str, np.ndarray]) -> Spec:
        return parse_spec({**self.keys, **settings, "parameters": {**self.entries, **axes}})
