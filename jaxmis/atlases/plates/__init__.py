"""The plates of the atlas, in its parts and sections."""

from jaxmis.atlases.plates.covariance import BOUNDS, GENERAL, OVERVIEW, SITUATIONS
from jaxmis.atlases.plates.dissertation import DISSERTATION
from jaxmis.atlases.plates.extensions import LEVELS, PREVENTION, TWO_EXPOSURES
from jaxmis.atlases.plates.studies import EXPLAINING, PLANNING

PARTS = {
    "Part I. One harmful exposure": {
        "Overview": OVERVIEW,
        "The four situations": SITUATIONS,
        "All four accuracies below 1": GENERAL,
        "When nothing is known of the dependence": BOUNDS,
        "Could dependence explain a finding?": EXPLAINING,
        "Before the study": PLANNING,
        "The figures of the dissertation": DISSERTATION,
    },
    "Part II. Several levels, two exposures, and prevention": {
        "An exposure with several levels": LEVELS,
        "Two exposures": TWO_EXPOSURES,
        "A protective exposure": PREVENTION,
    },
}
SECTIONS = {title: plates for sections in PARTS.values() for title, plates in sections.items()}
