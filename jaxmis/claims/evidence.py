"""What an attempt at a claim ends in."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from jaxmis.notes import Note


class Witness(NamedTuple):
    """The one, two or three points at which a claim fails, and its value at each."""

    points: list[dict[str, float]]
    values: list[float]


class Evidence(NamedTuple):
    """A certificate, a witness, or the reason why there is neither."""

    certificate: Callable[[], list[dict[str, Any]]] | None = None
    """Of a proof. Finding its reasons takes time, so that waits until they are wanted."""
    witness: Witness | None = None
    reason: Note | None = None
    """Its code is a `Reason`."""
    doubtful: bool = False
    """There is cause to think the claim false, though no witness shows it."""
    by_derivative: bool = False
    """The certificate is of a derivative's sign."""

    @property
    def settled(self) -> bool:
        return self.certificate is not None or self.witness is not None


def strongest(found: Iterable[Evidence]) -> Evidence:
    """The first that settles the claim, or else the first that casts doubt on it, or else the first."""
    return max(found, key=lambda evidence: (evidence.settled, evidence.doubtful))
