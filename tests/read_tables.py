"""What the reader makes of a small study."""

import pandas as pd
import pytest

import jaxmis
from jaxmis.studies.reading import read_study
from jaxmis.tables.reading import Reading

CELLS = [30, 10, 70, 90]


def coded(exposed, unexposed, other):
    exposure = [exposed, unexposed, exposed, unexposed, other, other]
    return pd.DataFrame({"exposure": exposure, "disease": [1, 1, 0, 0, 1, 0], "count": [*CELLS, 20, 5]})


def cells(table, **options):
    return read_study(table, Reading(**options)).counts.sum(1).tolist()


def refusal(table, **options):
    with pytest.raises(jaxmis.InputError) as error:
        read_study(table, Reading(**options))
    return str(error.value)
