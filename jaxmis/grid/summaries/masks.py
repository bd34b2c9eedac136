"""A status as the tests that it is made of. Each depends on few axes, where the status depends on all."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from jaxmis.program.tracing import Builder, Node

MOST_BRANCHES = 8


class Test(NamedTuple):
    condition: Node
    outcome: bool


class Branch(NamedTuple):
    value: Node
    tests: tuple[Test, ...]


def branches(node: Node, is_worth_opening: Callable[[Node], bool] = lambda _: True) -> list[Branch]:
    """The values that nested choices can take, each with the tests that lead to it."""
    found: list[Branch] = []
    pending = [Branch(node, ())]
    while pending:
        value, tests = branch = pending.pop()
        if len(found) + len(pending) >= MOST_BRANCHES:
            return [Branch(node, ())]
        if value.is_choice and is_worth_opening(value):
            condition, *choices = value.operands
            pending += [Branch(choice, (*tests, Test(condition, bool(k)))) for k, choice in enumerate(choices)]
        else:
            found.append(branch)
    return found


def tests_of_ok(status: Node, builder: Builder) -> tuple[Test, ...]:
    """The tests that all pass just where the status is 0."""
    possible = [branch for branch in branches(status) if branch.value.value is None or branch.value.value == 0]
    if len(possible) == 1 and possible[0].value.value is not None:
        return possible[0].tests
    return (Test(builder.lift(lambda code: code == 0, status), True),)


def parts(test: Test) -> list[Test]:
    """The tests that must all pass for this one to pass, if it is made of any."""
    if test.condition.is_a("and" if test.outcome else "or"):
        return [Test(operand, test.outcome) for operand in test.condition.operands]
    if test.condition.is_a("not"):
        return [Test(test.condition.operands[0], not test.outcome)]
    return []


def implied(tests: tuple[Test, ...]) -> Iterator[Test]:
    """These tests, and all their parts."""
    seen, pending = set(), list(tests)
    while pending:
        if (test := pending.pop()) not in seen:
            seen.add(test)
            pending += parts(test)
            yield test


def factors(tests: tuple[Test, ...], axis: str | None) -> tuple[list[Test], list[Test]]:
    """The same condition as tests of a whole row, and tests that vary along `axis`."""
    of_row: dict[Test, None] = {}
    along: dict[Test, None] = {}
    seen, pending = set(), list(tests)
    while pending:
        if (test := pending.pop()) in seen:
            continue
        seen.add(test)
        if axis not in test.condition.inputs:
            of_row[test] = None
        elif parts(test):
            pending += parts(test)
        else:
            along[test] = None
    return list(of_row), list(along)
