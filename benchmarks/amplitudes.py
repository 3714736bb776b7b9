"""Time one point of some amplitudes, summed over helicities and colours, on one core.

    python benchmarks/amplitudes.py ["g g > t tbar g" ...] [--release FOLDER]

With a checkout of release 1.0.0 in FOLDER, that is timed too, at the same points, and the values are compared.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import bsmgen
from bsmgen.amplitudes.diagrams import find_diagrams
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import build_amplitude
from bsmgen.model.loading import load_model

PROCESSES = ["g g > t tbar", "g g > t tbar g", "g g > t tbar g g"]
SECONDS = 0.02  # of one timing, of which the fastest of three counts


def random_points(particles, incoming, count):
    """Momenta [point, leg] in the rest frame of the whole, with beams along z. They are not uniform in phase space."""
    masses = np.array([particle.mass for particle in particles[incoming:]])
    energy = particles[0].mass if incoming == 1 else 1000 + 2 * masses.sum()
    vectors = np.random.default_rng(1).normal(size=(count, len(masses), 3))
    vectors -= vectors.mean(axis=1, keepdims=True)
    squares, scale = (vectors**2).sum(axis=2), np.full((count, 1), energy)
    for _ in range(60):  # Newton's method, for the scale that conserves energy
        energies = np.sqrt(masses**2 + scale**2 * squares)
        scale -= (energies.sum(1, keepdims=True) - energy) / (scale * squares / energies).sum(1, keepdims=True)
    beams = [[energy, 0, 0, 0]] if incoming == 1 else energy / 2 * np.array([[1, 0, 0, 1], [1, 0, 0, -1]])
    outgoing = np.concatenate([energies[..., None], scale[..., None] * vectors], axis=2)
    return np.concatenate([np.broadcast_to(beams, (count, incoming, 4)), outgoing], axis=1)


def squares_of_today(tables, which, momenta):
    from bsmgen.amplitudes.squared import sums_of_squares

    return sums_of_squares(tables, which, momenta)[0]


def squares_of_release(tables, which, momenta):
    from bsmgen.amplitudes.evaluate import evaluate_points
    from bsmgen.amplitudes.tables import workspace

    size = int(tables.programs[0]["ranks"] * tables.programs[0]["helicities"])
    out = np.lib.stride_tricks.as_strided(np.zeros(size, complex), (len(which), size), (0, 16))  # one row for all
    evaluate_points(tables, workspace(tables), which[::-1].copy(), momenta[::-1].copy(), out)
    return (abs(out[0]) ** 2).sum()


def seconds_of(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def microseconds(square, tables, points, programs):
    """The time for a point, when the points go to so many copies of the program in turn."""

    def seconds(count):
        return seconds_of(square, tables, np.arange(count) % programs, np.resize(points, (count, *points.shape[1:])))

    count = 4
    while seconds(count) < SECONDS:
        count *= 2
    return 1e6 * (min(seconds(count) for _ in range(3)) - seconds(1)) / count


def measure(processes, is_release):
    if is_release:  # a checkout has its models beside the package
        bsmgen.__path__.append(str(Path(bsmgen.__file__).parents[1]))
    model, results = load_model(bsmgen.load_card("sps1a").model), {}
    square = squares_of_release if is_release else squares_of_today
    for process in processes:
        incoming, outgoing = ([model[name] for name in side.split()] for side in process.split(">"))
        start = time.process_time()
        amplitude = build_amplitude(find_diagrams(model, incoming, outgoing), lambda particle: 0.01 * particle.mass)
        tables = pack([amplitude], in_collision_frame=not is_release)
        set_up = time.process_time() - start
        points = random_points(incoming + outgoing, len(incoming), 64)
        value = float(square(tables, np.zeros(1, int), points[:1]))
        twice = tables._replace(programs=np.repeat(tables.programs, 2))
        alone = None if is_release else microseconds(square, twice, points, 2)
        results[process] = {
            "value": value,
            "set_up": set_up,
            "row": microseconds(square, tables, points, 1),
            "alone": alone,
        }
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("processes", nargs="*", default=PROCESSES, help="with the particles of the MSSM")
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="a checkout of release 1.0.0")
    parser.add_argument("--as-release", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    results = measure(options.processes, options.as_release)
    if options.as_release:
        print(json.dumps(results))
        return
    before = {}
    if options.release:
        command = [sys.executable, Path(__file__).resolve(), "--as-release", *options.processes]
        environment = os.environ | {"PYTHONPATH": str(options.release.resolve())}
        before = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    for process, now in results.items():
        line = (
            f"{process}: {now['row']:.3g} us in a full row, {now['alone']:.3g} us alone, set-up {now['set_up']:.2g} s"
        )
        if old := before.get(process):
            line += (
                f"; release {old['row']:.3g} us, {old['row'] / now['row']:.1f} times as long, "
                f"set-up {old['set_up']:.2g} s; values differ by {abs(now['value'] / old['value'] - 1):.0e}"
            )
        print(line)


if __name__ == "__main__":
    main()
