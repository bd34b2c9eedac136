"""What a correction may say beside its numbers."""

from jaxmis.notes import Code, remark, warning


class Notes(Code):
    IDLE_DRAWS = remark("`--draws` and `--seed` have no effect, since no parameter has a prior.")
    IDLE_FORCE = remark("`--force` has no effect without `-o`.")
    MANY_DISCARDED = warning("of the draws, {discarded}. The results reflect only the rest. {advice}")
    NARROW_TOTAL_ERROR = warning(
        "the interval for total error is narrower than the plain one at the priors' medians. The draws can understate "
        "random error where a classification is poor, so report the wider interval."
    )
