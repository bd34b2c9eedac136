"""A covariate of a regression: numbers, or categories."""

from jaxmis.errors import InputError
from jaxmis.tables.columns.numbers import MISSING, labels_by_key, loose_number, missing_codes, read_numbers
from jaxmis.tables.columns.strata import read_categories
from jaxmis.tables.columns.variables import Variable
from jaxmis.tables.options import quoted
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import level_key

MAX_CATEGORIES = 100


def read_covariate(sheet: Sheet, part: str, *, as_categories: bool) -> Variable:
    """Text is categories, and so are codes that all have labels. Numbers among text are refused, unless it is said."""
    if as_categories or _is_text(sheet, part):
        return read_categories(sheet, part, MAX_CATEGORIES, noun="categories")
    try:
        [values] = read_numbers(sheet, [part], counts=False, measured=[part])
    except InputError as error:
        raise InputError(
            f"{error} If these are categories, give `--categorical {quoted(sheet.headings[part])}`."
        ) from None
    return Variable(values)


def _is_text(sheet: Sheet, part: str) -> bool:
    blank, labels = MISSING | missing_codes(sheet, part), labels_by_key(sheet, part)
    seen = set()
    for cell in sheet.columns[part]:
        if cell in seen:
            continue
        seen.add(cell)
        key = level_key(cell)
        if key not in blank and key not in labels and loose_number(key) is not None:
            return False
    return True
