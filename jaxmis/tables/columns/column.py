"""The levels that a column has: how they are spelled and labelled, and which are missing."""

import itertools
import unicodedata
from collections import Counter

import numpy as np

from jaxmis.errors import InputError, listed
from jaxmis.notes import Note
from jaxmis.tables.columns.numbers import MISSING, NOT_KNOWN, labels_by_key, loose_number, missing_codes
from jaxmis.tables.distinct import factorize
from jaxmis.tables.notes import Notes
from jaxmis.tables.options import quoted
from jaxmis.tables.sheets import Sheet
from jaxmis.tables.spellings import exact_spelling, level_key, level_spellings, may_differ

MAX_LISTED = 30


class Column:
    """The distinct cells of a column. Each is known by its key and, if it has one, by that of its value label.

    An `index` is a position among those cells, and `which` marks some of them.
    """

    def __init__(self, sheet: Sheet, name: str, prefix: str = "") -> None:
        self.sheet, self.name, self.prefix = sheet, name, prefix
        self.codes, self.cells = factorize(sheet.with_missing_codes.get(name, sheet.columns[name]))
        self.keys = [level_key(cell) for cell in self.cells]
        self.labels = labels_by_key(sheet, name)
        keys_of_labels = {key: level_key(label) for key, label in self.labels.items()}
        self.label_keys = [keys_of_labels.get(key, key) for key in self.keys]
        self.known = {*self.keys, *self.label_keys}
        self.variants = self._find_variants()
        self.apart = {key for key, spellings in self.variants.items() if may_differ(key, spellings)}
        self.missing = self._find_missing()

    def _find_variants(self) -> dict[str, list[str]]:
        """The spellings of each key that has several."""
        repeated = {key for key, cells in Counter(self.keys).items() if cells > 1}
        found: dict[str, dict[str, None]] = {}
        for key, cell in zip(self.keys, self.cells, strict=True):
            if key in repeated:
                found.setdefault(key, {})[exact_spelling(cell)] = None
        return {key: list(spellings) for key, spellings in found.items() if len(spellings) > 1}

    def _find_missing(self) -> np.ndarray:
        absent = MISSING | missing_codes(self.sheet, self.name)
        missing = np.array([not absent.isdisjoint(pair) for pair in zip(self.keys, self.label_keys, strict=True)])
        given = set(level_spellings(self.sheet.reading.missing, self.known))
        for index in np.flatnonzero(missing).tolist():
            key = self.keys[index]
            # To call Aa missing spares aa. But 999 takes 999.0 too, which would pass any threshold.
            if key in self.apart and key not in MISSING and loose_number(key) is None:
                missing[index] = self.identity(index) in given or given.isdisjoint(self.variants[key])
        if self.name in self.sheet.with_missing_codes:
            missing[self.codes[self.sheet.columns[self.name] == ""]] = True
        return missing

    @property
    def is_labelled(self) -> np.ndarray:
        return np.array([key in self.labels for key in self.keys])

    @property
    def is_non_answer(self) -> np.ndarray:
        return np.array([bool(NOT_KNOWN.fullmatch(key)) for key in self.label_keys])

    def identity(self, index: int) -> str:
        """What the cells of one level share."""
        key = self.keys[index]
        if key in self.apart:
            return exact_spelling(self.cells[index])
        return key

    def spelling(self, index: int) -> str:
        """How the user can name a level."""
        key = self.keys[index]
        if self.labels.get(key):
            return self.labels[key]
        if key.lstrip("-").isdigit():
            return self.identity(index)
        return unicodedata.normalize("NFC", " ".join(str(self.cells[index]).split()))

    def spellings(self, which: np.ndarray, *, with_codes: bool = False) -> list[str]:
        found: dict[str, str] = {}
        for index in np.flatnonzero(which).tolist():
            spelling, key = self.spelling(index), self.keys[index]
            if with_codes and key in self.labels:
                spelling += f" ({key})"
            found.setdefault(self.identity(index), spelling)
        return list(found.values())

    def variants_in_use(self, which: np.ndarray, *, apart: bool) -> str:
        """The levels among these that have several spellings: those kept `apart`, or else those taken as one."""
        found = {}
        for key in itertools.compress(self.keys, which):
            if key in self.variants and (key in self.apart) == apart:
                found[key] = " and ".join(self.variants[key])
        return listed(found.values(), 6)

    def notes_on_spelling(self, which: np.ndarray) -> list[Note]:
        merged = self.variants_in_use(which, apart=False)
        if not merged:
            return []
        return [Notes.SPELLINGS_MERGED(heading=self.sheet.headings[self.name], spellings=merged)]

    def missing_advice(self, which: np.ndarray) -> str:
        """Only for words: to call 9 missing would also drop a stratum 9."""
        words = self.spellings(which & self.is_non_answer)
        if not words:
            return ""
        return f"For a value that is not known, give `--missing {quoted(','.join(words))}`. "

    def listing(self) -> str:
        return listed(self.spellings(~self.missing, with_codes=True), MAX_LISTED)

    def refuse(self, index: int, problem: str) -> InputError:
        return self.sheet.refuse(int(np.argmax(self.codes == index)), self.name, problem)
