"""The subprocesses of process lines, and momenta for them."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

import bsmgen
from bsmgen.inputs.process_line import parse_process
from bsmgen.jobs.preparation import Setup
from bsmgen.production.beams import build_collider
from bsmgen.production.subprocesses import find_subprocesses

MODELS = {
    "tree": {"name": "sm", "couplings": "tree"},
    "sm": {"name": "sm"},
    "mssm": {"name": "mssm", "slha": "sps1a.slha", "couplings": "tree"},
}
GROUPS = {"ww": ["W+", "W-"], "b5": ["b", "bbar"], "zed": ["Z0", "gamma"]}


@cache
def setup_of(model="tree", beams="p p", energy=13600):
    beam_settings = {"particles": beams.split(), "energy": energy} | ({"flavours": 4} if "p" in beams.split() else {})
    card = {"model": MODELS[model], "beams": beam_settings, "processes": ["p p > j j"], "groups": GROUPS}
    return Setup(bsmgen.load_card(card))


def subprocesses(*lines, model="tree", beams="p p", energy=13600, **options):
    setup = setup_of(model, beams, energy)
    collider = build_collider(setup.card, setup.model)
    parsed = [parse_process(line, "here") for line in lines]
    return find_subprocesses(setup.model, setup.groups, collider, parsed, **options)


def names(*lines, **options):
    return [str(subprocess) for subprocess in subprocesses(*lines, **options)]


def momenta_for(incoming, outgoing, energy=2500.0, seed=1):
    """A point in general position, in the frame of the collision, for particles of these masses."""

    def scaled(vectors, masses):
        def energies(scale):
            return np.hypot(scale * np.linalg.norm(vectors, axis=1), masses)

        scale = brentq(lambda scale: energies(scale).sum() - energy, 0, 100 * energy, xtol=1e-13, rtol=1e-15)
        return np.column_stack([energies(scale), scale * vectors])

    vectors = np.random.default_rng(seed).normal(size=(len(outgoing), 3))
    along_beams = np.array([[0, 0, 1.0], [0, 0, -1.0]])
    return np.vstack([scaled(along_beams, incoming), scaled(vectors - vectors.mean(axis=0), outgoing)])
