"""The MSSM with CP, R parity and flavour conserved, at the point of an SLHA file."""

from bsmgen.model.couplings import Couplings
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model

from ..sm import StandardModel
from .checks import refuse_other_models, warn_of_doubts
from .fields import Fields
from .gravitino import find_gravitino, gravitino_rules
from .interactions import tree_rules
from .loops import loop_rules
from .spectrum import Spectrum


def build(inputs: ModelInputs) -> Model:
    refuse_other_models(inputs)
    sm = StandardModel(inputs)
    spectrum = Spectrum(sm)
    warn_of_doubts(spectrum)
    fields = Fields(spectrum)
    particles, rules = spectrum.new_particles, list(tree_rules(spectrum, fields))
    if inputs.running:
        rules += loop_rules(spectrum, Couplings(rules))
    if gravitino := find_gravitino(spectrum):
        particles.append(gravitino)
        rules += gravitino_rules(spectrum, fields, gravitino)
    groups = {
        "squark": [state for state in spectrum.scalar_partners if state.colour != 1],
        "slepton": [state for state in spectrum.scalar_partners if state.colour == 1],
        "neutralino": spectrum.neutralinos,
        "chargino": spectrum.charginos,
    }
    return sm.extended("mssm", particles, rules, groups, spectrum.neutral_higgses)
