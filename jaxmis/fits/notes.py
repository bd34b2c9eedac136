"""What the companion fits say beside their estimates."""

from jaxmis.notes import Code, remark, warning


class Notes(Code):
    # Calibration
    ITERATIVE = warning("the iterative method is inconsistent, and is given only for comparison. Report Rosner's.")
    WEAK_VALIDATION = warning(
        "the validation slope is within three standard errors of 0, so no correction is reliable."
    )
    NO_REEVES = remark("The Reeves correction is undefined: the slope is too steep for this much error.")
    NO_LIKELIHOOD = remark("The full likelihood did not converge: it has no finite peak for this much error.")
    NO_LITERAL_ITERATION = remark("The iterative method diverged in its literal reading.")
    NO_CALIBRATED_ITERATION = remark("The iterative method diverged in its calibrated reading.")

    # Dose and response
    ROWS_NOT_FOLLOWED = remark(
        "{idle:,} of {total:,} rows have no person-time and no cases, and were left out: rows {rows}."
    )
    ZERO_HAZARD = remark("On the boundary: the fitted hazard at {where} is 0, so standard errors do not apply.")

    # Rates
    NO_SHARED_STRATUM = remark("No stratum has person-time in both groups, so there is no pooled ratio.")
    SEPARATION = remark(
        "Separation: where both groups were followed, one has no cases, so there is no finite ML ratio."
    )
    ONE_SIDED_STRATA = warning(
        "{strata}, have only exposed or only unexposed person-time, and add nothing to the pooled ratios: {labels}."
    )
    STRATA_WITHOUT_CASES = remark("{strata}, have no cases, and add nothing to the pooled ratios: {labels}.")
    STRATA_NOT_FOLLOWED = remark("{strata}, have no person-time, and add nothing to the pooled ratios: {labels}.")

    # Repeat surveys
    NOT_IDENTIFIED = remark(
        "Not identified: many values of the risk, se_d and sp_d fit these counts equally well. The method needs "
        "groups that differ in risk, and surveys that beat chance."
    )
    BARELY_IDENTIFIED = warning("the groups differ by no more than chance, so these estimates are barely identified.")
    ON_THE_BOUNDARY = remark(
        "On the boundary: {parameters}. There is no standard error for that, and the others take it as known. Errors "
        "that are correlated between the surveys can cause this."
    )
