"""Events from a card given as keywords, and what every event must obey."""

import numpy as np

import bsmgen
from bsmgen.decays.hadrons import MESONS
from bsmgen.events.batch import BEAM, FINAL, FIRST_INCOMING, FIRST_OUTGOING
from bsmgen.jobs.preparation import Setup

# A mean that is right lies further out than this with a chance of 7e-6.
SIGMAS = 4.5


def card(model, beams, energy, *processes, **keys):
    """`beams` is a string such as "e- e+". Keys of the beams, such as `isr`, are given like the others."""
    beams = {"particles": beams.split(), "energy": energy}
    beams |= {key: keys.pop(key) for key in ("polarisation", "pdf", "flavours", "isr") if key in keys}
    return bsmgen.load_card({"model": model, "beams": beams, "processes": list(processes)} | keys)


def setup_of(model, **keys):
    return Setup(bsmgen.load_card({"model": model} | keys, need_run=False))


def cross_section(*arguments, precision=1e-3, **keys):
    return bsmgen.cross_sections(card(*arguments, **keys), precision).cross_section_pb


def rate(*arguments, precision=0.003, **keys):
    """The cross section and its error."""
    result = bsmgen.cross_sections(card(*arguments, **keys), precision)
    return np.array([result.cross_section_pb, result.error_pb])


def same(first, second, factor=1.0):
    """Whether one `rate` is `factor` times another, within their errors."""
    return abs(first[0] - factor * second[0]) <= SIGMAS * np.hypot(first[1], factor * second[1])


def agrees(values, expected, error=0.0):
    """Whether the mean of the values is `expected`, which may have an `error` of its own."""
    return abs(np.mean(values) - expected) < SIGMAS * np.hypot(np.std(values) / np.sqrt(len(values)), error)


def mass(momenta):
    return np.sqrt(np.maximum(momenta[..., 0] ** 2 - (momenta[..., 1:] ** 2).sum(axis=-1), 0))


def seen_from(frame, momenta):
    """The momenta after a pure boost to the rest frames of `frame`."""
    m = mass(frame)
    energy = (frame[:, 0] * momenta[:, 0] - (frame[:, 1:] * momenta[:, 1:]).sum(axis=1)) / m
    pull = (momenta[:, 0] + energy) / (frame[:, 0] + m)
    return np.column_stack([energy, momenta[:, 1:] - pull[:, None] * frame[:, 1:]])


def direction(momenta):
    return momenta[:, 1:] / np.linalg.norm(momenta[:, 1:], axis=1, keepdims=True)


def cosine(first, second):
    return (direction(first) * direction(second)).sum(axis=1)


class Events:
    """The particles of a run's events, with `parent` as an index into all of them."""

    def __init__(self, card, count, first=1, prepared=None):
        self.setup = card if isinstance(card, Setup) else Setup(card)
        self.prepared = prepared or self.setup.prepare()
        self.batch = self.prepared.generator().generate(first, count)
        self.particles, self.start = self.batch.particles, self.batch.events["start"]
        self.event = np.repeat(np.arange(count), self.batch.events["size"])
        self.position = np.arange(len(self.particles)) - self.start[self.event]
        self.parent = self.start[self.event] + np.maximum(self.particles["parent"], 0)
        self.pid = self.particles["pid"]
        self.momenta = np.column_stack([self.particles[key] for key in ("e", "px", "py", "pz")])

    def rows(self, pid, parent=None):
        """The outgoing particles with this code, and with a parent of that code."""
        chosen = (self.pid == pid) & (self.position >= FIRST_OUTGOING)
        return np.flatnonzero(chosen if parent is None else chosen & (self.pid[self.parent] == parent))

    def of(self, pid, parent=None):
        return self.momenta[self.rows(pid, parent)]

    def at(self, position):
        return self.momenta[self.start + position]

    def check(self):
        """Finite numbers, mass shells, and momentum, charge and colour conserved at every vertex."""
        particles, known = self.particles, MESONS | self.setup.model.by_pid
        is_beam = particles["status"] == BEAM
        assert all(np.isfinite(particles[key]).all() for key in particles.dtype.names)
        assert np.isfinite(self.batch.weights).all()
        assert (self.momenta[:, 0] >= 0).all()
        energy = (self.at(FIRST_INCOMING) + self.at(FIRST_INCOMING + 1))[self.event, 0]
        off_shell = self.momenta**2 @ [1, -1, -1, -1] - particles["mass"] ** 2
        assert (abs(off_shell) <= 1e-10 * self.momenta[:, 0] ** 2 + 1e-20 * energy**2).all()

        # The second particle that collides is counted with the first, as the parent of the hard process.
        own = np.arange(len(particles)) - (self.position == FIRST_INCOMING + 1)
        is_child = (self.position >= FIRST_OUTGOING) & ~is_beam[self.parent]
        is_parent = ~is_beam & (particles["status"] != FINAL)

        def imbalance(values):
            inward = np.bincount(own, values * is_parent, len(own))
            return abs(inward - np.bincount(self.parent, values * is_child, len(own)))

        for component in self.momenta.T:
            assert (imbalance(component) <= 1e-10 * energy).all()
        codes, index = np.unique(np.where(is_beam, self.pid[FIRST_INCOMING], self.pid), return_inverse=True)
        charge, colour, decays = (
            np.array([value(known[code]) for code in codes])[index]
            for value in (lambda p: p.three_charge, lambda p: p.colour, self.setup.decay_plan.decays)
        )
        assert not imbalance(charge).any()
        assert not (decays & (particles["status"] == FINAL)).any()
        tags = particles["colour"].astype(np.int64), particles["anticolour"].astype(np.int64)
        assert ((tags[0] > 0) == np.isin(colour, (3, 6, 8)))[~is_beam].all()
        assert ((tags[1] > 0) == np.isin(colour, (-3, -6, 8)))[~is_beam].all()
        assert not ((tags[0] == tags[1]) & (tags[0] > 0)).any()
        for power in (1, 2, 3):  # equal sums of powers stand for equal sets of tags
            assert not imbalance(
                np.sign(tags[0]) * abs(tags[0]) ** power - np.sign(tags[1]) * abs(tags[1]) ** power
            ).any()
        return self
