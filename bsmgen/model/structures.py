"""The Lorentz and colour structures that several rules share, and the conjugate of any structure."""

import re
from collections.abc import Mapping, Sequence

from bsmgen.model.particle import Particle

# Bilinears of legs 1 (barred) and 2: without a projector, left-handed, right-handed.
SCALAR_CURRENTS = ("Identity(1,2)", "ProjM(1,2)", "ProjP(1,2)")
VECTOR_CURRENTS = ("Gamma(3,1,2)", "Gamma(3,1,-1)*ProjM(-1,2)", "Gamma(3,1,-1)*ProjP(-1,2)")
VSS = "P(1,3)-P(1,2)"
VVS = "Metric(1,2)"

CALL = re.compile(r"([A-Za-z]\w*)\(([-\d,\s]+)\)")
MIRRORED = {"ProjM": "ProjP", "ProjP": "ProjM"}
OPPOSITE = {"Epsilon": "EpsilonBar", "EpsilonBar": "Epsilon", "K6": "K6Bar", "K6Bar": "K6"}
USUAL_SPELLING = {
    "Gamma(3,-1,2)*ProjP(1,-1)": VECTOR_CURRENTS[1],
    "Gamma(3,-1,2)*ProjM(1,-1)": VECTOR_CURRENTS[2],
}
# The legs, by representation, in the order of the structure's arguments.
SINGLETS = {
    (): "1",
    (-3, 3): "Identity",
    (-6, 6): "Identity",
    (8, 8): "Identity",
    (8, -3, 3): "T",
    (8, -6, 6): "T6",
    (3, 3, 3): "Epsilon",
    (-3, -3, -3): "EpsilonBar",
    (-6, 3, 3): "K6",
    (6, -3, -3): "K6Bar",
}
SINGLET_ORDER = {tuple(sorted(representations)): representations for representations in SINGLETS}


def three_vector(a: int, b: int, c: int) -> str:
    """The Yang-Mills structure of the legs a, b and c."""
    return "+".join(f"(P({k},{i})-P({k},{j}))*Metric({i},{j})" for i, j, k in ((a, b, c), (b, c, a), (c, a, b)))


def only_colour(particles: Sequence[Particle]) -> tuple[complex, str]:
    """The one colour singlet that the legs form, as a factor and a structure.

    Three octets that include a vector boson get the generator of the adjoint representation, -i f.
    """
    legs = [(particle.colour, leg) for leg, particle in enumerate(particles, 1) if particle.colour != 1]
    representations = tuple(sorted(colour for colour, _ in legs))
    if representations == (8, 8, 8) and any(p.colour == 8 and p.spin == 3 for p in particles):
        return -1j, call("f", [leg for _, leg in legs])
    order = SINGLET_ORDER.get(representations)
    if order is None:
        names = " ".join(particle.name for particle in particles)
        raise ValueError(f"the colours of {names} form no singlet, or several: give `colour`")
    legs.sort(key=lambda entry: order.index(entry[0]))
    return 1, call(SINGLETS[order], [leg for _, leg in legs]) if legs else "1"


def call(name: str, indices: Sequence[int]) -> str:
    return f"{name}({','.join(map(str, indices))})"


def conjugate_lorentz(structure: str, new_leg: Mapping[int, int]) -> str:
    """The structure of the hermitian conjugate, with the legs renumbered.

    A momentum stands for i times a derivative, and so changes sign. A chain of Dirac matrices is reversed.
    """

    def conjugate_call(match: re.Match[str]) -> str:
        name, indices = match[1], _renumbered(match[2], new_leg)
        if name == "complex":
            return f"complex({match[2].split(',')[0]},-({match[2].split(',')[1]}))"
        if name == "PSlash":
            indices[:2] = indices[1], indices[0]
        elif name in ("Gamma", "Gamma5", "Sigma", "Identity", *MIRRORED):
            indices[-2:] = indices[-1], indices[-2]
        text = call(MIRRORED.get(name, name), indices)
        return f"(-{text})" if name in ("P", "PSlash", "Gamma5") else text

    conjugate = CALL.sub(conjugate_call, structure)
    return USUAL_SPELLING.get(conjugate, conjugate)


def conjugate_colour(structure: str, new_leg: Mapping[int, int]) -> str:
    """The complex conjugate of a colour structure, with the legs renumbered."""

    def conjugate_call(match: re.Match[str]) -> str:
        name, indices = match[1], _renumbered(match[2], new_leg)
        if name in ("T", "T6", "Identity"):
            indices[-2:] = indices[-1], indices[-2]
        return call(OPPOSITE.get(name, name), indices)

    return CALL.sub(conjugate_call, structure)


def _renumbered(indices: str, new_leg: Mapping[int, int]) -> list[int]:
    return [new_leg.get(index, index) for index in map(int, indices.split(","))]
