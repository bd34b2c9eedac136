"""What the user says of a table, and what was made of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxmis.files.headers import Columns


@dataclass(frozen=True)
class Reading:
    columns: Columns | None = None
    adjust: str | Sequence[str] = ()
    exposed: Any = None
    unexposed: Any = None
    diseased: Any = None
    nondiseased: Any = None
    missing: Any = None
    sheet: str | int | None = None


def describe(understood: Mapping[str, Any]) -> list[str]:
    """How a table was read, as the paragraphs that open a report."""
    return []
