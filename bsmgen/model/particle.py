"""A particle: its names, quantum numbers and mass."""

from dataclasses import dataclass, field, replace
from functools import cached_property

HBAR_C = 1.973269804e-13  # GeV mm: a width times the mean proper decay length
SPINS = (1, 2, 3, 4, 5)
COLOURS = (1, 3, -3, 6, -6, 8)


@dataclass(frozen=True)
class Particle:
    """One particle. Its antiparticle is `anti`; it is its own if `antiname` is left out.

    `spin` is 2S + 1, `colour` is 1, 3, -3, 6, -6 or 8, and `charge` is in units of the positron's. A fermion's
    `signed_mass` may be negative, as in SLHA files. `aliases` and `antialiases` are further names that a card may use.
    `unsupported`, if set, says why the particle cannot be an internal line. `propagator`, if set, is the numerator and
    the denominator of a custom propagator, as UFO models write them, with `Mass(id)` and `Width(id)` left as they are.
    `stated_width` is the total width that a UFO model gives it; None means that the width is to be computed.
    With `width_is_chosen`, the card's own parameters say so, and win over any file.
    """

    pid: int
    name: str
    antiname: str = ""
    spin: int = 1
    colour: int = 1
    charge: float = 0.0
    signed_mass: float = 0.0
    aliases: tuple[str, ...] = ()
    antialiases: tuple[str, ...] = ()
    unsupported: str = ""
    propagator: tuple[str, str] | None = None
    stated_width: float | None = field(default=None, compare=False)
    width_is_chosen: bool = field(default=False, compare=False)

    def __hash__(self) -> int:
        return hash(self.pid)

    def __str__(self) -> str:
        return self.name

    @cached_property
    def mass(self) -> float:
        return abs(self.signed_mass)

    @cached_property
    def three_charge(self) -> int:
        return round(3 * self.charge)

    @cached_property
    def is_fermion(self) -> bool:
        return self.spin % 2 == 0

    @property
    def is_self_conjugate(self) -> bool:
        return self.antiname in ("", self.name)

    @cached_property
    def states(self) -> int:
        """The number of helicity states."""
        return self.spin if self.mass else min(self.spin, 2)

    @cached_property
    def anti(self) -> "Particle":
        if self.is_self_conjugate:
            return self
        conjugate = replace(
            self,
            pid=-self.pid,
            name=self.antiname,
            antiname=self.name,
            colour=self.colour if self.colour in (1, 8) else -self.colour,
            charge=-self.charge,
            aliases=self.antialiases,
            antialiases=self.aliases,
        )
        vars(conjugate)["anti"] = self
        return conjugate
