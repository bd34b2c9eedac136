"""The evidence for a verdict, in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxmis.exact.algebra import power_text
from jaxmis.exact.constants import spelled
from jaxmis.reports import show

LONGEST_FACTOR = 1500
FEWEST_DIGITS, MOST_DIGITS = 6, 17


class Detail(NamedTuple):
    heading: str
    items: Sequence[str] = ()

    @property
    def indented_items(self) -> list[str]:
        return [f"    {item}" for item in self.items]


def details(result: Mapping[str, Any], *, by_derivative: bool) -> Iterator[Detail]:
    yield Detail(f"Claim: {result['statement']}.")
    yield Detail(f"Domain: the ok points with {result['domain']}.")
    if result["points"]:
        worst = result["worst_value"] + 0.0  # never -0
        place = " ".join(f"{name}={value:.7g}" for name, value in result["worst_point"].items())
        yield Detail(f"Scan: {result['points']:,} points; the worst {result['quantity']} is {worst:.3g}, at {place}.")
    if result["witness"] is not None:
        yield _witness(result)
    if result["reason"]:
        yield Detail(f"Not proved: {result['reason']}.")
    yield from map(_branch, result["certificate"] or ())
    if by_derivative:
        yield Detail("The domain has no gap along that parameter, and the branches join, so the derivative decides.")


def _witness(result: Mapping[str, Any]) -> Detail:
    points, values = result["witness_points"], result["witness_values"]
    place = " ".join(f"{name}={spelled(value)}" for name, value in (points[0] | result["fixed"]).items())
    heading = f"Fails, in exact arithmetic, at: {place}"
    if len(points) > 1:
        return Detail(heading, _values_along(points, values))
    outputs, quantity = result["witness_outputs"], result["quantity"]
    phrases = [f"{name} is {show(value, 6)}" for name, value in outputs.items()]
    # A condition that is false has the value -1, which would tell the reader nothing.
    if list(outputs) != [quantity] and values[0] != -1:
        phrases.append(f"{quantity} is {values[0]:.6g}")
    if not phrases:
        return Detail(heading)
    return Detail(heading, [f"There, {'; '.join(phrases)}."])


def _values_along(points: Sequence[Mapping[str, float]], values: Sequence[float]) -> list[str]:
    [variable] = [name for name in points[0] if points[0][name] != points[1][name]]
    digits = _digits_that_tell_apart(values)
    places = [point[variable] for point in points]
    rows = sorted(zip(places, values, strict=True))
    return [f"With {variable}={spelled(place)} the value is {value:.{digits}g}." for place, value in rows]


def _digits_that_tell_apart(values: Sequence[float]) -> int:
    for digits in range(FEWEST_DIGITS, MOST_DIGITS):
        written = {f"{value:.{digits}g}" for value in values}
        if len(written) == len(set(values)):
            return digits
    return MOST_DIGITS


def _short(text: str) -> str:
    if len(text) <= LONGEST_FACTOR:
        return text
    return f"{text[:LONGEST_FACTOR]} ... (in full in the JSON)"


def _branch(branch: Mapping[str, Any]) -> Detail:
    where = "Everywhere"
    if branch["where"]:
        where = f"Where {' and '.join(map(_short, branch['where']))}"
    if "incomplete" in branch:
        return Detail(
            f"{where}: {branch['quantity']} = {_short(branch['expression'])}",
            [f"The proof covers it, but its reasons are not written out: {branch['incomplete']}."],
        )
    heading = f"{where}: {branch['quantity']} = {branch['constant']}"
    if branch["factors"]:
        heading += " times"
    return Detail(heading, [*map(_factor, branch["factors"]), *_cases(branch["factors"])])


def _factor(factor: Mapping[str, Any]) -> str:
    base, reason = factor["factor"], factor["reason"]
    if "identity" in factor and len(factor["identity"]) < len(base):
        base, reason = factor["identity"], "it is a sum of such products"
    sign = f"is {factor['sign']}"
    if factor["sign"] == "varies":
        sign = "changes sign"
    power = power_text(f"({_short(base)})", factor["power"])
    return f"{power}, whose base {sign}: {_short(reason)}"


def _cases(factors: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """All the factors of a branch that need cases have the same ones."""
    cases = next((factor["cases"] for factor in factors if "cases" in factor), None)
    if not cases:
        return
    for number, steps in enumerate(cases, start=1):
        yield f"Case {number}: substitute in turn {_short('; '.join(steps))}."
    yield "The variables are then any positive numbers, and the cases cover the branch."
