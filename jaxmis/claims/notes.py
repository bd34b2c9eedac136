"""Why a claim was neither proved nor refuted."""

from collections.abc import Mapping

from jaxmis.exact.budget import Exhausted
from jaxmis.exact.signs import Unsettled
from jaxmis.notes import Code, Note, remark


class Reason(Code):
    """An `example` is a phrase that names a point, and is empty if none was found."""

    EXHAUSTED = remark("{limit}")
    NO_EXACT_FORM = remark("{obstacle}")
    NO_POINT = remark("the domain has no point")
    NO_POINT_FOUND = remark("no point of the domain was found")
    MAY_BE_EMPTY = remark("no point of the domain was found, so it may be empty")
    TOO_FEW_POINTS = remark("the domain has too few points along {variable} to compare")
    MAY_LACK_A_VALUE = remark("the value or a condition may be NaN or infinite{example}")
    LACKS_A_VALUE = remark("the value is NaN or infinite at {count:,} of the points scanned, as at {place}")
    MAY_LACK_A_DERIVATIVE = remark("the derivative may not exist{example}")
    FALSE_SLOPE = remark("autodiff gives {slope:.6g} for {name} at {place}, but {beside:.6g} right beside that point")
    JUMP = remark("it may have a jump between branches{example}")
    KINK = remark("it may have a kink between branches{example}")
    GAP = remark("the domain may have a gap along {variable}")
    OPEN_SIGN = remark("a factor's sign is open")
    LAST_DIGITS = remark("it depends on the last digits of a constant; {rounded}")
    FAILS_BETWEEN_DOUBLES = remark("it seems to fail, but only at points that doubles cannot express")
    FAILS_UNCONFIRMED = remark("it fails in floating point, but {obstacle}")


def reason_of(obstacle: Unsettled) -> Note:
    """Exact arithmetic words its own obstacles."""
    if isinstance(obstacle, Exhausted):
        return Reason.EXHAUSTED(limit=obstacle)
    return Reason.NO_EXACT_FORM(obstacle=obstacle)


def place_text(point: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
