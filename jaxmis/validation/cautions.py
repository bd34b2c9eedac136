"""What estimates from validation data may say beside their numbers."""

from jaxmis.notes import Code, remark, warning


class Cautions(Code):
    ONE_VARIABLE = remark("The validation data have no column {absent}, so the errors are taken as non-differential.")
    NO_BETTER_THAN_CHANCE = warning(
        "the record is no better than chance ({accuracies}). Do both columns use the same levels?"
    )
    DOUBTFUL_ASSUMPTION = warning("the validation data speak against `--assume {assumption}` (p = {p}).")
    UNSEEN_ERROR = remark(
        "Some error was never seen among the validated, so its chance is estimated as 0. The intervals allow for that, "
        "by adding one person who made it. They are then rough, and tend to be too wide."
    )
    FEW_VALIDATED = warning(
        "the validated people number only {fewest:g} in one cell. With fewer than {enough}, the intervals are rough, "
        "and may cover the truth more or less often than they say."
    )
