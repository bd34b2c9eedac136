"""A checked spec: all that the engine knows of a job."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxmis.program.model import Model, Output

COMMON_KEYS = ("title", "model", "outputs", "summarize_over", "parameters")
"""Every other key of a spec is a setting of its model."""


@dataclass(frozen=True)
class Spec:
    title: str
    model: Model
    settings: Mapping[str, str]
    outputs: Mapping[str, Output]
    axes: Mapping[str, np.ndarray]
    fixed: Mapping[str, float]
    ties: Mapping[str, str]
    """Each tied parameter, with the axis that it follows."""
    summarize_over: tuple[str, ...]
    text: str
    """The whole spec as JSON, which gives this grid again."""
    path: Path | None

    @property
    def sources(self) -> list[object]:
        """The files that it was read from, which no output may replace."""
        return [self.path, self.model.file]


def stored_settings(spec: Mapping[str, Any]) -> dict[str, str]:
    """The settings in the spec of a stored result. They are read without its model, which may not be at hand."""
    if "outputs" not in spec:  # draws, whose other keys tell how they were sampled
        return {}
    return {key: word for key, word in spec.items() if key not in COMMON_KEYS}
