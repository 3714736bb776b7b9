"""What Pythia is told about a run, and the runs that it cannot shower."""

from bsmgen.errors import InputError
from bsmgen.inputs.slha import Slha, parse_slha
from bsmgen.output.run_info import RunInfo

_ALWAYS = (
    "Print:init = off",
    "Print:next = off",
    "SLHA:verbose = 0",
    "LesHouches:setLifetime = 0",
    "Random:setSeed = on",
    "Random:seed = 1",  # for the integrals of the start, which must be the same in every process
)
_BEAMS = {11, 13, 2212}
_TOP = 6
_WEAK_BOSONS = (23, 24)
_LONG_LIVED = 2e-10  # GeV: a width that gives c tau = 1 nm
# Pythia binds one particle of each kind into R-hadrons. A kind is three times the charge, and the colour.
_R_HADRON_KINDS = {(0, 8): "idGluino", (2, 3): "idStop", (-1, 3): "idSbottom"}


def pythia_settings(info: RunInfo) -> tuple[str, ...]:
    if not _BEAMS.issuperset(map(abs, info.beam_pids)):
        raise InputError("shower: pythia8 needs beams of protons, electrons, muons or their antiparticles")
    slha = parse_slha(info.slha)
    # Pythia ignores the tables of the W and the Z.
    stable = [f"{pid}:mayDecay = off" for pid in _WEAK_BOSONS if pid in slha.decays and slha.decays[pid].width == 0]
    return (*_ALWAYS, f"PDF:lepton = {'on' if info.beams_radiate else 'off'}", *stable, *_r_hadrons(slha))


def _r_hadrons(slha: Slha) -> list[str]:
    """Unless it is bound into a hadron, a coloured particle that lives long is lost in a string, or drags one along."""
    chosen = dict.fromkeys(_R_HADRON_KINDS.values(), 0)
    kinds = {block.pid: (int(block.entries[1,]), int(block.entries[3,])) for block in slha.blocks.get("QNUMBERS", ())}
    for pid, table in slha.decays.items():
        kind = (0, 0) if pid == _TOP else kinds.get(pid, (0, 1))
        if kind[1] != 1 and table.width is not None and table.width < _LONG_LIVED:
            key = _R_HADRON_KINDS.get(kind)
            if key is None or chosen[key]:
                raise InputError(
                    f"shower: Pythia cannot hadronise particle {pid}, which is coloured and long-lived; it takes one "
                    "new neutral octet, one new triplet of charge 2/3 and one of charge -1/3"
                )
            chosen[key] = pid
    if not any(chosen.values()):
        return []
    decays = any(slha.decays[pid].width for pid in chosen.values() if pid)
    settings = {"allow": "on", "allowDecay": "on" if decays else "off", **chosen}
    return [f"RHadrons:{key} = {value}" for key, value in settings.items()]
