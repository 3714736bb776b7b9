"""Building the record arrays that kernels read."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np


def table(kind: np.dtype, rows: Iterable[Mapping[str, Any]]) -> np.ndarray:
    """A record array whose rows are given by field name. Each row must name every field."""
    return np.array(list(map(itemgetter(*kind.names or ()), rows)), kind)
