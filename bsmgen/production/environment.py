"""The tables of the beams and of alpha_s, which both hard stages use."""

from math import log, sqrt

import numpy as np

from bsmgen.compiled.records import table
from bsmgen.inputs.settings.card import Card
from bsmgen.model.model import Model
from bsmgen.production.beams import Collider
from bsmgen.production.tables import BEAM, LOG_SCALE_STEP

PICOBARN_GEV2 = 0.3893793721e9


def beam_table(collider: Collider) -> np.ndarray:
    rows = []
    for beam in collider.beams:
        exponent, norm = beam.radiation(collider.s)
        rows.append(
            {"structure": beam.structure, "polarisation": beam.polarisation, "isr_exponent": exponent, "isr_norm": norm}
        )
    return table(BEAM, rows)


def alpha_s_table(card: Card, model: Model, collider: Collider) -> np.ndarray:
    """A hadron's PDF brings its own alpha_s, unless the card sets one or nothing runs."""
    highest_scale = max(sqrt(collider.s), 0.0 if isinstance(card.scale, str) else card.scale)
    scales = np.exp(np.arange(0, max(log(4 * highest_scale), 1), LOG_SCALE_STEP))
    if model.running_alpha_s is None:
        return np.full(len(scales), model.alpha_s)
    if collider.pdf and not {"alpha_s", "as"} & {name.lower() for name in card.model.parameters}:
        return collider.pdf.alpha_s(scales)
    return np.array([model.running_alpha_s(scale) for scale in scales])
