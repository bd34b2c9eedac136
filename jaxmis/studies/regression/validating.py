"""What validation data say of a regression's errors, and whether they can show them all."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.studies.notes import Notes as TableNotes
from jaxmis.studies.records.notes import Notes
from jaxmis.studies.records.reading import People, read_validated_levels
from jaxmis.studies.regression.estimated_errors import EstimatedErrors
from jaxmis.studies.table.validating import check_beats_chance, check_validated_design
from jaxmis.tables.reading import Reading, describe
from jaxmis.validation.cautions import Cautions
from jaxmis.validation.design import Errors
from jaxmis.validation.estimates import DOUBTFUL, FEW, errors_of, restriction_tests
from jaxmis.validation.likelihood import maximum
from jaxmis.validation.reading import Sample, read_external, sample_of


class Validation(NamedTuple):
    errors: EstimatedErrors
    allowed: np.ndarray | None
    """By true cell and record, for validation within the study."""
    external: np.ndarray | None
    """Other people, by recorded and true cell."""
    description: dict[str, Any]
    notes: list[Note]


class _Evidence(NamedTuple):
    errors: Errors
    table: np.ndarray
    """Those whose true cell is known, by recorded and true cell, with the non-cases' levels first."""
    tests: dict[str, Any]
    notes: list[Note]


def read_validation(
    people: People, other: Any, reading: Reading, assumed: frozenset[str], *, has_levels: bool, case_control: bool
) -> Validation:
    """`other` is a table of other people, or None if some of the study's own were validated."""
    assumed -= {"shared"}  # a regression has one set of errors anyway
    if has_levels:
        evidence = _of_levels(people, other, reading, assumed)
    else:
        evidence = _of_two_levels(people, other, reading, assumed)
    check_validated_design(evidence.errors.validated, case_control)
    errors = EstimatedErrors(evidence.errors, len(people.levels), has_levels)

    notes, table = list(evidence.notes), evidence.table
    for word in sorted(evidence.errors.assumed & set(evidence.tests)):
        if evidence.tests[word]["p"] < DOUBTFUL:
            notes.append(Cautions.DOUBTFUL_ASSUMPTION(assumption=word, p=f"{evidence.tests[word]['p']:.2g}"))
    has_unseen = _has_unseen_error(table, errors)
    if has_unseen:
        notes.append(Notes.UNSEEN_ERROR())
    fewest = table.sum(0)[table.sum(0) > 0].min(initial=np.inf)
    if fewest < FEW and not has_levels:
        notes.append(Cautions.FEW_VALIDATED(fewest=fewest, enough=FEW))
    description = {
        "design": "internal" if other is None else "external",
        "validated": list(evidence.errors.validated),
        "people_validated": float(table.sum()),
        "assumed": sorted(evidence.errors.assumed),
        "tests": evidence.tests,
        "on_boundary": False,
    }
    if other is None:
        return Validation(errors, _allowed_cells(people), None, description, notes)
    return Validation(errors, None, table, description, notes)


def _of_two_levels(people: People, other: Any, reading: Reading, assumed: frozenset[str]) -> _Evidence:
    sample: Sample = sample_of(people.records) if other is None else read_external(other, reading)
    errors, notes = errors_of(sample, assumed)
    if other is not None:
        if sample.is_weighted:
            raise InputError("the validation data look weighted. A regression needs them as numbers of people.")
        notes += _told_of_other(sample.understood, sample.notes)
    as_a_whole = Errors(errors.validated, frozenset({"nondifferential", "independent"}))
    check_beats_chance(maximum(as_a_whole, sample.counts, with_covariance=False), sample.missing_rows)
    tests = {}
    if people.survey is None or other is not None:
        tests = restriction_tests(sample)
    return _Evidence(errors, errors.validated_table(sample.counts.sum(0))[::-1, ::-1], tests, notes)


def _of_levels(people: People, other: Any, reading: Reading, assumed: frozenset[str]) -> _Evidence:
    levels, notes = people.levels, [Notes.NONDIFFERENTIAL_LEVELS()]
    if "true_disease" in people.records.values:
        raise InputError(
            "with levels, validation data can correct only the exposure. Give `--column true_disease=none`."
        )
    if other is None:
        pairs = people.records.tabulate(["exposure", "true_exposure"])[0, :, :-1]
    else:
        pairs, records = read_validated_levels(other, reading, levels)
        notes += _told_of_other(records.understood, records.notes)
    for axis, words in ((0, "truly"), (1, "recorded as")):
        if lacking := list(itertools.compress(levels, pairs.sum(axis) == 0)):
            raise InputError(f"these errors cannot be estimated: no validated people are {words} {listed(lacking)}.")
    if np.trace(pairs / pairs.sum(0)) <= 1:
        raise InputError("in the validation data the record is no better than chance. Do both use the same levels?")
    table = np.kron(np.diag([1, 0]), pairs)  # disease plays no part in these errors
    return _Evidence(Errors(("exposure",), frozenset({"nondifferential"})), table, {}, notes)


def _told_of_other(understood: Any, notes: Sequence[Note]) -> list[Note]:
    told = [TableNotes.OF_VALIDATION_DATA(sentences=sentences) for sentences in describe(understood)]
    return told + [note.about("the validation data") for note in notes]


def _has_unseen_error(table: np.ndarray, errors: EstimatedErrors) -> bool:
    seen = table.reshape(errors.possible.shape)
    if errors.errors.is_dependent:
        return bool((seen == 0).any())
    margins = {"exposure": seen.sum(0).transpose(1, 0, 2), "disease": seen.sum(1).transpose(2, 0, 1)}
    for variable in errors.errors.validated:
        by_group = margins[variable]
        if "nondifferential" in errors.errors.assumed:
            by_group = by_group.sum(0)
        if (by_group == 0).any():
            return True
    return False


def _allowed_cells(people: People) -> np.ndarray:
    """A true variable's last level is that of the people who were not validated."""
    values, levels = people.records.values, len(people.levels)
    disease, level = np.indices((2, levels)).reshape(2, -1, 1)
    true_disease, true_level = values.get("true_disease", 2), values.get("true_exposure", levels)
    allowed = ((true_disease == 2) | (true_disease == disease)) & ((true_level == levels) | (true_level == level))
    return np.asarray(allowed, float)
