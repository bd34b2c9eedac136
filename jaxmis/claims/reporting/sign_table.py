"""Which way each output moves in each parameter, as a table."""

import itertools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxmis.exact.constants import spelled
from jaxmis.reports import Lines, Part, Result, Table, frame

if TYPE_CHECKING:
    import pandas as pd

VERB = {1: "rises", -1: "falls"}


class SignTable(Result):
    """For each output and parameter, a dict with its `sign` and the evidence."""

    domains: dict[str, str]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each output, and a column for each parameter."""
        columns = list(dict.fromkeys(itertools.chain.from_iterable(self.values())))
        rows = {}
        for output, row in self.items():
            rows[output] = [row.get(name, {}).get("sign") for name in columns]
        return frame(rows, columns, "output")

    def _parts(self) -> Iterator[Part]:
        for output, row in self.items():
            rows: list[tuple[str, str, str]] = []
            examples: list[str] = []
            for name, entry in row.items():
                rows.append((name, entry["sign"], _shown_by(entry)))
                if entry["sign"] == "mixed":
                    examples += _examples(name, entry)
            yield Lines([f"{output}, over the ok points with {self.domains[output]}:"])
            yield Table(rows, ("in", "it is", "shown by"))
            if examples:
                yield Lines(examples)


def _shown_by(entry: Mapping[str, Any]) -> str:
    if entry["sign"] == "unknown":
        return f"nothing. A scan saw {entry['scan']}; {entry['reason']}"
    if entry["sign"] == "mixed":
        return "two points, below"
    if entry.get("strict"):
        return "proof, and strictly"
    return "proof"


def _examples(name: str, entry: Mapping[str, Any]) -> Iterator[str]:
    """Where a mixed sign rises, and where it falls."""
    for verb in VERB.values():
        others = " ".join(f"{key}={spelled(value)}" for key, value in entry[f"{verb}_at"].items() if key != name)
        low, high = map(spelled, entry[f"{verb}_between"])
        line = f"  It {verb} from {name}={low} to {high}"
        if others:
            line += f" at {others}"
        yield line
