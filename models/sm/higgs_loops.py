"""One-loop couplings of a neutral Higgs boson to g g, gamma gamma and Z gamma, from the model's tree rules.

The loop functions are those of Djouadi, hep-ph/0503172 and hep-ph/0503173. Each form factor is taken on shell and
replaced by its modulus, which keeps the width and leaves the vertex hermitian.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bsmgen.model.couplings import Couplings
from bsmgen.model.particle import Particle
from bsmgen.model.rules import Options, rule, svv, vvvv
from bsmgen.model.running import flavours
from bsmgen.model.structures import three_vector
from bsmgen.model.vertex import Vertex

from .parameters import Parameters

# Real photons couple with the charge at zero momentum.
E_THOMSON = math.sqrt(4 * math.pi / 137.035999)
DYNKIN_INDEX = {1: 0.0, 3: 0.5, 6: 2.5, 8: 3.0}
# Below this (Higgs mass / twice the loop's mass)^2 the closed forms cancel, and their limits take over.
HEAVY_LOOP = 1e-5


class Loop(NamedTuple):
    """A particle in the loop. `even` is d ln(mass) / d(Higgs field); `odd` is the same for the mass's phase."""

    particle: Particle
    even: float
    odd: float
    z_charge: float


def higgs_loops(sm: Parameters, couplings: Couplings, higgs: Particle) -> Iterator[Vertex]:
    """The effective vertices -(even F F + odd F Fdual) S / 4 of one Higgs boson."""
    loops = list(_loops(couplings, higgs, sm.z))
    photon, gluon = sm.photon, sm.gluon

    def form_factors(weights: list[float], partner: Particle) -> tuple[float, float]:
        parts = [_amplitudes(loop, higgs.mass, partner.mass) for loop in loops]
        even, odd = (sum(w * part[k] for w, part in zip(weights, parts, strict=True)) for k in (0, 1))
        return _modulus(-even / (8 * math.pi**2)), _modulus(-odd / (8 * math.pi**2))

    charges = [abs(loop.particle.colour) * E_THOMSON * loop.particle.charge for loop in loops]
    to_photon = [charge * E_THOMSON * loop.particle.charge for charge, loop in zip(charges, loops, strict=True)]
    yield _field_strengths(higgs, photon, photon, *form_factors(to_photon, photon), {"orders": {"QED": 3}})
    if higgs.mass > 1.001 * sm.z.mass:
        to_z = [charge * loop.z_charge for charge, loop in zip(charges, loops, strict=True)]
        yield _field_strengths(higgs, sm.z, photon, *form_factors(to_z, sm.z), {"orders": {"QED": 3}})

    even, odd = form_factors([sm.g_s**2 * DYNKIN_INDEX[abs(loop.particle.colour)] for loop in loops], gluon)
    even_rate, odd_rate = _gluon_rate_factors(sm, higgs.mass)
    even, odd = even * math.sqrt(even_rate), odd * math.sqrt(odd_rate)
    rate = even_rate if abs(even) > abs(odd) else odd_rate
    note = f"includes a factor {rate:.2f} for the QCD corrections to the width of {higgs} > g g"
    yield replace(_field_strengths(higgs, gluon, gluon, even, odd, {"orders": {"QCD": 2, "QED": 1}}), note=note)
    contact = {three_vector(2, 3, 4): sm.g_s * even, "Epsilon(-1,2,3,4)*P(-1,1)": sm.g_s * odd}
    yield replace(rule((higgs, gluon, gluon, gluon), contact, orders={"QCD": 3, "QED": 1}, effective=True), note=note)
    # The odd term has no vertex with four gluons, by the Jacobi identity.
    quartic = vvvv(gluon, gluon, gluon, gluon, sm.g_s**2 * even, orders={"QCD": 4, "QED": 1}, effective=True)
    yield replace(quartic, particles=(*quartic.particles, higgs), note=note)


def _field_strengths(higgs: Particle, v2: Particle, v3: Particle, even: float, odd: float, options: Options) -> Vertex:
    options["effective"] = True
    return svv(higgs, v2, v3, dot=even, a32=-even, epsilon=-odd, **options)


def _loops(couplings: Couplings, higgs: Particle, z: Particle) -> Iterator[Loop]:
    z_charges = couplings.boson_pairs(z)
    z_charges |= {b.f1: (b.left + b.right).real / 2 for b in couplings.bilinears(z) if b.f1 == b.f2}
    for f1, f2, _, left, right in couplings.bilinears(higgs):
        if f1 == f2 and f1.pid > 0 and f1.charge and f1.mass:
            even, odd = -(left + right).real / 2, (left - right).imag / 2
            yield Loop(f1, even / f1.signed_mass, odd / f1.signed_mass, z_charges.get(f1, 0.0))
    for boson, c in couplings.boson_pairs(higgs).items():
        if boson.pid > 0 and boson.charge and boson.mass:
            yield Loop(boson, (c if boson.spin == 3 else -c) / (2 * boson.mass**2), 0.0, z_charges.get(boson, 0.0))


def _amplitudes(loop: Loop, higgs_mass: float, partner_mass: float) -> tuple[complex, complex]:
    """The even and odd amplitudes. Heavy loops give 1/3, 4/3 and -7 (spins 0, 1/2, 1, with photons), and 2 if odd."""
    a, b = ((mass / (2 * loop.particle.mass)) ** 2 for mass in (higgs_mass, partner_mass))
    i1, i2 = _integrals(a, b)
    if loop.particle.spin == 1:
        return loop.even * 2 * i1, 0
    if loop.particle.spin == 2:
        return loop.even * 4 * (i2 - i1), loop.odd * 4 * i2
    # For the Z boson 4 b - 1 is tan^2(theta_W).
    tan2 = 4 * b - 1
    return -loop.even * (4 * (3 - tan2) * i2 + ((1 + 2 * a) * tan2 - 5 - 2 * a) * i1), 0


def _integrals(a: float, b: float) -> tuple[complex, complex]:
    """I1 and I2 for the squared masses of the Higgs boson and of the photon's partner, over 4 m^2 of the loop."""
    if a < HEAVY_LOOP:
        return 1 / 6, 1 / 2
    (f_a, g_a), (f_b, g_b) = _triangle_and_bubble(a), _triangle_and_bubble(b)
    i2 = (f_a - f_b) / (2 * (a - b))
    return (i2 - 0.5 + b * (g_a - g_b) / (a - b)) / (a - b), i2


def _triangle_and_bubble(a: float) -> tuple[complex, complex]:
    if a == 0:
        return 0, 1
    above_cut = complex(a, 1e-30 * a)
    angle = cmath.asin(cmath.sqrt(above_cut))
    return angle**2, cmath.sqrt(1 / above_cut - 1) * angle


def _gluon_rate_factors(sm: Parameters, mass: float) -> tuple[float, float]:
    """The QCD corrections to the even and odd widths for a heavy top; of second order too where it is heavy."""
    a = sm.strong(mass) / math.pi
    light = min(flavours(mass), 5)
    even, odd = 1 + (95 / 4 - 7 * light / 6) * a, 1 + (97 / 4 - 7 * light / 6) * a
    top = sm.fermions[6].mass
    if light == 5 and mass < 2 * top:
        log = 2 * math.log(top / mass)
        even, odd = even + (156.8 - 5.7 * log) * a * a, odd + (171.5 - 5 * log) * a * a
    return even, odd


def _modulus(value: complex) -> float:
    return math.copysign(abs(value), value.real)
