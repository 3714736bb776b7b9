"""Polynomials in the fields of mass eigenstates, from which Feynman rules are read off."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from math import factorial, prod

from bsmgen.model.particle import Particle

Monomial = tuple[Particle, ...]
# A sum this much smaller than its terms is the rounding error of a zero.
CANCELLED = 1e-13


class Polynomial:
    """A sum of ordered products of fields. A fermion stands for the left-handed part of its field."""

    def __init__(self, terms: Iterable[tuple[Monomial, complex]] = ()) -> None:
        self.terms = [(monomial, c) for monomial, c in terms if c]

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial(self.terms + other.terms)

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + -1 * other

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial((a + b, x * y) for a, x in self.terms for b, y in other.terms)

    def __rmul__(self, factor: complex) -> "Polynomial":
        return Polynomial((monomial, factor * c) for monomial, c in self.terms)

    @property
    def dagger(self) -> "Polynomial":
        """The conjugate, with the fields in the same order."""
        return Polynomial((tuple(p.anti for p in monomial), c.conjugate()) for monomial, c in self.terms)

    def where(self, keep: Callable[[Monomial], bool]) -> "Polynomial":
        return Polynomial(term for term in self.terms if keep(term[0]))

    def swapped(self, i: int) -> "Polynomial":
        """With the fields at places i and i + 1 exchanged."""
        return Polynomial(((*m[:i], m[i + 1], m[i], *m[i + 2 :]), c) for m, c in self.terms)

    def collected(self) -> dict[Monomial, complex]:
        """The coefficient of each ordered product."""
        parts: dict[Monomial, list[complex]] = defaultdict(list)
        for monomial, c in self.terms:
            parts[monomial].append(c)
        return {m: sum(cs) for m, cs in parts.items() if abs(sum(cs)) > CANCELLED * max(map(abs, cs))}

    def derivatives(self) -> dict[Monomial, complex]:
        """The derivative by each set of fields, taken as commuting: fermions first, then vectors, then scalars."""
        ordered = Polynomial((tuple(sorted(monomial, key=_place)), c) for monomial, c in self.terms)
        return {m: c * prod(factorial(m.count(p)) for p in set(m)) for m, c in ordered.collected().items()}

    def antisymmetrised(self, i: int) -> dict[Monomial, complex]:
        """The derivative by each set of fields, for a structure that is odd in the places i and i + 1."""
        return (self - self.swapped(i)).where(lambda monomial: in_order(monomial, i)).collected()


def field(*components: tuple[Particle, complex]) -> Polynomial:
    """A linear combination of mass eigenstates."""
    return Polynomial(((particle,), complex(c)) for particle, c in components)


def constant(value: float) -> Polynomial:
    return Polynomial([((), value)])


def total(polynomials: Iterable[Polynomial]) -> Polynomial:
    return Polynomial(term for polynomial in polynomials for term in polynomial.terms)


def in_order(monomial: Monomial, i: int) -> bool:
    """Whether, of a product and that with places i and i + 1 exchanged, this is the one to keep."""
    return monomial[i].pid <= monomial[i + 1].pid


def both_chiralities(
    left: dict[Monomial, complex], right: dict[Monomial, complex]
) -> list[tuple[Monomial, complex, complex]]:
    return [(legs, left.get(legs, 0), right.get(legs, 0)) for legs in left | right]


def _place(particle: Particle) -> tuple[bool, int, int]:
    return not particle.is_fermion, -particle.spin, particle.pid
