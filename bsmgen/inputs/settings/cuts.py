"""The card's `cuts` and `filter`, which have the same keys. Energies are in GeV."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from bsmgen.errors import InputError
from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import Word, parse_word
from bsmgen.inputs.values import Number, boolean, integer, read_settings, setting

MAX_NAMED_CUTS = 28  # each of their names needs one bit of a word

_LEAST = Number()
_MOST = Number(positive=True, endless=True)
_COUNT = integer(1, 1000)


@dataclass(frozen=True)
class ParticleCut:
    """On each particle that `names[0]` stands for; with `at_least`, on that many of them. eta is |pseudorapidity|."""

    names: tuple[Word, ...]
    pt_min: float = setting(_LEAST, 0.0)
    pt_max: float = setting(_MOST, math.inf)
    eta_min: float = setting(_LEAST, 0.0)
    eta_max: float = setting(_MOST, math.inf)
    energy_min: float = setting(_LEAST, 0.0)
    energy_max: float = setting(_MOST, math.inf)
    at_least: int = setting(_COUNT, 0)


@dataclass(frozen=True)
class PairCut:
    """On each pair with one particle from each of the two `names`; with `at_least`, on that many pairs."""

    names: tuple[Word, ...]
    mass_min: float = setting(_LEAST, 0.0)
    mass_max: float = setting(_MOST, math.inf)
    pt_min: float = setting(_LEAST, 0.0)
    pt_max: float = setting(_MOST, math.inf)
    delta_r_min: float = setting(_LEAST, 0.0)
    delta_r_max: float = setting(_MOST, math.inf)
    delta_eta_min: float = setting(_LEAST, 0.0)
    delta_eta_max: float = setting(_MOST, math.inf)
    # The two must go to opposite sides of eta = 0.
    opposite_hemispheres: bool = setting(boolean, False)
    # Only a particle and its own antiparticle count as a pair.
    same_flavour_opposite_sign: bool = setting(boolean, False)
    at_least: int = setting(_COUNT, 0)


@dataclass(frozen=True)
class Cuts:
    # On every particle.
    pt_min: float = setting(_LEAST, 0.0)
    eta_max: float = setting(_MOST, math.inf)
    # On all particles together.
    mass_min: float = setting(_LEAST, 0.0)
    mass_max: float = setting(_MOST, math.inf)
    # On the vector sum of the neutrinos and the stable, neutral, colourless new particles.
    missing_pt_min: float = setting(_LEAST, 0.0)
    missing_pt_max: float = setting(_MOST, math.inf)
    # On the sum of the pT of the group j.
    ht_min: float = setting(_LEAST, 0.0)
    ht_max: float = setting(_MOST, math.inf)
    particles: tuple[ParticleCut, ...] = field(default=())
    pairs: tuple[PairCut, ...] = field(default=())

    def __bool__(self) -> bool:
        return self != Cuts()

    @property
    def treat_all_alike(self) -> bool:
        """Whether there is no cut but those on every particle and on their total mass."""
        return self == Cuts(self.pt_min, self.eta_max, self.mass_min, self.mass_max)


def read_cuts(node: Node) -> Cuts:
    """A key whose value has keys of its own names one kind of particle, or two."""
    children = node.value if isinstance(node.value, dict) else {}
    known = {item.name for item in fields(Cuts)}
    named = {key: child for key, child in children.items() if isinstance(child.value, dict) and key not in known}
    if len(named) > MAX_NAMED_CUTS:
        raise node.error(f"has more than the limit of {MAX_NAMED_CUTS} cuts on named particles; use groups")
    rest = replace(node, value={key: children[key] for key in children if key not in named}) if named else node
    cuts = [_named_cut(key, child) for key, child in named.items()]
    return Cuts(
        **_limits(Cuts, rest),
        particles=tuple(cut for cut in cuts if isinstance(cut, ParticleCut)),
        pairs=tuple(cut for cut in cuts if isinstance(cut, PairCut)),
    )


def _named_cut(key: str, node: Node) -> ParticleCut | PairCut:
    names = tuple(parse_word(name, node.where) for name in key.split())
    if len(names) not in (1, 2):
        raise node.error("a cut names one particle or group, as 'j', or a pair, as 'j j'")
    kind = ParticleCut if len(names) == 1 else PairCut
    return kind(names, **_limits(kind, node))


def _limits(kind: Any, node: Node) -> dict[str, Any]:
    limits = read_settings(kind, node)
    for key, least in limits.items():
        upper_key = key.replace("_min", "_max")
        if upper_key != key and least >= limits.get(upper_key, math.inf):
            raise InputError(f"{node.locate(upper_key)}: must be above {node.key}.{key} ({least:g})")
    return limits
