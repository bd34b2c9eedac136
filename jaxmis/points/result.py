"""A point, and its report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jaxmis.reports import Part, Result, Table, frame

if TYPE_CHECKING:
    import pandas as pd


class Point(Result):
    """Each output of a model, as a number, a truth value or the word of a code."""

    status: str

    def __init__(self, entries: Mapping[str, Any], meanings: Mapping[str, str], remarks: Sequence[str] = ()) -> None:
        super().__init__(entries)
        self._meanings, self._remarks = meanings, remarks

    def to_frame(self) -> "pd.DataFrame":
        """A row for each output, with its value and its meaning."""
        return frame(
            {name: [self[name], words] for name, words in self._meanings.items()}, ("value", "meaning"), "output"
        )

    def _parts(self) -> Iterator[Part]:
        yield Table([[name, self[name], words] for name, words in self._meanings.items()], digits=6)
        yield from self._remarks


class WordedPoint(Point):
    """A point of a model that words its own report."""

    def __init__(
        self,
        entries: Mapping[str, Any],
        meanings: Mapping[str, str],
        report: Callable[[], Iterator[Part]],
    ) -> None:
        super().__init__(entries, meanings)
        self._report = report

    def _parts(self) -> Iterator[Part]:
        return self._report()


class PartialPoint(Point):
    """A point that lacks some parameters. An output that they decide is None, and `needs` says which they are."""

    needs: dict[str, list[str]]

    def __init__(
        self,
        entries: Mapping[str, Any],
        meanings: Mapping[str, str],
        missing: Mapping[str, str],
        remarks: Sequence[str],
    ) -> None:
        super().__init__(entries, meanings, remarks)
        self._missing = missing

    def _parts(self) -> Iterator[Part]:
        yield f"Whatever {' and '.join(self._missing)} may be, as long as the combination is possible:"
        known = {name: words for name, words in self._meanings.items() if name not in (*self.needs, "status")}
        yield Table([[name, self[name], words] for name, words in known.items()], digits=6)
        yield from self._remarks
        if not self.needs:
            return
        wanted = []
        for name, words in self._missing.items():
            if words == name:
                wanted.append(name)
            else:
                wanted.append(f"{name} ({words})")
        yield f"The rest would need {' and '.join(wanted)}: {', '.join(self.needs)}."
