"""What is known of a process before its channels are planned: its products, the reach of its cuts, and its peaks."""

from dataclasses import dataclass
from typing import NamedTuple

from bsmgen.phase_space.tables import MAX_PRODUCTS


class Product(NamedTuple):
    """A particle of a fixed `mass`; or with a `width`, one whose mass lies within `reach` of that."""

    mass: float
    width: float = 0.0
    reach: float = 0.0


class Propagator(NamedTuple):
    """An s-channel line that decays to the set `legs`; or an exchange that follows their emission by the first beam."""

    legs: int
    mass: float
    width: float = 0.0
    is_exchange: bool = False


@dataclass(frozen=True)
class Beams:
    """`structured` counts the beams that give only a share of their energy. `radiation` is the exponent of their
    peak at the full energy, or 0."""

    masses: tuple[float, float]
    structured: int = 0
    radiation: float = 0.0


@dataclass(frozen=True)
class Outline:
    """A collision if it has `beams`, and else a decay. The mass of the whole is at most `energy`.

    By set of products, `least_mass`, `most_mass` and `least_pt` are limits that every wanted point obeys.
    `topologies` has the propagators of each diagram.
    """

    products: tuple[Product, ...]
    energy: float
    least_mass: tuple[float, ...]
    most_mass: tuple[float, ...]
    least_pt: tuple[float, ...]
    topologies: tuple[frozenset[Propagator], ...]
    beams: Beams | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self.products) <= MAX_PRODUCTS:
            raise ValueError(f"phase space is for 1 to {MAX_PRODUCTS} particles")

    @property
    def whole(self) -> int:
        return (1 << len(self.products)) - 1

    @property
    def has_free_energy(self) -> bool:
        return bool(self.beams and self.beams.structured)


def singles(legs: int) -> list[int]:
    """The sets of one product each that make up a set."""
    return [1 << n for n in range(legs.bit_length()) if legs >> n & 1]
