"""The biases that a user assumes, sorted by the form in which they were given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from jaxmis.correction.priors.families import Prior
from jaxmis.errors import InputError, choose, spellings
from jaxmis.program.model import Parameter
from jaxmis.theory.recording import ACCURACIES, by_group


@dataclass(frozen=True)
class Assumptions:
    parameters: Mapping[str, Parameter]
    """All that the estimator takes."""
    entries: Mapping[str, Any]
    """Numbers, ranges and ties, as in a spec."""
    priors: Mapping[str, Prior]
    tipped: str | None
    """The parameter whose tipping point is sought."""
    prevalence_column: str | None
    """The column that has each stratum's prevalence."""

    @classmethod
    def of(cls, given: Mapping[str, Any], tipping_point: str | None, parameters: Mapping[str, Parameter]) -> Self:
        entries, priors, column = {}, {}, None
        for name, value in given.items():
            if isinstance(value, str) and "(" in value:
                priors[name] = Prior.parse(name, value, parameters[name])
            elif name == "prevalence" and isinstance(value, str) and not spellings(value, parameters):
                column = value
            else:
                entries[name] = value
        if tipping_point is None:
            return cls(parameters, entries, priors, None, column)

        tipped = choose(tipping_point, parameters, "parameter for the tipping point:")
        if tipped == "prevalence" or isinstance(given.get(tipped), str):
            raise InputError(f"a tipping point needs an error parameter that is a plain number, which {tipped} is not.")
        _part_the_groups(entries, tipped)
        entries.setdefault(tipped, float(parameters[tipped].default or 0))
        return cls(parameters, entries, priors, tipped, column)

    @property
    def given(self) -> dict[str, Any]:
        found = {**self.entries, **self.priors}
        if self.prevalence_column is not None:
            found["prevalence"] = self.prevalence_column
        return found

    @property
    def at_medians(self) -> dict[str, Any]:
        """The entries, with each prior's median in its place."""
        return {**self.entries, **{name: prior.median for name, prior in self.priors.items()}}

    @property
    def ties(self) -> dict[str, str]:
        """Each tied parameter, with the one at the end of its chain. A spec must have ruled out circles."""
        ties = {}
        for name in self.entries:
            leader = name
            while isinstance(self.entries.get(leader), str):
                leader = choose(self.entries[leader], self.parameters, "parameter")
            if leader != name:
                ties[name] = leader
        return ties


def _part_the_groups(entries: dict[str, Any], tipped: str) -> None:
    """To move one group's accuracy, both groups need their own."""
    for accuracy in ACCURACIES:
        if tipped in by_group(accuracy) and accuracy in entries:
            shared = entries.pop(accuracy)
            for part in by_group(accuracy):
                entries.setdefault(part, shared)
