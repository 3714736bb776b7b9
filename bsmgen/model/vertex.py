"""A Feynman rule: a sum of terms, each a coupling times a Lorentz and a colour structure."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bsmgen.model.particle import Particle


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a Feynman rule. The coupling includes the factor i.

    The structures are written as in UFO models, with legs numbered from 1 and summed indices negative:

    - Lorentz: `Metric`, `P`, `Epsilon` (upper indices 0123 is -1), `Gamma`, `Gamma5`, `ProjM`, `ProjP`, `Identity`,
      `Sigma` and `PSlash`. `P(mu, n)` is the momentum flowing *into* leg n. In `Gamma(mu, a, b)`, leg a is the barred
      field and leg b the unbarred one, and `PSlash(a, b, n)` is that matrix times `P(mu, n)`. A spin-2 leg n has the
      indices 1000 + n and 2000 + n. A form factor is any function of contracted momenta, such as `log(P(-1,3)**2)`.
    - Colour: `Identity`, `T`, `f`, `d`, `Epsilon`, `EpsilonBar`, `K6`, `K6Bar` and `T6`. In `T(a, i, j)`, leg i
      absorbs an antitriplet and leg j a triplet.

    `orders` holds the coupling orders that a process line can limit, such as {"QCD": 1}. The coupling is given at
    the model's `alpha_s` and runs as g_s ** `strong_power`.
    """

    coupling: complex
    lorentz: str = "1"
    colour: str = "1"
    orders: Mapping[str, int] = field(default_factory=dict)
    strong_power: int = 0


@dataclass(frozen=True, eq=False)
class Vertex:
    """The Feynman rule for `particles`, all incoming: a leg is the field that absorbs its particle.

    The rule is the whole derivative of i L, symmetry factors included, and the conjugate vertex is a vertex of its
    own. So i c ubar gamma^mu d W+_mu has the particles (ubar, d, W+) and the structure `Gamma(3,1,2)`.

    An `effective` vertex, such as a loop taken on shell, serves two-body decays and little else (docs/processes.md).
    `unsupported`, if set, says why a process that needs this vertex is refused. `note` says what an effective
    vertex includes, for the run's warning. `place` is the file and line that define it, if they are known.
    """

    particles: tuple[Particle, ...]
    terms: tuple[Term, ...]
    effective: bool = False
    unsupported: str = ""
    note: str = ""
    place: str = ""

    def __str__(self) -> str:
        return " ".join(particle.name for particle in self.particles)
