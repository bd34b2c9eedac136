"""Settled claims as the atlas words them: a table of Part I's, and Part II's as theorems with their certificates."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxmis.atlases.certificates import certificate_lines
from jaxmis.atlases.formulas import Display
from jaxmis.atlases.notation import inline, prose, symbols_of
from jaxmis.atlases.tables import Table, with_minus
from jaxmis.claims.reading.claim import Claim
from jaxmis.claims.reading.entries import read_claims, shipped_claims
from jaxmis.claims.reporting.result import Verdict
from jaxmis.claims.reporting.sentences import VERBS, added_conditions
from jaxmis.claims.verdict import check

ABOUT_CLAIMS = (
    "The dissertation's statements, and some that only sound right. Each was settled in exact arithmetic, from the "
    "code that drew the plates: {tally}. The report claims.md has every certificate."
)
ABOUT_THEOREMS = (
    "Each statement was settled in exact arithmetic, from the code that drew the plates. It is about every possible "
    "study with harmful exposures and non-differential, independent errors, unless it says otherwise. A certificate "
    "writes a quantity as a product of factors whose signs are known. The report claims.md has those that are too long "
    "for this page, and jaxmis check --json writes out even the longest factor. Below, `A_jl` is the chance that level "
    "`j` is recorded as `l`, and `trend_true` is the trend."
)
HEADINGS = {"proved": "Theorem", "refuted": "False claim", "supported": "Conjecture", "undecided": "Open question"}
NAME = r"\b(?:[a-z]+_\w+|rr)\b"
ARITHMETIC = re.compile(
    rf"(?:min\(|max\(|[-\d(][-\d.\s(<>=+*/]*)?{NAME}"  # up to the first name
    rf"(?:[-\d.\s()<>=+*/]|, (?={NAME}\))|{NAME}|min|max|inf)*"
)


class Settled(NamedTuple):
    verdict: Verdict
    model: str
    symbols: Mapping[str, str]
    statement: str
    """In markup, with the conditions that the claim adds to the usual ones."""


class Theorem(NamedTuple):
    heading: str
    sentence: str
    lines: Sequence[str | Display]
    """The exact statement, and the evidence."""


def settle(name: str) -> list[Settled]:
    """A shipped set of claims."""
    path, settled = shipped_claims(name), []
    for claim, verdict in zip(read_claims(path, None), check(path), strict=True):
        symbols = symbols_of(claim.model)
        settled.append(Settled(verdict, claim.model.name, symbols, _statement(claim, symbols)))
    return settled


def _statement(claim: Claim, symbols: Mapping[str, str]) -> str:
    if claim.kind == "holds":
        text = inline(claim.output.text, symbols)
    else:
        text = f"{inline(claim.value_text, symbols)} {VERBS[claim.order, claim.signs]}"
    if claim.variable:
        text += f" {inline(claim.variable, symbols)}"
    conditions = [f"{name} {word}" for name, word in claim.settings.items() if name != "levels"]
    if "levels" in claim.settings:
        conditions.append(f"{claim.settings['levels']} levels")
    conditions += [prose(f"`{condition}`", symbols) for condition in added_conditions(claim)]
    if conditions:
        return f"{text}, for {'; '.join(conditions)}."
    return f"{text}."


def claims_table(claims: Sequence[Settled]) -> Table:
    rows = []
    for source, group in itertools.groupby(claims, _source):
        rows.append([prose(source)])
        for verdict, _, symbols, _ in group:
            text = _worded(verdict.sentence, symbols)
            if verdict.witness:
                text += f" <i>Counterexample:</i> {_counterexample(verdict, symbols)}"
            rows.append([text, verdict.verdict])
    return Table("", ["Claim", "Verdict"], rows, [167, 16], worded_columns=2)


def _source(claim: Settled) -> str:
    if claim.verdict.verdict == "refuted":
        return "Claims that only sound right"
    return re.split(r"[(,]", claim.verdict.source)[0]


def _worded(sentence: str, symbols: Mapping[str, str]) -> str:
    """With symbols in place of the names in its conditions."""
    return prose(ARITHMETIC.sub(_between_backticks, sentence), symbols)


def _between_backticks(found: re.Match[str]) -> str:
    expression = found[0].rstrip(". ")
    return f"`{expression}`{found[0].removeprefix(expression)}"


def theorems_of(claims: Sequence[Settled], numbers: Iterator[int]) -> Iterator[Theorem]:
    for verdict, _, symbols, statement in claims:
        if verdict.certificate:
            evidence = certificate_lines(verdict.certificate, symbols)
        elif verdict.witness:
            evidence = [f"<i>Counterexample:</i> {_counterexample(verdict, symbols)}"]
        else:
            evidence = [f"<i>Not proved.</i> No counterexample was found among {verdict.points:,} points."]
        sentence = _worded(verdict.sentence, symbols)
        if verdict.source and verdict.witness:
            sentence += f" Refuted before by {prose(verdict.source)}."
        elif verdict.source:
            sentence += f" See {prose(verdict.source)}."
        opening, *rest = evidence
        heading = f"{HEADINGS[verdict.verdict]} {next(numbers)}."
        yield Theorem(heading, sentence, [f"In symbols: {statement} {opening}", *rest])


def _counterexample(verdict: Verdict, symbols: Mapping[str, str]) -> str:
    assert verdict.witness_points and verdict.witness_values
    first, *others = verdict.witness_points
    place = prose(", ".join(f"`{name} = {value:.10g}`" for name, value in first.items()), symbols)
    if not others:
        found = [f"`{name} = {value:.4g}`" for name, value in (verdict.witness_outputs or {}).items()]
        if not found:
            return f"{place}."
        return f"{place}. There {prose(' and '.join(found), symbols)}."
    [variable] = [name for name in first if first[name] != others[0][name]]
    values = [with_minus(f"{value:.6g}") for value in verdict.witness_values]
    moved = prose(f"`{variable} = {others[0][variable]:.10g}`", symbols)
    return f"at {place} the value is {values[0]}, and with {moved} it is {values[1]}."
