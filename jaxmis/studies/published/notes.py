"""What is approximate in the correction of a published estimate."""

from jaxmis.notes import Code, remark


class Notes(Code):
    REBUILT = remark(
        "The table was rebuilt from the published {measure} and the two margins. That is exact for a crude estimate, "
        "up to its rounding. For an adjusted one it is an approximation, which takes the covariates to have no bearing "
        "on the errors."
    )
    SIZE = remark(
        "Its size, {people:,.0f} people, is that at which a crude {measure} has an interval as wide as the published "
        "one. It may differ from the study's own."
    )
    NO_INTERVAL = remark("No interval was given, so there is none here.")
    PER_THOUSAND = remark("The table is for 1,000 people.")
    HAZARD_RATIO = remark("The HR is taken for the RR, which is close if the disease is rare.")
    COMMON = remark("As the disease is common, the RR is approximated from the {measure} (VanderWeele 2020).")
    RATIO_ALONE = remark(
        "The published {measure} is divided by the factor of bias. That takes the bias to be the same at all values of "
        "any covariates that it was adjusted for."
    )
