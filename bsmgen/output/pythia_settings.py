"""The settings with which Pythia treats a run's events as they are meant.

A Les Houches file lists them in its header, and `shower: pythia8` applies them.
"""

import re
from collections.abc import Iterator

from bsmgen.inputs.slha import DecayRow
from bsmgen.output.codes import HIGGS, TOP, W, Z
from bsmgen.output.extra_jets import JET_RADIUS, ExtraJets, merging_process
from bsmgen.output.numbers import number_text
from bsmgen.output.pythia_spectrum import Spectrum, have_weak_shares, read_spectrum
from bsmgen.output.run_info import RunInfo

_HADRON_CODES = range(81, 1_000_000)  # Pythia ignores the SLHA entries of one of these that it already knows
_STATED_RATIO = 100  # the meMode of a channel whose width Pythia does not compute
_LIGHTEST_VIRTUAL = 0.1  # GeV
_LONG_LIVED = 2e-10  # GeV: a width that gives c tau = 1 nm
# Pythia binds one particle of each kind into R-hadrons. A kind is three times the charge, and the colour.
_R_HADRON_KINDS = {(0, 8): "idGluino", (2, 3): "idStop", (-1, 3): "idSbottom"}


def settings_for_file(info: RunInfo) -> list[str]:
    lines = [*particle_settings(info), *shower_settings(info), "LesHouches:setLifetime = 2"]
    if info.is_lepton_on_hadron:
        lines.append("PartonLevel:earlyResDec = on")  # Pythia needs a final lepton to build the remnant against
    if info.merging_scale is None:
        return lines
    jets = ExtraJets(info)
    process = merging_process(next(iter(jets.cores)), jets.fewest) if len(jets.cores) == 1 else "guess"
    return [*lines, *merging_settings(info), f"Merging:Process = {process}", "Merging:mayRemoveDecayProducts = on"]


def particle_settings(info: RunInfo) -> Iterator[str]:
    """What Pythia does not take from SLHA text: anything about a code that it knows, and about the W and the Z."""
    spectrum = read_spectrum(info.slha)
    names = dict(re.findall(r"^BLOCK QNUMBERS (\d+) # ([^<&\n]*)$", info.slha, re.MULTILINE))
    for pid, new in spectrum.new_particles.items():
        if pid in spectrum.tables and pid not in _HADRON_CODES:
            name, *rest = names.get(str(pid), str(pid)).split()
            antiname = (rest[-1] if rest else f"{name}bar") if new.has_antiparticle else "void"
            numbers = new.spin, new.three_charge, new.colour_type, spectrum.mass(pid), spectrum.width(pid)
            yield f"{pid}:all = {name} {antiname} {' '.join(map(number_text, numbers))}"
    for pid in (TOP, Z, W, HIGGS):
        if pid in spectrum.tables:
            yield f"{pid}:m0 = {number_text(spectrum.mass(pid))}"
            if not spectrum.width(pid):
                yield f"{pid}:mayDecay = off"
    for pid in (Z, W):
        yield from _weak_boson_channels(pid, spectrum)
    virtual = (spectrum.virtual_product(pid, row) for pid in spectrum.tables for row in spectrum.open_rows(pid))
    for pid in sorted({abs(pid) for pid in virtual if pid} & {Z, W}):
        yield f"{pid}:mMin = {_LIGHTEST_VIRTUAL}"


def _weak_boson_channels(pid: int, spectrum: Spectrum) -> Iterator[str]:
    """Pythia's own table gets our new modes. It is replaced if ours has other shares for the usual ones."""
    rows = spectrum.open_rows(pid)
    new = [row for row in rows if any(abs(product) in spectrum.new_particles for product in row.products)]
    usual = [row for row in rows if row not in new]
    if have_weak_shares(usual):
        # Pythia adds a channel's ratio times its own total width to that width.
        yield from (f"{pid}:addChannel = {_channel(row, sum(row.br for row in usual))}" for row in new)
    else:
        yield from (f"{pid}:{'addChannel' if n else 'oneChannel'} = {_channel(row)}" for n, row in enumerate(rows))


def _channel(row: DecayRow, unit: float = 1.0) -> str:
    return f"1 {row.br / unit:.8g} {_STATED_RATIO} {' '.join(map(str, row.products))}"


def shower_settings(info: RunInfo) -> Iterator[str]:
    yield f"PDF:lepton = {'on' if info.beams_radiate else 'off'}"
    yield "ResonanceWidths:minWidth = 1e-30"  # else a particle with c tau above a metre is stable
    yield "WeakZ0:gmZmode = 2"  # a Z is a Z, with no share of a photon
    if info.leaves_taus:
        yield "TauDecays:externalMode = 0"  # else the helicities of a pair of taus are ignored
    spectrum = read_spectrum(info.slha)
    bound = r_hadron_particles(spectrum)
    if bound:
        yield "RHadrons:allow = on"
        yield f"RHadrons:allowDecay = {'on' if any(map(spectrum.width, bound.values())) else 'off'}"
        yield from (f"RHadrons:{key} = {bound.get(key, 0)}" for key in _R_HADRON_KINDS.values())
    if info.merging_scale is not None:
        # Every shower starts at the scale of its event, and is ordered as the histories of merging are.
        yield from (f"{kind}:pTmaxMatch = 1" for kind in ("SpaceShower", "TimeShower", "MultipartonInteractions"))
        yield "SpaceShower:rapidityOrder = off"


def merging_settings(info: RunInfo) -> list[str]:
    """CKKW-L (arXiv:1109.4829), with the measure that the jets of the hard process are cut in."""
    return [
        "Merging:doKTMerging = on",
        "Merging:ktType = 1",
        f"Merging:Dparameter = {JET_RADIUS}",
        f"Merging:TMS = {number_text(info.merging_scale or 0)}",
        f"Merging:nJetMax = {ExtraJets(info).most}",
        f"Merging:nQuarksMerge = {min(max(info.jet_flavours, 2), 5)}",
    ]


def long_lived_coloured(spectrum: Spectrum) -> list[int]:
    """The particles that hadronise before they decay. Unless bound into R-hadrons, they are lost in a string."""
    coloured = {TOP, *(pid for pid, new in spectrum.new_particles.items() if new.colour != 1)}
    return [pid for pid in spectrum.tables if pid in coloured and spectrum.width(pid) < _LONG_LIVED]


def r_hadron_particles(spectrum: Spectrum) -> dict[str, int]:
    """The particle for each of Pythia's kinds of R-hadron that the run needs."""
    bound = {}
    for pid in long_lived_coloured(spectrum):
        new = spectrum.new_particles.get(pid)
        if new and (key := _R_HADRON_KINDS.get((new.three_charge, new.colour))):
            bound[key] = pid
    return bound
