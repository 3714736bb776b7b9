"""Squared matrix elements at momenta that the user gives."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bsmgen.amplitudes.program import Amplitude
from bsmgen.amplitudes.squared import averaged_square
from bsmgen.errors import InputError
from bsmgen.inputs.process_line import parse_process
from bsmgen.inputs.text import read_text
from bsmgen.jobs.preparation import Setup
from bsmgen.jobs.sources import CardSource, load_card
from bsmgen.production.subprocesses import single_subprocess

POINTS_LIMIT = 200_000_000  # bytes

_TOLERANCE = 1e-4  # momenta written with six digits pass
_LARGEST_ENERGY = 1e15
_SHAPE = '{"process": "11 -11 > 6 -6", "momenta": [[E, px, py, pz], ...]}'


def matrix_elements(
    card: CardSource, points: str | Path | Sequence[Mapping[str, Any]], widths: bool = True
) -> list[float]:
    """|M|^2 at each point, summed over final and averaged over initial spins and colours.

    `points` is a list of {"process": ..., "momenta": ...}, or a JSON file that holds one.
    """
    source = str(points) if isinstance(points, str | Path) else "points"
    listed = _read_points(points) if isinstance(points, str | Path) else points
    setup = Setup(load_card(card, need_run=False))
    amplitudes: dict[str, Amplitude] = {}
    momenta: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
    for n, point in enumerate(listed):
        where = f"{source}: point {n + 1}"
        if not isinstance(point, Mapping) or not isinstance(point.get("process"), str) or "momenta" not in point:
            raise InputError(f"{where}: expected {_SHAPE}")
        process = point["process"]
        if process not in amplitudes:
            amplitudes[process] = _amplitude(setup, process, where, widths)
        momenta[process][n] = _checked_momenta(point["momenta"], amplitudes[process], where)
    values = np.zeros(len(listed))
    for process, by_point in momenta.items():
        values[list(by_point)] = averaged_square(amplitudes[process], np.array(list(by_point.values())))
    for number in np.flatnonzero(~np.isfinite(values)) + 1:
        raise InputError(f"{source}: point {number}: the amplitude is infinite: a propagator is at its pole")
    return values.tolist()


def _read_points(path: str | Path) -> list[Any]:
    try:
        points = json.loads(read_text(path, POINTS_LIMIT))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        points = None
    if not isinstance(points, list):
        raise InputError(f"{path}: expected a list of points, each {_SHAPE}")
    return points


def _amplitude(setup: Setup, process: str, where: str, widths: bool) -> Amplitude:
    model, line = setup.model, parse_process(process, where)
    if line.decays:
        raise InputError(
            f"{where}: '{line.text}' is a chain, which `me` does not take; list the final particles, and the "
            "resonances between two arrows, as in 'e+ e- > W+ W- > mu+ nu_mu e- nu_ebar'"
        )
    subprocess = single_subprocess(model, setup.groups, line, leading=setup.card.orders == "leading")
    width_of = setup.catalogue.width if widths else lambda particle: 0.0
    if amplitude := subprocess.amplitude(model, width_of):
        return amplitude
    raise InputError(f"{where}: '{line.text}' has no diagram in the model {model.name}")


def _checked_momenta(given: Any, amplitude: Amplitude, where: str) -> np.ndarray:
    particles = amplitude.particles
    try:
        momenta = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        momenta = np.empty(0)
    if momenta.shape != (len(particles), 4) or not (abs(momenta) < _LARGEST_ENERGY).all():
        raise InputError(f"{where}: momenta: expected {len(particles)} rows of four numbers, [E, px, py, pz]")
    for leg, (particle, (energy, *vector)) in enumerate(zip(particles, momenta, strict=True), 1):
        if energy <= 0:
            raise InputError(f"{where}: momentum {leg} has no positive energy; the order is [E, px, py, pz]")
        square = energy**2 - np.dot(vector, vector)
        if abs(square - particle.mass**2) > _TOLERANCE * energy**2:
            raise InputError(
                f"{where}: momentum {leg} is off shell: p^2 is {square:.6g} GeV^2, "
                f"and the mass of {particle} is {particle.mass:.9g} GeV"
            )
    incoming, outgoing = momenta[:2].sum(axis=0), momenta[2:].sum(axis=0)
    if (excess := abs(incoming - outgoing).max()) > _TOLERANCE * incoming[0]:
        raise InputError(f"{where}: momentum is not conserved, by {excess:.3g} GeV")
    return momenta
