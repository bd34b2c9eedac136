"""How many people a row stands for. A table that could be either people or counts is never guessed.

What gives a table of counts away is its shape: it lists each combination of its classifying columns once, whereas
people fall into the same combination by chance.

A heading such as `n`, `freq` or `pop` gives it away too, as does `weight` unless it looks like that of a body. Row
numbers, 0/1 columns and headings such as `id` or `age` are never in doubt. A list of a dozen people or fewer can have
the shape of counts by chance.
"""

import math
import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.tables.columns.numbers import MISSING, loose_number, read_numbers
from jaxmis.tables.distinct import factorize
from jaxmis.tables.headers import is_misspelling
from jaxmis.tables.notes import Notes
from jaxmis.tables.sheets import ERROR_VALUE, Sheet
from jaxmis.tables.spellings import level_key

if TYPE_CHECKING:
    import pandas as pd

COUNT_HEADING = re.compile(
    r"n|num|number|cnt|freq|frequency|frequencies|pop|population|people|persons|subjects|patients|anzahl|häufigkeit"
    r"|(n|num|number|no\.?|count)_(of_)?(people|persons|subjects|patients|participants|obs)|f?weights?"
)
PERSONAL_HEADING = re.compile(
    r"(.*[_.])?id|patient|subject|participant|name|sex|gender|year|date|bmi|sbp|dbp"
    r"|(age|height|(body|birth)_?weight)([_.]\(?[a-z]+\)?)?|weight[_.]\(?(kg|g|lbs?)\)?"
)
"""Columns that describe a person, and are no count."""
ROW_NAMES = re.compile(r"row[._]?names?|unnamed:_0")
"""As R and pandas head the column that numbers the rows."""
BODY_WEIGHTS = (20, 300)
"""Where the median of kilograms or pounds lies. Elsewhere a column named weight may well hold survey weights."""
SAMPLE = 2000
FEW_ROWS = 8
"""So few rows, all different, cannot show by their shape that they are people."""
MAX_CLASSIFIERS = 20
"""A table with more classifying columns than this is a record of people."""


def people_in_rows(sheet: Sheet, exposures: Sequence[str], outcome: str) -> tuple[np.ndarray, list[Note]]:
    """The count column, or one person a row; and notes."""
    if sheet.weight and sheet.weight != sheet.headings.get("count") and "count" not in sheet.named:
        raise InputError(
            f"{sheet.source} is weighted by {sheet.weight} (WEIGHT BY in SPSS). If that says how many people a row "
            f"stands for, give {_count_option(sheet, sheet.weight)}. To use no weights, give "
            f"{_count_option(sheet, 'none')}."
        )
    if "count" in sheet.columns:
        people = read_numbers(sheet, ["count"], counts=True)[0]
        return people, _look_for_repeats(sheet, people)
    ones = np.ones(len(sheet.rows))
    if "count" in sheet.named or not sheet.unused:
        return ones, []
    possible = [name for name, cells in sheet.unused.items() if _could_count(name, cells[:SAMPLE])]
    if possible:
        _refuse_likely_counts(sheet, possible, [exposures, [outcome]])
    if "weight" in possible:
        return ones, [Notes.BODY_WEIGHT(option=_count_option(sheet, "weight"))]
    return ones, [Notes.ONE_PERSON_A_ROW()]


def _count_option(sheet: Sheet, heading: str) -> str:
    return sheet.reading.option("count", heading)


def _refuse_likely_counts(sheet: Sheet, possible: Sequence[str], crossed: Sequence[Sequence[str]]) -> None:
    """Of the `possible` columns, one is likely by its heading, or by the shape of the table."""
    import pandas as pd

    size = len(next(iter(sheet.unused.values())))
    unused = pd.DataFrame({name: _codes(cells) for name, cells in sheet.unused.items()})
    used = pd.DataFrame({name: _codes(cells[:size]) for name, cells in sheet.columns.items()})
    personal = any(PERSONAL_HEADING.fullmatch(str(name)) and not _classifies(unused[name]) for name in unused)
    possible = sorted(possible, key=lambda name: -unused[name].nunique())

    likely = [name for name in possible if _is_named_like_a_count(sheet, name)]
    if not likely:
        classifiers = _cross_classifiers(used, unused, possible, crossed, personal)
        if classifiers is not None:
            likely = [name for name in possible if name not in classifiers]
        elif not personal and _is_even(used):
            likely = possible
    if likely:
        raise _doubt(sheet, likely)


def _doubt(sheet: Sheet, names: Sequence[str]) -> InputError:
    first = names[0]
    which = f"the column {first}"
    if len(names) > 1:
        which = f"one of the columns {listed(names)}"
    fix = f"give {_count_option(sheet, first)}"
    if " " in first:  # it has no heading of its own
        fix = "give it the heading count"
    return InputError(
        f"{sheet.source} could list people or counts: {which} may say how many people a row stands for. If {first} "
        f"does, {fix}. If a row is one person, give {_count_option(sheet, 'none')}."
    )


def _codes(cells: np.ndarray) -> np.ndarray:
    try:
        return factorize(cells)[0]
    except TypeError:  # a DataFrame may hold lists
        return factorize(np.array([str(cell) for cell in cells], object))[0]


def _classifies(codes: "pd.Series") -> bool:
    return 1 < codes.nunique() <= len(codes) / 2


