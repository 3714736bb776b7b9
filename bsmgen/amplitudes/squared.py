"""Amplitudes at given momenta, for callers in Python."""

from collections.abc import Mapping, Sequence

import numpy as np

from bsmgen.amplitudes.diagrams import Selection, find_diagrams
from bsmgen.amplitudes.evaluate import evaluate_points
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude, build_amplitude
from bsmgen.amplitudes.tables import workspace
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle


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


def squared_amplitude(
    model: Model,
    incoming: Sequence[Particle],
    outgoing: Sequence[Particle],
    momenta: np.ndarray,
    widths: Mapping[int, float] | None = None,
) -> np.ndarray:
    """`averaged_square` of all tree diagrams, or of those with effective vertices if there is no other."""
    diagrams = find_diagrams(model, incoming, outgoing)
    diagrams = diagrams or find_diagrams(model, incoming, outgoing, Selection(effective=lambda vertex: True))
    return averaged_square(build_amplitude(diagrams, lambda line: (widths or {}).get(abs(line.pid), 0.0)), momenta)
