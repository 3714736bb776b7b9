"""Amplitudes at given momenta, for callers in Python."""

from collections.abc import Sequence

import numpy as np

from bsmgen.amplitudes.evaluate import evaluate_points
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.tables import workspace


def evaluate_each(amplitudes: Sequence[Amplitude], which: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """Row n holds `amplitudes[which[n]]` at `momenta[n, leg]`, as [colour, helicities] flattened and padded with 0."""
    tables = pack(amplitudes)
    out = np.zeros((len(which), (tables.programs["ranks"] * tables.programs["helicities"]).max(initial=0)), complex)
    evaluate_points(tables, workspace(tables), which.astype(np.int64), np.array(momenta, float, order="C"), out)
    return out


def helicity_amplitudes(amplitude: Amplitude, momenta: np.ndarray) -> np.ndarray:
    """The amplitudes [point, colour, helicity of leg 0, of leg 1, ...] in an orthonormal basis of colours."""
    values = evaluate_each([amplitude], np.zeros(len(momenta), int), momenta)
    states = [particle.states for particle in amplitude.particles]
    return values.reshape(len(momenta), values.shape[1] // np.prod(states), *states)


def averaged_square(amplitude: Amplitude, momenta: np.ndarray) -> np.ndarray:
    """|M|^2 at each point, summed over final and averaged over initial spins and colours."""
    values = evaluate_each([amplitude], np.zeros(len(momenta), int), momenta)
    return (abs(values) ** 2).sum(axis=1) / amplitude.initial_states