def _could_count(name: str, cells: np.ndarray) -> bool:
    """Mostly numbers, none negative, and neither a flag nor the number of the row."""
    if PERSONAL_HEADING.fullmatch(name) or ROW_NAMES.fullmatch(name):
        return False
    texts = [str(cell) for cell in cells]
    values = {text: loose_number(text) for text in set(texts)}
    blanks = {text for text, value in values.items() if value is None and level_key(text) in MISSING}
    filled = [text for text in texts if text not in blanks]
    if any(map(ERROR_VALUE.fullmatch, values)):
        return 2 * len(filled) > len(cells)
    numbers = np.array([values[text] for text in filled if values[text] is not None])
    if 2 * len(numbers) < len(filled) or 4 * len(numbers) < len(cells) or numbers.min() < 0:
        return False
    if COUNT_HEADING.fullmatch(name) and 0 in numbers:
        return True
    if name == "unnamed (column 1)" and len(numbers) > FEW_ROWS and len(set(numbers)) == len(numbers):
        return False  # row names, as write.csv leaves them
    is_serial = len(numbers) > 4 and (np.diff(numbers) == 1).all()
    return not is_serial and not set(numbers) <= {0, 1}


def _is_named_like_a_count(sheet: Sheet, name: str) -> bool:
    if name == "weight":
        return not _has_body_weights(sheet)
    return bool(COUNT_HEADING.fullmatch(name)) or (name != "county" and is_misspelling(name, "count"))


def _has_body_weights(sheet: Sheet) -> bool:
    """Whether the column weight has the size of body weights, and stands beside one such as id or exact age."""
    variety = [len(set(_codes(cells))) for name, cells in sheet.unused.items() if PERSONAL_HEADING.fullmatch(name)]
    numbers = map(loose_number, sheet.unused["weight"][:SAMPLE])
    weights = [number for number in numbers if number is not None]
    if not weights or max(variety, default=0) <= min(len(sheet.rows) / 2, 20):
        return False
    return bool(BODY_WEIGHTS[0] <= np.median(weights) <= BODY_WEIGHTS[1])


def _is_even(used: "pd.DataFrame") -> bool:
    """Whether every combination has as many rows as every other, as when a classifying column was deleted."""
    rows = used.value_counts()
    return len(rows) == _combinations(used) and rows.min() == rows.max()


def _combinations(codes: "pd.DataFrame") -> int:
    return math.prod(codes.nunique().tolist())


def _cross_classifiers(
    used: "pd.DataFrame",
    unused: "pd.DataFrame",
    possible: Collection[str],
    crossed: Sequence[Sequence[str]],
    personal: bool,
) -> list[str] | None:
    """The unused columns that, with the used ones, make the rows a cross-tabulation. None if they are not one."""
    offered = [str(name) for name in unused if _classifies(unused[name])]
    if len(offered) > MAX_CLASSIFIERS:
        return None
    repeats = _repeats(_side_by_side(used, unused[offered]))
    # Keep only the columns that are needed to tell rows apart, and try first to do without possible counts.
    needed = offered
    for name in sorted(offered, key=lambda name: (name not in possible, -unused[name].nunique())):
        fewer = [other for other in needed if other != name]
        if _repeats(_side_by_side(used, unused[fewer])) == repeats:
            needed = fewer
    choices = math.comb(len(offered), len(needed))
    if _is_cross_tabulation(_side_by_side(used, unused[needed]), crossed, choices, personal):
        return needed
    return None


def _side_by_side(left: "pd.DataFrame", right: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    return pd.concat([left, right], axis=1)


def _repeats(codes: "pd.DataFrame") -> int:
    return int(codes.duplicated().sum())


def _is_cross_tabulation(cells: "pd.DataFrame", crossed: Sequence[Sequence[str]], choices: int, personal: bool) -> bool:
    """`cells` are one of so many `choices` of columns. Beside a `personal` column, the signs must be stronger."""
    rows, repeats, combinations = len(cells), _repeats(cells), _combinations(cells)
    if rows <= FEW_ROWS and not repeats and not personal:
        return True
    # Matched pairs and repeated visits have unique rows too, but would have them without the exposure or the outcome.
    if any(_repeats(cells.drop(columns=list(names))) == repeats for names in crossed):
        return False
    if repeats:
        return rows - repeats == combinations and repeats <= combinations / 4 and not personal

    least_share, least_evidence = 0.75, 1
    if personal:
        least_share, least_evidence = 1, 10
    if rows >= least_share * combinations:
        return True
    # Empty combinations may have been dropped. People would all differ with a chance of about exp(-alike), and the
    # choice of columns gave that chance several tries.
    chance_of_a_match = math.prod((cells[name].value_counts(normalize=True) ** 2).sum() for name in cells)
    alike = math.comb(rows, 2) * chance_of_a_match
    return bool(alike - math.log(choices) >= least_evidence)


def _look_for_repeats(sheet: Sheet, people: np.ndarray) -> list[Note]:
    """A warning if the second half of a table of counts repeats the first, cell for cell."""
    half, odd = divmod(len(people), 2)
    columns = [*sheet.columns.values(), *sheet.unused.values()]
    if odd or (people <= 1).all() or not all(np.array_equal(cells[:half], cells[half:]) for cells in columns):
        return []
    return [Notes.REPEATED_TABLE(row=sheet.rows[half])]
