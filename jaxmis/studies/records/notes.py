"""What the analysis of records may say beside its numbers."""

from jaxmis.notes import Code, remark, warning


class Notes(Code):
    FEW_UNITS = warning(
        "the units that hold the people give only {df} degrees of freedom. With fewer than {enough}, the intervals "
        "are rough, and tend to be too narrow."
    )
    LAST_LEVEL = remark(
        "The main ratios compare {last} with {reference}, and the AR all other levels with {reference}."
    )
    FEW_CASES = warning(
        "the rarer outcome has {people:,.10g} people for {terms} terms. With fewer than {enough} for each term, the OR "
        "is biased away from 1, and the intervals are rough."
    )
    NO_MEASURE = remark("The {measure} does not exist, or has no interval, since a level has no cases or no non-cases.")
    NONDIFFERENTIAL_LEVELS = remark("The errors between levels are taken to be the same for cases and non-cases.")
    UNSEEN_ERROR = remark(
        "Some error was never seen among the validated, and is taken as impossible. If it is not, the intervals are "
        "too narrow."
    )
