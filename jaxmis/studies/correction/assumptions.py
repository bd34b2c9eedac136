"""The errors that a user assumes, sorted by the form in which they were given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from jaxmis.errors import InputError, choose, spellings
from jaxmis.theory.correction import PARAMETERS
from jaxmis.theory.recording import ACCURACIES, by_group


@dataclass(frozen=True)
class Assumptions:
    entries: Mapping[str, Any]
    """Numbers, ranges and ties, as in a spec."""
    priors: Mapping[str, str]
    tipped: str | None
    """The parameter whose tipping point is sought."""
    prevalence_column: str | None
    """The column that has each stratum's prevalence."""

    @classmethod
    def of(cls, given: Mapping[str, Any], tipping_point: str | None) -> Self:
        priors = {name: value for name, value in given.items() if isinstance(value, str) and "(" in value}
        entries = {name: value for name, value in given.items() if name not in priors}
        column = entries.pop("prevalence") if _is_heading(entries.get("prevalence")) else None
        if tipping_point is None:
            return cls(entries, priors, None, column)
        tipped = choose(tipping_point, PARAMETERS, "parameter for the tipping point:")
        if tipped == "prevalence" or isinstance(given.get(tipped), str):
            raise InputError(f"a tipping point needs an error parameter that is a plain number, which {tipped} is not.")
        return cls(_with_start(entries, tipped), priors, tipped, column)

    @property
    def given(self) -> dict[str, Any]:
        by_stratum = {} if self.prevalence_column is None else {"prevalence": self.prevalence_column}
        return {**self.entries, **self.priors, **by_stratum}

    @property
    def ties(self) -> dict[str, str]:
        """Each tied parameter, with the one at the end of its chain. A spec must have ruled out circles."""
        ties = {}
        for name in self.entries:
            leader = name
            while isinstance(self.entries.get(leader), str):
                leader = choose(self.entries[leader], PARAMETERS, "parameter")
            if leader != name:
                ties[name] = leader
        return ties


def _is_heading(value: Any) -> bool:
    return isinstance(value, str) and not spellings(value, PARAMETERS)


def _with_start(entries: dict[str, Any], tipped: str) -> dict[str, Any]:
    """Give the tipped parameter a value to start from. To move one group's accuracy, both need their own."""
    for accuracy in ACCURACIES:
        if tipped in by_group(accuracy) and accuracy in entries:
            shared = entries.pop(accuracy)
            for part in by_group(accuracy):
                entries.setdefault(part, shared)
    entries.setdefault(tipped, float(PARAMETERS[tipped].default or 0))
    return entries
