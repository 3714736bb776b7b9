"""What Pythia is told about a run, and the runs that it cannot shower."""

import logging
from collections.abc import Collection, Sequence

from bsmgen.errors import InputError
from bsmgen.inputs.settings.shower import PythiaLine
from bsmgen.output.codes import PROTON, TAU, TOP
from bsmgen.output.extra_jets import ExtraJets
from bsmgen.output.pythia_settings import (
    long_lived_coloured,
    merging_settings,
    particle_settings,
    r_hadron_particles,
    shower_settings,
)
from bsmgen.output.pythia_spectrum import Spectrum, read_spectrum, spectrum_for_pythia
from bsmgen.output.run_info import RunInfo
from bsmgen.shower.connection import Connection, check_installed
from bsmgen.shower.messages import LIGHTEST_RESONANCE, Beginning
from bsmgen.shower.users_settings import particle_of, warn_of_conflicts

_ALWAYS = (
    "Print:init = off",
    "Print:next = off",
    "Check:abortIfVeto = on",
    "SLHA:verbose = 0",
    "SLHA:allowUserOverride = on",
    "LesHouches:setLifetime = 0",
    "Random:setSeed = on",
    "Random:seed = 1",  # for the integrals of the start, which must be the same in every process
)
_SPARE_LEPTONS = (18, 17)
_BEAMS = {11, 13, PROTON}

log = logging.getLogger(__name__)


def beginning_for(info: RunInfo, lines: Sequence[PythiaLine], convert_with: bytes | None = None) -> Beginning:
    slha = spectrum_for_pythia(info.slha)
    spectrum, spectator, own_particles = read_spectrum(slha), 0, []
    if info.is_lepton_on_hadron:
        spectator = next(pid for pid in _SPARE_LEPTONS if pid not in spectrum.tables)
        own_particles = [f"{spectator}:all = spectator void 2 0 0 0", f"{spectator}:mayDecay = off"]
    too_light = (pid for pid in spectrum.new_particles if spectrum.mass(pid) < LIGHTEST_RESONANCE)
    decayed_like_hadrons = [f"{pid}:isResonance = off" for pid in too_light if spectrum.width(pid)]
    return Beginning(
        beam_pids=info.beam_pids,
        beam_energies=info.beam_energies,
        slha=slha,
        spectrum=spectrum,
        particle_settings=(*particle_settings(info), *own_particles),
        settings=(*_ALWAYS, *shower_settings(info), *decayed_like_hadrons),
        users_settings=tuple(lines),
        line_shapes=info.off_shell,
        spectator=spectator,
        merging_settings=() if info.merging_scale is None else tuple(merging_settings(info)),
        convert_with=convert_with,
    )


def check_lines(lines: Sequence[PythiaLine]) -> None:
    """Refuse, before any work, what Pythia can tell to be wrong while it knows nothing of the model."""
    check_installed()
    if general := [line for line in lines if not particle_of(line)]:
        Connection(general)


def check_run(info: RunInfo, lines: Sequence[PythiaLine], decayed: Collection[int] = ()) -> None:
    """Refuse a run that Pythia cannot shower, and warn of what would make its events wrong.

    `decayed` are the positive codes of the particles that we decay.
    """
    if not _BEAMS.issuperset(map(abs, info.beam_pids)):
        raise InputError("shower: pythia8 needs beams of protons, electrons, muons or their antiparticles")
    beginning = beginning_for(info, lines)
    _check_r_hadrons(beginning.spectrum)
    our_particles = set(beginning.spectrum.tables) | ({TAU} if info.leaves_taus else set())
    warn_of_conflicts(lines, beginning.settings, our_particles, decayed)
    _warn_of_closed_modes(beginning.spectrum, decayed)
    if info.merging_scale is None and ExtraJets(info).overlap:
        log.warning(
            "some process lines differ only by extra jets, and the shower makes such jets too, so they are counted "
            "twice; set shower.merging_scale to merge the lines"
        )


def _warn_of_closed_modes(spectrum: Spectrum, decayed: Collection[int]) -> None:
    for pid, table in spectrum.tables.items():
        if pid not in decayed and (closed := sum(-row.br for row in table.rows if row.br < 0)):
            log.warning(
                "the SLHA file switches off %.3g%% of the decays of particle %d, which is left to Pythia, so the cross "
                "section does not include that; add the particle to decays.particles",
                *(100 * closed, pid),
            )


def _check_r_hadrons(spectrum: Spectrum) -> None:
    bound = r_hadron_particles(spectrum).values()
    for pid in long_lived_coloured(spectrum):
        if pid == TOP:
            raise InputError(
                "decays.stable: Pythia cannot hadronise a stable top quark. To leave its decay to Pythia, take it out "
                "of decays.stable, and set decays.particles to none or to a list without it"
            )
        if pid not in bound:
            raise InputError(
                f"shower: Pythia cannot hadronise particle {pid}, which is coloured and long-lived; it takes one "
                "new neutral octet, one new triplet of charge 2/3 and one of charge -1/3. If decays.stable lists it "
                "only to leave its decay to Pythia, leave it out of decays.particles instead"
            )
    if len({spectrum.width(pid) > 0 for pid in bound}) > 1:
        raise InputError(
            f"shower: of the long-lived coloured particles {' and '.join(map(str, bound))}, one is stable and another "
            "decays, but Pythia decays either every R-hadron or none"
        )
