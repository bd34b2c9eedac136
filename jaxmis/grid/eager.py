from collections.abc import Mapping, Sequence

import numpy as np

from jaxmis.program.in_numpy.running import ManyAtOnce, OverColumns
from jaxmis.program.tracing import Node


def over_columns(outputs: Sequence[Node], columns: Mapping[str, np.ndarray], count: int) -> list[np.ndarray]:
    return list(OverColumns(dict(enumerate(outputs)))(columns, count, ManyAtOnce()).values())
