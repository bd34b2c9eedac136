"""What the atlas says, in its order and in markup. atlas.pdf and index.html both set this."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jaxmis.atlases.formulas import Display, typeset
from jaxmis.atlases.lookup import LookUp
from jaxmis.atlases.notation import TERMS, prose, symbols_of
from jaxmis.atlases.plate import Plate
from jaxmis.atlases.plates import EXPLAINING, PARTS
from jaxmis.atlases.published import ABOUT_TABLES, Published
from jaxmis.atlases.signs import ABOUT_SIGNS, Signs
from jaxmis.atlases.tables import Table
from jaxmis.atlases.theorems import ABOUT_CLAIMS, ABOUT_THEOREMS, Settled, Theorem, claims_table, theorems_of
from jaxmis.claims.reporting.result import tally

TITLE = "Critical-covariance atlas"
INTRODUCTION = (
    "Errors in recording exposure and disease are often assumed to bias a study toward the null. For a binary "
    "exposure, that holds while the two errors are independent. Once they are correlated, as when one interview gives "
    "both, a study can inflate or reverse an effect. The covariance at which that begins is critical. This atlas maps "
    "it for the attributable risk (AR) and the relative risk (RR).",
    "The accuracies bound the covariance, so it is given as a share of its bound: 0 is independence, and 1 or −1 is "
    "the most that is possible. A small critical share is the danger, since weakly dependent errors then suffice, and "
    "the maps are darkest there. Red is a positive covariance and blue a negative one. Where a map is hatched, no "
    "possible covariance is enough.",
    "Se and Sp are the sensitivity and the specificity, for exposure (E) or disease (D). A prime, as in AR′, marks "
    "what the study measures. In each of four situations a variable errs in one way only: under-reporting leaves its "
    "sensitivity free, and over-reporting its specificity. Acc is that free accuracy.",
    "Part I maps one harmful exposure, and serves those who read or plan a study. Part II goes on to several levels, "
    "two exposures and protective ones, and ends with what is proved of them. The command under a plate draws it "
    "again.",
)
CLAIMS = ("catalogue", "counterexamples")
THEOREMS = {
    "levels": "Theorems on several levels",
    "two-exposures": "Theorems on two exposures",
    "dependence": "Theorems on dependence and the prevented fraction",
}
"""The shipped claims of Part I, and those of Part II with the titles of their sections."""
COUNTEREXAMPLES = {"levels": "exposure_levels", "two-exposures": "two_exposures"}
"""The false claims about these models follow their theorems."""


class NumberedPlate(NamedTuple):
    number: int
    plate: Plate
    caption: str
    formulas: Sequence[str | Display]


@dataclass(frozen=True)
class Section:
    title: str
    anchor: str
    text: str = ""
    plates: Sequence[NumberedPlate] = ()
    tables: Sequence[Table] = ()
    theorems: Sequence[Theorem] = ()


def notation() -> Table:
    rows = []
    for name, term in TERMS.items():
        definition = term.definition and f"`{term.definition}`"
        rows.append([prose(f"`{name}`"), prose(term.words), prose(definition)])
    title = "The terms that the formulas name."
    return Table(title, ["Symbol", "Meaning", "Definition"], rows, [15, 100, 68], worded_columns=3)


def parts(
    look_up: LookUp, published: Sequence[Published], signs: Sequence[Signs], claims: Mapping[str, Sequence[Settled]]
) -> dict[str, list[Section]]:
    """`claims` holds each shipped set by its name."""
    plate_numbers, section_numbers = itertools.count(1), itertools.count(1)
    found: dict[str, list[Section]] = {}
    for part, sections in PARTS.items():
        found[part] = []
        for title, plates in sections.items():
            numbered = [_numbered(next(plate_numbers), plate) for plate in plates]
            tables = [look_up.worded] if plates is EXPLAINING else []
            found[part].append(Section(title, f"section-{next(section_numbers)}", plates=numbered, tables=tables))
    _, second_part = found.values()
    second_part += _theorems(claims)

    of_part_one = [claim for name in CLAIMS for claim in claims[name] if claim.model not in COUNTEREXAMPLES.values()]
    about_claims = ABOUT_CLAIMS.format(tally=tally([claim.verdict for claim in of_part_one]))
    found["Appendix. Vogel (2002), computed and proved again"] = [
        Section("Published tables", "tables", prose(ABOUT_TABLES), tables=[each.worded for each in published]),
        Section("Signs", "signs", prose(ABOUT_SIGNS), tables=[each.worded for each in signs]),
        Section("Claims", "claims", prose(about_claims), tables=[claims_table(of_part_one)]),
    ]
    return found


def _numbered(number: int, plate: Plate) -> NumberedPlate:
    symbols = symbols_of(plate.at.get("model"))
    return NumberedPlate(number, plate, prose(plate.caption, symbols), typeset(plate.formulas, symbols))


def _theorems(claims: Mapping[str, Sequence[Settled]]) -> Iterator[Section]:
    numbers, text = itertools.count(1), prose(ABOUT_THEOREMS)
    for name, title in THEOREMS.items():
        false = [claim for claim in claims["counterexamples"] if claim.model == COUNTEREXAMPLES.get(name)]
        yield Section(title, f"theorems-{name}", text, theorems=list(theorems_of([*claims[name], *false], numbers)))
        text = ""
