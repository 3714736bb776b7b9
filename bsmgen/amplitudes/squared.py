"""Amplitudes at given momenta, for callers in Python."""

from collections.abc import Sequence

import numpy as np

from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.point_loop import evaluate_points
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.tables import OUTGOING, AmplitudeTables
from bsmgen.amplitudes.workspace import workspace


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
    evaluate_points(tables, workspace(tables), np.array(which, np.int64), momenta, squares, out)
    return squares
