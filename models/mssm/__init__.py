"""The MSSM with CP, R parity and flavour conserved, at the point of an SLHA file or as a simplified model."""

from dataclasses import replace

from bsmgen.model.couplings import Couplings
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle

from ..sm import StandardModel
from .checks import refuse_other_models, refuse_without_masses, warn_of_doubts, warn_of_new_lightest
from .fields import Fields
from .gravitino import find_gravitino, gravitino_of, gravitino_rules
from .interactions import tree_rules
from .loops import loop_rules
from .simplified import Completion
from .spectrum import Spectrum


def build(inputs: ModelInputs) -> Model:
    refuse_other_models(inputs)
    refuse_without_masses(inputs)
    sm = StandardModel(inputs)
    completion = Completion(sm)
    completion.report()
    spectrum = completion.spectrum
    warn_of_doubts(spectrum, check_signs="NMIX" in inputs.slha.blocks)
    warn_of_new_lightest(spectrum)
    fields = Fields(spectrum)
    particles, rules = spectrum.new_particles, list(tree_rules(spectrum, fields))
    decoupled = frozenset(with_antiparticles(p for p in particles if p.pid in completion.decoupled))
    if inputs.running:
        rules += loop_rules(spectrum, Couplings(rules), decoupled)
    if gravitino := find_gravitino(spectrum):
        particles.append(gravitino)
        rules += gravitino_rules(spectrum, fields, gravitino)
    model = sm.extended("mssm", particles, rules, _groups(spectrum), spectrum.neutral_higgses)
    slha = spectrum.slha if spectrum.slha is not inputs.slha else None
    return replace(model, slha=slha, decoupled=decoupled, assumptions=completion.assumptions)


def outline(inputs: ModelInputs) -> Model:
    """The names and groups, with every particle that a mass can bring in, and with the signs of the file's masses."""
    refuse_other_models(inputs)
    sm = StandardModel(inputs)
    spectrum = Completion(sm).spectrum
    particles = [replace(p, signed_mass=inputs.mass(p.pid, p.mass)) for p in spectrum.new_particles]
    return sm.outline("mssm", [*particles, gravitino_of(1.0)], _groups(spectrum))


def _groups(spectrum: Spectrum) -> dict[str, list[Particle]]:
    return {
        "squark": [state for state in spectrum.scalar_partners if state.colour != 1],
        "slepton": [state for state in spectrum.scalar_partners if state.colour == 1],
        "neutralino": spectrum.neutralinos,
        "chargino": spectrum.charginos,
    }
