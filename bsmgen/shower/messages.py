"""What passes between a run and the process that holds its Pythia."""

from typing import NamedTuple

from bsmgen.inputs.settings.shower import PythiaLine
from bsmgen.output.pythia_spectrum import Spectrum

LIGHTEST_RESONANCE = 0.1  # GeV; Pythia refuses a lighter one, and then closes every decay that makes it


class Beginning(NamedTuple):
    beam_pids: tuple[int, int]
    beam_energies: tuple[float, float]
    slha: str
    spectrum: Spectrum  # what Pythia should make of that text
    particle_settings: tuple[str, ...]
    settings: tuple[str, ...]
    users_settings: tuple[PythiaLine, ...]
    line_shapes: bool  # whether the resonances that Pythia decays get a Breit-Wigner mass
    spectator: int  # with one hadron beam, the code of a neutral lepton that the model does not have; else 0
    merging_settings: tuple[str, ...]  # empty without merging
    convert_with: bytes | None  # for HepMC2, the header of a HepMC3 file


class Weigh(NamedTuple):
    """Asks for the `History` of a hard process."""

    lines: list[bytes]  # of a Les Houches event, without its tags
    number: int
    seed: int
    extra_jets: int


class History(NamedTuple):
    weight: float
    scale: float  # at which the shower goes on


class Request(NamedTuple):
    """Asks for the `Showered` event."""

    lines: list[bytes]
    number: int
    facts: bytes  # HepMC3 lines to carry over
    seed: int
    forms_mesons: bool = False  # from the quark pairs that are too light for a string
    scale: float | None = None  # at which the shower starts, if not the event's
    vetoes_hard_jet: bool = False  # whether a first emission above the merging scale is left to another process line
    is_trial: bool = False  # whether only that veto is of interest


class Showered(NamedTuple):
    """With neither a text nor a veto, Pythia has failed."""

    text: bytes | None = None
    is_vetoed: bool = False
