"""Amplitudes at given momenta, for callers in Python."""

from collections.abc import Sequence

import numpy as np

from bsmgen.amplitudes.evaluate import evaluate_points
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.tables import OUTGOING, AmplitudeTables, workspace


def evaluate_each(amplitudes: Sequence[Amplitude], which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """Row n holds `amplitudes[which[n]]` at `momenta[n, leg]`, as [colour, helicities] flattened and padded with 0."""
    return _evaluate(pack(amplitudes), which, momenta)


def _evaluate(tables: AmplitudeTables, which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    out = np.zeros((len(which), (tables.programs["ranks"] * tables.programs["helicities"]).max(initial=0)), complex)
    evaluate_points(tables, workspace(tables), which.astype(np.int64), np.array(momenta, float, order="C"), out)
    return out


def helicity_amplitudes(amplitude: Amplitude, momenta: np.ndarray) -> np.ndarray:
    """The amplitudes [point, colour, helicity of leg 0, of leg 1, ...] in an orthonormal basis of colours."""
    values = evaluate_each([amplitude], np.zeros(len(momenta), int), momenta)
    states = amplitude.states
    return values.reshape(len(momenta), values.shape[1] // np.prod(states), *states)


def averaged_square(amplitude: Amplitude, momenta: np.ndarray) -> np.ndarray:
    """|M|^2 at each point, summed over final and averaged over initial spins and colours."""
    return _squares([amplitude], np.zeros(len(momenta), int), momenta) / amplitude.initial_states


def off_shell_squares(amplitudes: Sequence[Amplitude], which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """The sum of squares over helicities and colours, with each massive leg at the invariant mass of its momentum."""
    tables = pack(amplitudes)
    is_massive_leg = (tables.currents["kind"] <= OUTGOING) & (tables.currents["mass"] != 0)
    tables.currents["width"][is_massive_leg] = 1.0
    return (abs(_evaluate(tables, which, momenta)) ** 2).sum(axis=1)


def _squares(amplitudes: Sequence[Amplitude], which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    tables = pack(amplitudes)
    squares, programs = abs(_evaluate(tables, which, momenta)) ** 2, tables.programs[which]
    positive = (programs["ranks"] - tables.currents["width"][programs["end"] - 1]) * programs["helicities"]
    return np.where(np.arange(squares.shape[1]) < positive[:, None], squares, -squares).sum(axis=1)
