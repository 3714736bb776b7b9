"""One of our events as a tree, and the changes that it needs before Pythia takes it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from math import copysign, hypot
from typing import Any

from pythia8mc import Vec4

from bsmgen.events.batch import NO_HELICITY
from bsmgen.output.codes import W, Z

_AT_POLE = 1e-6  # relative
_MASS_TRIALS = 1000
_BEAM_LEPTONS = (11, 13)
_MASSIVE_FERMIONS = (4, 5, 11, 13, 15)
_SPECTATOR_ENERGY = 1e-5  # GeV
_HEAVIEST_QUARK = 5
_DOWN, _UP = 1, 2
_STRING_MARGIN = 0.5  # GeV above the lightest two mesons, from where Pythia always finds hadrons for a pair of quarks


@dataclass(eq=False)
class Node:
    pid: int
    colours: tuple[int, int]
    momentum: Vec4
    mass: float
    lifetime: float = 0.0
    helicity: float = NO_HELICITY
    children: list["Node"] = field(default_factory=list)

    def descendants(self) -> Iterator["Node"]:
        for child in self.children:
            yield child
            yield from child.descendants()


@dataclass
class HardEvent:
    scale: float
    alpha_em: float
    alpha_s: float
    incoming: list[Node]
    collision: Node  # stands for both incoming particles, as the parent of those out of the hard process

    @staticmethod
    def from_lhe(lines: list[bytes]) -> "HardEvent":
        head, *rows = map(bytes.split, lines)
        nodes, collision = list[Node](), Node(0, (0, 0), Vec4(), 0.0)
        for row in rows[: int(head[0])]:
            pid, _, mother, _, colour, anticolour = map(int, row[:6])
            *momentum, mass, lifetime, helicity = map(float, row[6:])
            nodes.append(Node(pid, (colour, anticolour), Vec4(*momentum), mass, lifetime, helicity))
            if mother:
                (collision if mother == 1 else nodes[mother - 1]).children.append(nodes[-1])
        scale, alpha_em, alpha_s = map(float, head[3:])
        return HardEvent(scale, alpha_em, alpha_s, nodes[:2], collision)

    def without_decays(self) -> "HardEvent":
        outgoing = [replace(node, lifetime=0.0, children=[]) for node in self.collision.children]
        return replace(self, collision=replace(self.collision, children=outgoing))

    def parents(self) -> list[Node]:
        """Each stands before its children."""
        return [self.collision, *(node for node in self.collision.descendants() if node.children)]

    def final(self) -> list[Node]:
        return [node for node in self.collision.descendants() if not node.children]


def give_line_shapes(event: HardEvent, pythia: Any, hadron_energies: tuple[float, float] | None) -> None:
    """Draw the mass of each resonance that is left to Pythia at its pole, which Pythia would keep."""
    data = pythia.particleData

    def has_shape(node: Node) -> bool:
        is_left = not node.children and data.isResonance(node.pid) and data.mayDecay(node.pid)
        return is_left and data.useBreitWigner(node.pid) and abs(node.mass - data.m0(node.pid)) < _AT_POLE * node.mass

    for parent in event.parents():
        shaped = list(map(has_shape, parent.children))
        for _ in range(_MASS_TRIALS if any(shaped) else 0):
            masses = [data.mSel(n.pid) if drawn else n.mass for n, drawn in zip(parent.children, shaped, strict=True)]
            if len(masses) == 1:
                if parent is not event.collision or not hadron_energies:
                    break
                if _rescale_collision(event, masses[0], hadron_energies):
                    break
            elif pythia.rndm.flat() ** 2 < 1 - sum(masses) ** 2 / _total(parent.children).m2Calc():  # phase space
                _set_masses(parent.children, masses)
                break


def give_fermion_masses(event: HardEvent, data: Any) -> None:
    """Give its mass to each final lepton or heavy quark that the model takes as massless, at its siblings' expense.

    Pythia would take the recoil from a partner that may be too soft for it, or belong to another decay.
    """
    for parent in event.parents():
        siblings = parent.children
        is_bare = [abs(node.pid) in _MASSIVE_FERMIONS and not (node.mass or node.children) for node in siblings]
        if any(is_bare) and len(siblings) > 1:
            masses = [data.m0(node.pid) if bare else node.mass for node, bare in zip(siblings, is_bare, strict=True)]
            if sum(masses) < _total(siblings).mCalc():
                _set_masses(siblings, masses)


def add_spectator(event: HardEvent, pid: int) -> None:
    """Pythia builds a hadron's remnant against a lepton beam only if a lepton leaves the hard process.

    So add a neutral one of negligible energy, along the hadron's parton. It is left out of the output.
    """
    parton = next(node for node in event.incoming if abs(node.pid) not in _BEAM_LEPTONS)
    momentum = Vec4(0.0, 0.0, copysign(_SPECTATOR_ENERGY, parton.momentum.pz()), _SPECTATOR_ENERGY)
    parton.momentum += momentum
    event.collision.children.append(Node(pid, (0, 0), momentum, 0.0))


def form_mesons(event: HardEvent, data: Any) -> None:
    """Turn each colourless pair of quarks that is too light for a string into the meson nearest in mass.

    Pythia does so itself, but only if another string can take the recoil. Here the pair's siblings take it.
    """
    for parent in event.parents():
        for node in parent.children:
            if abs(node.pid) in (W, Z) and not node.lifetime and len(node.children) == 2:
                _replace_by_meson(parent, [node], node.children, data)
        for pair in combinations(parent.children, 2):
            _replace_by_meson(parent, list(pair), list(pair), data)


def _replace_by_meson(parent: Node, replaced: list[Node], pair: list[Node], data: Any) -> None:
    antiquark, quark = sorted(pair, key=lambda node: node.pid)
    if not -_HEAVIEST_QUARK <= antiquark.pid < 0 < quark.pid <= _HEAVIEST_QUARK:
        return
    momentum, siblings = _total(pair), [node for node in parent.children if node not in replaced]
    threshold = sum(data.m0(_meson(abs(node.pid), _UP, 0)) for node in pair)
    if quark.colours[0] != antiquark.colours[1] or momentum.mCalc() > threshold + _STRING_MARGIN or not siblings:
        return
    room = _total(parent.children).mCalc() - sum(node.mass for node in siblings)
    mesons = [pid for spin in (0, 1) if data.m0(pid := _meson(quark.pid, -antiquark.pid, spin)) < room]
    if mesons:
        pid = min(mesons, key=lambda pid: abs(data.m0(pid) - momentum.mCalc()))
        parent.children = [*siblings, Node(pid, (0, 0), momentum, momentum.mCalc())]
        _set_masses(parent.children, [*(node.mass for node in siblings), data.m0(pid)])


def _meson(quark: int, antiquark: int, spin: int) -> int:
    """The PDG code of the lightest meson of these flavours and this spin."""
    heavier, lighter = max(quark, antiquark), min(quark, antiquark)
    if heavier == lighter:
        return 110 * (_DOWN if heavier == _UP else heavier) + 2 * spin + 1
    is_positive = (heavier % 2 == 0) == (heavier == quark)
    return (100 * heavier + 10 * lighter + 2 * spin + 1) * (1 if is_positive else -1)


def _total(nodes: list[Node]) -> Vec4:
    total = Vec4()
    for node in nodes:
        total += node.momentum
    return total


def _set_masses(siblings: list[Node], masses: list[float]) -> None:
    """Keep the siblings' total momentum and, in its rest frame, their directions. Their products follow them."""
    total, at_rest = _total(siblings), [Vec4(node.momentum) for node in siblings]
    for momentum in at_rest:
        momentum.bstback(total)
    sizes, factor = [momentum.pAbs() for momentum in at_rest], 1.0
    for _ in range(100):  # Newton's method on a convex function
        energies = [hypot(mass, factor * size) for mass, size in zip(masses, sizes, strict=True)]
        excess = sum(energies) - total.mCalc()
        if abs(excess) < 1e-14 * total.mCalc():
            break
        factor -= excess / sum(factor * size**2 / energy for size, energy in zip(sizes, energies, strict=True))
    for node, momentum, mass, energy in zip(siblings, at_rest, masses, energies, strict=True):
        momentum.rescale3(factor)
        momentum.e(energy)
        momentum.bst(total)
        for product in node.descendants():
            product.momentum.bstback(node.momentum, node.mass)
            product.momentum.bst(momentum, mass)
        node.momentum, node.mass = momentum, mass


def _rescale_collision(event: HardEvent, mass: float, beam_energies: tuple[float, float]) -> bool:
    """Give the one outgoing particle this mass, at its rapidity, if the beams have the energy."""
    (outgoing,) = event.collision.children
    factor = mass / outgoing.mass
    if any(factor * node.momentum.e() >= most for node, most in zip(event.incoming, beam_energies, strict=True)):
        return False
    for node in (*event.incoming, outgoing):
        node.momentum.rescale4(factor)
    outgoing.mass = mass
    return True
