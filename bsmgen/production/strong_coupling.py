"""The compiled look-up of alpha_s in the table of environment.py."""

import numpy as np

from bsmgen.compiled import inlined
from bsmgen.production.tables import LOG_SCALE_STEP


@inlined
def alpha_s_at(table: np.ndarray, log_scale: float) -> float:
    position = min(max(log_scale / LOG_SCALE_STEP, 0.0), len(table) - 1.001)
    index = int(position)
    return table[index] + (position - index) * (table[index + 1] - table[index])
