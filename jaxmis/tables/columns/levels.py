"""Which levels of a column count as 1 and which as 0. Nothing ambiguous is guessed.

With no flag, value labels such as yes and no decide. Otherwise the codes 1 and 0 do, unless a label speaks against
them, as 1 = control does. Row order never decides.
"""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.tables.columns.column import MAX_LISTED, Column
from jaxmis.tables.columns.numbers import NOT_KNOWN
from jaxmis.tables.columns.thresholds import THRESHOLD, is_threshold, numbers_of, passing
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.options import quoted
from jaxmis.tables.reading import SIDES
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import LEVELS, exact_spelling, level_key, level_spellings, may_differ

LABEL_HINTS = {
    0.0: re.compile(r"(no|not|never|none|controls?|healthy|well|absent|negative|unexposed)\b.*|non.*"),
    1.0: re.compile(r"(yes|cases?|ill|diseased|present|positive|exposed)\b.*"),
}
"""Labels that cast doubt on the opposite code. They never decide."""


def has_levels(sheet: Sheet, name: str) -> bool:
    """Whether the column plainly says yes and no."""
    column = Column(sheet, name)
    return not np.isnan(_usual_meaning(column)[~column.missing]).any()


def read_disease(sheet: Sheet) -> dict[str, Variable]:
    """Empty, if the table has columns of cases in its place."""
    if "disease" not in sheet.columns:
        return {}
    return {"disease": read_levels(sheet, "disease")}


def read_levels(
    sheet: Sheet, name: str, variable: str = "", given: Sequence[Any] | None = None, prefix: str = ""
) -> Variable:
    """Read a column as the exposure or the disease. The levels of its two sides are `given`, or else the user's.

    The `prefix` is what the user writes before a level of this column, where one flag serves several.
    """
    column = Column(sheet, name, prefix)
    options = SIDES.get(variable or name, ("1", "0"))
    if given is None:
        given = [getattr(sheet.reading, option, None) for option in options]
    named = [level_spellings(levels, column.known) for levels in given]
    all_named = named[0] + named[1]
    numbers = None
    if any(is_threshold(column, level) for level in all_named):
        numbers = numbers_of(column, set(map(level_key, all_named)))

    if all_named:
        ones, zeros = _named_sides(column, named, options, numbers)
    else:
        ones, zeros = _usual_sides(column, options)
    unnamed = ~(ones | zeros | column.missing)
    notes = []
    if numbers is None:
        notes = column.notes_on_spelling(ones | zeros)
    return Variable(
        values=np.select([ones, zeros], [1.0, 0.0], math.nan)[column.codes],
        levels=(options[1], options[0]),
        notes=notes,
        sides={options[0]: _shown(column, ones, numbers), options[1]: _shown(column, zeros, numbers)},
        unnamed=unnamed[column.codes],
        unnamed_levels=_shown(column, unnamed, numbers),
    )


def read_ordered_levels(sheet: Sheet, name: str, given: Any) -> Variable:
    """Each of the `given` levels has its place among them. Rows at any other level are left out."""
    column = Column(sheet, name)
    levels = level_spellings(given, column.known)
    places = np.full(len(column.cells), math.nan)
    for place, level in enumerate(levels):
        is_at_level = _matching(column, level, "levels", levels)
        if not np.isnan(places[is_at_level]).all():
            raise InputError(f"`--levels` names {level} twice. Name each level once.")
        places[is_at_level] = place
    unnamed = np.isnan(places) & ~column.missing
    return Variable(
        values=places[column.codes],
        levels=levels,
        notes=column.notes_on_spelling(~np.isnan(places)),
        unnamed=unnamed[column.codes],
        unnamed_levels=_shown(column, unnamed, None),
    )


def _shown(column: Column, which: np.ndarray, numbers: np.ndarray | None) -> list[str]:
    """The levels of a side, for a report. Of many numbers, only their range."""
    if numbers is None or not which.any() or np.isnan(numbers[which]).any():
        return column.spellings(which, with_codes=True)
    if which.sum() <= 4:
        return sorted(column.spellings(which, with_codes=True), key=lambda level: (len(level), level))
    span = f"{which.sum():,} values from {numbers[which].min():.10g} to {numbers[which].max():.10g}"
    labelled = column.spellings(which & column.is_labelled, with_codes=True)
    if labelled:
        span += f", among them {listed(labelled)}"
    return [span]


def _usual_meaning(column: Column) -> np.ndarray:
    """Labels such as yes and no decide. Otherwise the codes 1 and 0 do, unless a label speaks against them."""
    by_code = np.array([LEVELS.get(key, math.nan) for key in column.keys])
    if not column.labels:
        return by_code
    by_label = np.array([LEVELS.get(key, math.nan) for key in column.label_keys])
    for code, label in zip(by_code.tolist(), column.label_keys, strict=True):
        if code in LABEL_HINTS and (LABEL_HINTS[1 - code].fullmatch(label) or NOT_KNOWN.fullmatch(label)):
            return np.where(column.is_labelled, by_label, math.nan)
    return np.where(np.isnan(by_label), by_code, by_label)


