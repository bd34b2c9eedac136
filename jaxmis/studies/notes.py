"""What the analysis of a study's table may say beside its numbers."""

from jaxmis.notes import Code, remark, warning

BY_STRATUM = "put each stratum's prevalence in a column, and name that with `--prevalence COL`"
COARSER = "Use coarser strata; or take one exposure at a time, with the others among the strata, in jaxmis correct."
FEW_CONTROLS = "the strata have too few controls with no exposure, as matched sets have, which makes the ARs too low"
IDLE = (
    "{idle:,} of {strata:,} strata, holding {people:,.10g} people, have {cause}, and add nothing to the observed "
    "Mantel-Haenszel {measures}: {labels}."
)


class Notes(Code):
    # Measures that do not exist
    NO_RISKS = remark("RR and RD do not exist in a case-control study, unless the prevalence of disease is known.")
    NO_RATIO = remark("The {ratio} does not exist: no stratum can compare the exposed with the unexposed on it.")
    EMPTY_CELL = remark("The {ratio} is {size}, since a cell is empty, so it has no large-sample interval.")
    NO_AR = remark("The AR does not exist: there are no {reference}.")
    NO_ADJUSTED_AR = remark(
        "The adjusted AR does not exist: there are cases but no reference group ({reference}) in stratum {labels}. "
        "Merge such strata with others, or use the AR from the pooled ratio (ar_mh), which takes that ratio to hold in "
        "every stratum."
    )
    NO_CORRECTED_AR = remark(
        "The corrected AR does not exist: it would divide by a corrected count that is not positive. Use ar_mh."
    )

    # Strata
    ONE_SIDED_STRATA = warning(IDLE)
    IDLE_STRATA = remark(IDLE)
    CONCORDANT_SETS = remark(
        "Of {strata:,} strata, {informative:,} differ within in both exposure and disease. The others, with "
        "{people:,.10g} people, add nothing to the observed OR. The strata are too small for ratios of their own, or "
        "for a test of homogeneity.{advice}"
    )
    POOLED_AR = remark(
        "The strata have too few controls for ARs of their own. So the AR is the exposed share of the cases, times "
        "1 - 1/ratio with the Mantel-Haenszel ratio. That takes the ratio to hold in every stratum."
    )
    ONE_STRATUM = remark("The table has one stratum, so adjusting changes nothing. Name covariates with `--adjust`.")
    TOO_MANY_MERGES = remark(
        "{strata:,} strata can be merged in too many ways to list: the limit is {unordered} strata, or {ordered} with "
        "`--ordered`."
    )

    # What a correction assumes
    IDLE_COVARIANCE = warning("{why}")
    MATCHED_SETS = remark(
        "The strata are small, as in matched sets. The correction assumes that every set has the same accuracies, and "
        "that errors in {variable} are independent between the members of a set. One interviewer or one family for a "
        "whole set can break that. A set's own corrected counts may be negative; only their sums have a meaning."
    )
    SAME_SAMPLING = warning(
        "correcting for {correction} takes the controls as sampled at the same rate in every stratum. If they were "
        f"matched to the cases, {BY_STRATUM}."
    )

    # Validation data
    OF_VALIDATION_DATA = remark("Validation data: {sentences}")
    SHARED_ERRORS = remark(
        "Some stratum has too few validated people for errors of its own, so all strata share theirs."
    )
    OWN_ERRORS = remark("Each stratum was corrected for its own errors. Those that are shown are for all together.")
    NEGATIVE_IN_STRATUM = warning(
        "these errors would give a negative cell in stratum {labels}. It is estimated as 0, and the intervals are "
        "rough."
    )

    # Several exposures
    RARE_DISEASE = remark("With no prevalence, the disease is taken to be rare.")
    NO_BOOTSTRAP = remark("Its interval is from the delta method, with no bootstrap.")
    BIASED_BY_SMALL_STRATA = warning(f"{FEW_CONTROLS}, by about {{bias:.1f}} standard errors. {COARSER}")
    DISCARDED_REPLICATES = warning("{count:,} replicates gave a negative corrected count and were discarded.")
