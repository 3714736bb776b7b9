"""The card's `cuts`."""

import math
from dataclasses import dataclass

from bsmgen.inputs.values import (
    Number,
    setting,
)


@dataclass(frozen=True)
class Cuts:
    """On the two particles out of the hard process: pT and pseudorapidity of each, and the mass of the pair."""

    pt_min: float = setting(Number(), 0.0)
    eta_max: float = setting(Number(positive=True, endless=True), math.inf)
    mass_min: float = setting(Number(), 0.0)
    mass_max: float = setting(Number(positive=True, endless=True), math.inf)