def _usual_sides(column: Column, options: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    meaning = np.where(column.missing, math.nan, _usual_meaning(column))
    ones, zeros = meaning == 1, meaning == 0
    unknown = np.isnan(meaning) & ~column.missing
    if not unknown.any():
        return ones, zeros

    first = int(np.argmax(unknown))
    if ones.any() and zeros.any():
        flags = f"{_flag(column, options[0], ones)} {_flag(column, options[1], zeros)}"
        fix = f"To leave it out, give {flags}. If it belongs to a side, add it there after a comma."
    else:
        fix = (
            f"Name the two sides with `--{options[0]} {column.prefix}LEVEL` `--{options[1]} {column.prefix}LEVEL`, "
            "with commas between several. Levels on neither side are left out."
        )
    are_numbers = all(THRESHOLD.fullmatch(f">{column.keys[index]}") for index in np.flatnonzero(unknown)[:50])
    if are_numbers and len(column.cells) > 3:
        fix += f' A threshold works too, as in `--{options[0]} "{column.prefix}>={column.keys[first]}"`.'
    if column.name == "exposure" and 2 < len(column.spellings(~column.missing)) <= 10:
        levels = quoted(",".join(column.spellings(~column.missing)))
        fix += f" jaxmis correct can also keep them all: give `--levels {levels}`, with the reference first."
    problem = f"unknown level {column.spelling(first)[:40]!r}. The levels are: {column.listing()}."
    raise column.refuse(first, f"{problem} {column.missing_advice(unknown)}{fix}")


def _flag(column: Column, option: str, side: np.ndarray) -> str:
    levels = [column.prefix + level for level in column.spellings(side)]
    return f"`--{option} {quoted(','.join(levels))}`"


def _named_sides(
    column: Column, named: Sequence[Sequence[str]], options: Sequence[str], numbers: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    all_named = [*named[0], *named[1], *level_spellings(column.sheet.reading.missing, column.known)]
    ones, zeros = np.zeros((2, len(column.cells)), bool)
    for side, levels, option in zip((ones, zeros), named, options, strict=True):
        for level in levels:
            if numbers is not None and is_threshold(column, level):
                side |= passing(numbers, level)
            else:
                side |= _matching(column, level, option, all_named)
    if (ones & zeros).any():
        first = int(np.argmax(ones & zeros))
        raise column.refuse(first, f"{column.spelling(first)} is both {' and '.join(options)}. Name it on one side.")
    if not named[1]:
        zeros = _the_rest(column, ones, options[1], has_threshold=numbers is not None)
    if not named[0]:
        ones = _the_rest(column, zeros, options[0], has_threshold=numbers is not None)
    return ones, zeros


def _the_rest(column: Column, named: np.ndarray, option: str, *, has_threshold: bool) -> np.ndarray:
    """The side that was not named. It must be a single level, or lie beyond a threshold."""
    rest = ~named & ~column.missing
    advice = column.missing_advice(rest)
    if not has_threshold:
        others = column.spellings(rest)
        if len(others) > 1:
            third = next(index for index in np.flatnonzero(rest).tolist() if column.spelling(index) == others[1])
            raise column.refuse(
                third,
                f"{others[1][:40]!r} would be a third level, of {column.listing()}. {advice}Give `--{option} LEVELS` "
                f"too, with those of {listed(others, MAX_LISTED)} that are {option}, joined by commas. Levels on "
                "neither side are left out.",
            )
    if advice:
        first = int(np.argmax(rest & column.is_non_answer))
        raise column.refuse(first, f"{advice}If it is {option}, name it with `--{option}`.")
    return rest


def _matching(column: Column, spelling: str, option: str, all_named: Collection[str]) -> np.ndarray:
    """The cells that a level names, by their code or by their label."""
    name = level_key(spelling)
    by_code = np.array([key == name for key in column.keys])
    by_label = np.array([key == name for key in column.label_keys])
    where = f"{column.sheet.source}: {column.sheet.headings[column.name]}"
    if name not in column.known and option == "levels":
        raise InputError(
            f"{where} has no level {name!r}. Its levels are: {column.listing()}. Give `--levels` of those."
        )
    if name not in column.known:
        raise InputError(
            f"{where} has no level {name!r}. Its levels are: {column.listing()}. Give `--{option}` one or more of "
            'them, or a threshold such as ">=80".'
        )
    if by_code.any() and by_label.any() and not (by_code & by_label).any():
        raise InputError(
            f"{where} has {name!r} as the code of one level and the label of another: {column.listing()}. "
            f"Give `--{option}` a threshold, which compares codes."
        )
    alike = {}
    for index in np.flatnonzero(by_code | by_label).tolist():
        if by_code[index]:
            alike[index] = exact_spelling(column.cells[index])
        else:
            alike[index] = exact_spelling(column.labels[column.keys[index]])
    variants = list(dict.fromkeys(alike.values()))
    if not may_differ(name, variants):
        return by_code | by_label
    # Only a user who names two of them has shown that they are told apart.
    if spelling not in variants or len(set(variants) & set(all_named)) < 2:
        raise InputError(
            f"{where} has {' and '.join(variants)}, which may be one level or several. Name each on its side, as "
            f"it is spelled there, with commas between those of `--{option}`."
        )
    return np.array([alike.get(index) == spelling for index in range(len(column.keys))])
