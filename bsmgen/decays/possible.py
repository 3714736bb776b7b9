"""Whether a decay that a file or a card lists can happen at all."""

from bsmgen.amplitudes.flows import conserves_colour
from bsmgen.amplitudes.tables import MAX_LEGS
from bsmgen.decays.hadrons import TAU, TOP, W, Z
from bsmgen.decays.search import State
from bsmgen.decays.table import Route, conjugates, threshold
from bsmgen.decays.thresholds import hadronic_threshold
from bsmgen.model.particle import Particle

MAX_PRODUCTS = MAX_LEGS - 2
_TOP_REACH = 0.15  # of the top's mass
_LIGHTEST_PAIR = 2e-3  # GeV; less than this leaves a virtual W or Z nothing to decay to


def why_impossible(parent: Particle, products: State, beside_open_modes: bool = False) -> str | None:
    """The reason, or None if the decay is possible. Its tops, Ws, Zs and taus may be virtual.

    Beside open modes, one that needs a virtual tau or a far lighter top is taken for a misprint.
    """
    if not 2 <= len(products) <= MAX_PRODUCTS:
        return f"a decay has 2 to {MAX_PRODUCTS} products"
    if sum(product.three_charge for product in products) != parent.three_charge:
        return "it violates charge"
    if sum(particle.is_fermion for particle in (parent, *products)) % 2:
        return "it has an odd number of fermions"
    if not conserves_colour(tuple(particle.colour for particle in (parent, *conjugates(products)))):
        return "it violates colour"
    if sum(_lightest(product, beside_open_modes) for product in products) >= parent.mass:
        return f"it is closed, as {parent.mass:.6g} GeV is below its threshold of {threshold(products):.6g} GeV"
    if threshold(products) < parent.mass <= (least := hadronic_threshold(Route(parent, products))):
        return f"it is closed, as {parent.mass:.6g} GeV is below the {least:.6g} GeV that its lightest hadrons need"
    return None


def _lightest(product: Particle, beside_open_modes: bool) -> float:
    """How far off shell a product may be."""
    if abs(product.pid) == TOP:
        return (1 - _TOP_REACH) * product.mass if beside_open_modes else _TOP_REACH * product.mass / 4
    may_be_virtual = abs(product.pid) in (Z, W) or (abs(product.pid) == TAU and not beside_open_modes)
    return min(_LIGHTEST_PAIR, product.mass) if may_be_virtual else product.mass
