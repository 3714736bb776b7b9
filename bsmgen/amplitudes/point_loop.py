"""The compiled loop over given points, which fills a row with neighbours that have the same program."""

import numpy as np

from bsmgen.amplitudes.evaluate import copy_amplitudes, evaluate_row, load_point
from bsmgen.amplitudes.tables import LANES, AmplitudeTables, Workspace
from bsmgen.compiled import kernel
from bsmgen.compiled.views import as_views


@kernel
def evaluate_points(
    tables: AmplitudeTables,
    work: Workspace,
    which: np.ndarray,
    momenta: np.ndarray,
    squares: np.ndarray,
    out: np.ndarray,
) -> None:
    tables, work, which, momenta, squares, out = as_views((tables, work, which, momenta, squares, out))
    first = 0
    while first < len(which):
        index, count = which[first], 0
        program = tables.programs[index]
        while count < LANES and first + count < len(which) and which[first + count] == index:
            load_point(work, count, momenta[first + count], program.legs, program.incoming, 1.0)
            count += 1
        evaluate_row(tables, index, work, count)
        for lane in range(count):
            squares[first + lane] = work.squares[lane]
            if len(out):
                copy_amplitudes(tables, index, work, lane, out[first + lane])
        first += count
