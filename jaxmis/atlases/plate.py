"""A plate of the atlas. It is one call of `heatmap` or `curves`, so one `jaxmis plot` command redraws it."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from jaxmis.figures.curves import curves
from jaxmis.figures.heatmaps import heatmap


def span(start: float, stop: float, scale: str = "linear") -> dict[str, Any]:
    return {"start": start, "stop": stop, "scale": scale}


@dataclass(frozen=True)
class Plate:
    name: str
    title: str
    caption: str
    """What to conclude from it."""
    output: str
    options: Mapping[str, Any]
    at: Mapping[str, Any]

    def draw(self) -> Figure:
        kind: Any = heatmap if "y" in self.options else curves
        return kind(None, self.output, title=self.title, at=self.at, **self.options)

    @property
    def command(self) -> str:
        words = ["jaxmis", "plot", self.output]
        for option, value in self.options.items():
            if option == "marks":
                words += [word for mark in value for word in ("--mark", ",".join(_pairs(mark)))]
            elif len(option) == 1:
                words += [f"-{option}", value]
            else:
                words.append(f"--{option}={_text(value)}")
        # Double quotes work in every shell, those of Windows too.
        words += [*_pairs(self.at), "--title", self.title, "-o", f"{self.name}.pdf"]
        return " ".join(word if shlex.quote(word) == word else f'"{word}"' for word in words)


def _pairs(entries: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_text(value)}" for name, value in entries.items()]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{value['start']:g}:{value['stop']:g}:{value['scale']}".removesuffix(":linear")
    if isinstance(value, list):
        return ",".join(map(str, value if isinstance(value[0], str) else map(float, value)))
    return value if isinstance(value, str) else f"{value:g}"
