"""Amplitudes at given momenta, for callers in Python."""

from collections.abc import Sequence

import numpy as np

from bsmgen.amplitudes.evaluate import copy_amplitudes, evaluate_row, load_point
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.tables import LANES, OUTGOING, AmplitudeTables, Workspace
from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled import kernel
from bsmgen.compiled.views import as_views


def evaluate_each(amplitudes: Sequence[Amplitude], which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """Row n holds `amplitudes[which[n]]` at `momenta[n, leg]`, as [colour, helicities] flattened and padded with 0."""
    tables = pack(amplitudes)
    out = np.zeros((len(which), (tables.programs["ranks"] * tables.programs["helicities"]).max(initial=0)), complex)
    sums_of_squares(tables, which, momenta, out)
    return out


def helicity_amplitudes(amplitude: Amplitude, momenta: np.ndarray) -> np.ndarray:
    """The amplitudes [point, colour, helicity of leg 0, of leg 1, ...] in an orthonormal basis of colours."""
    values = evaluate_each([amplitude], np.zeros(len(momenta), int), momenta)
    return values.reshape(len(momenta), values.shape[1] // np.prod(amplitude.states), *amplitude.states)


def averaged_square(amplitude: Amplitude, momenta: np.ndarray) -> np.ndarray:
    """|M|^2 at each point, summed over final and averaged over initial spins and colours. It is 0 with no diagram."""
    if not amplitude:
        return np.zeros(len(momenta))
    return sums_of_squares(pack([amplitude]), np.zeros(len(momenta), int), momenta) / amplitude.initial_states


def off_shell_squares(amplitudes: Sequence[Amplitude], which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """The sum of squares over helicities and colours, with each massive leg at the invariant mass of its momentum."""
    tables = pack(amplitudes)
    is_massive_leg = (tables.sources["kind"] <= OUTGOING) & (tables.sources["mass"] != 0)
    tables.sources["width"][is_massive_leg] = 1.0
    return np.where(tables.programs["colours"][which] > 0, sums_of_squares(tables, which, momenta), 0.0)


def sums_of_squares(
    tables: AmplitudeTables, which: np.ndarray, momenta: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """The sum over helicities and colours of program `which[n]` at `momenta[n]`. `out[n]` gets the amplitudes."""
    squares, out = np.zeros(len(which)), np.zeros((0, 0), complex) if out is None else out
    momenta = np.array(momenta, float, order="C")
    _evaluate_points(tables, workspace(tables), np.array(which, np.int64), momenta, squares, out)
    return squares


@kernel
def _evaluate_points(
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
