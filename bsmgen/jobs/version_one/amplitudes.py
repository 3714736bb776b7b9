"""The amplitudes of layout 1 as today's tables, with the same numbers for their programs."""

from collections.abc import Mapping

import numpy as np

from bsmgen.amplitudes.tables import AmplitudeTables


def amplitude_tables(arrays: Mapping[str, np.ndarray]) -> AmplitudeTables:
    return AmplitudeTables(**arrays)
