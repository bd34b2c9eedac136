"""A plate of the atlas. It is one call of `heatmap` or `curves`, so one `jaxmis plot` command redraws it."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from jaxmis.atlases.formulas import Formula
from jaxmis.figures.curves import curves
from jaxmis.figures.heatmaps import heatmap


def span(start: float, stop: float, scale: str = "linear") -> dict[str, Any]:
    return {"start": start, "stop": stop, "scale": scale}


def both_signs(*sizes: float) -> dict[str, Any]:
    return {"contours": [*(-size for size in reversed(sizes)), *sizes]}


@dataclass(frozen=True)
class Plate:
    name: str
    title: str
    caption: str
    """What to conclude from it."""
    output: str
    options: Mapping[str, Any]
    at: Mapping[str, Any]
    formulas: Sequence[str | Formula] = ()
    """With the prose between them. That and the caption have their expressions between backticks."""

    def draw(self) -> Figure:
        if "y" in self.options:
            return heatmap(None, self.output, title=self.title, at=self.at, **self.options)
        return curves(None, self.output, title=self.title, at=self.at, **self.options)

    @property
    def command(self) -> str:
        words = ["jaxmis", "plot", self.output]
        for option, value in self.options.items():
            if option == "marks":
                for mark in value:
                    words += ["--mark", ",".join(_pairs(mark))]
            elif option == "labels":
                for pair in _pairs(value):
                    words += ["--label", pair]
            elif len(option) == 1:
                words += [f"-{option}", value]
            else:
                words.append(f"--{option}={_text(value)}")
        words += [*_pairs(self.at), "--title", self.title, "-o", f"{self.name}.pdf"]
        return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Double quotes work in every shell, those of Windows too."""
    if shlex.quote(word) == word:
        return word
    return f'"{word}"'


def _pairs(entries: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_text(value)}" for name, value in entries.items()]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{value['start']:g}:{value['stop']:g}:{value['scale']}".removesuffix(":linear")
    if isinstance(value, str):
        return value
    if isinstance(value, list) and isinstance(value[0], str):
        return ",".join(value)
    if isinstance(value, list):  # with points, or 1,2 could be taken for a decimal comma
        return ",".join(str(float(number)) for number in value)
    return f"{value:g}"
