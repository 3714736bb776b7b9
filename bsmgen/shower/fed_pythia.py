"""A Pythia that takes our events as its hard processes."""

from collections.abc import Iterable
from tempfile import NamedTemporaryFile
from typing import Any

from pythia8mc import LHAup, Pythia, ResonanceGeneric

from bsmgen.errors import BsmgenError
from bsmgen.output.codes import LHE_DECAYED, LHE_INCOMING, LHE_OUTGOING, LHE_UNIT_WEIGHTS
from bsmgen.shower.hard_event import HardEvent, Node
from bsmgen.shower.messages import LIGHTEST_RESONANCE, Beginning
from bsmgen.shower.users_settings import apply_line

_FROM_FEEDER = 5  # a value of Beams:frameType
_CROSS_SECTION_PB = 1e-20  # so that a process which the user switches on shows at once


class FedPythia:
    def __init__(self, beginning: Beginning, last_settings: Iterable[str] = (), hooks: Any = None) -> None:
        self.pythia = pythia = Pythia("", False)
        self._feeder, self._hooks = _Feeder(pythia, beginning), hooks  # Pythia alone would not keep them alive
        pythia.setLHAupPtr(self._feeder)
        if hooks is not None:
            pythia.setUserHooksPtr(hooks)
        # For some codes Pythia has a model of its own, which would change our charges and decay tables.
        spectrum = beginning.spectrum
        new = (pid for pid in spectrum.tables if pid in spectrum.new_particles)
        self._resonances = [ResonanceGeneric(pid) for pid in new if spectrum.mass(pid) >= LIGHTEST_RESONANCE]
        for resonance in self._resonances:
            pythia.addResonancePtr(resonance)
        pythia.settings.mode("Beams:frameType", _FROM_FEEDER)
        with NamedTemporaryFile("w", encoding="utf-8", suffix=".slha") as file:
            print(beginning.slha, file=file, flush=True)
            pythia.settings.word("SLHA:file", file.name)
            # Pythia reads the particle data that it gets through `pythia.readString` again after the SLHA file,
            # which is right only for the user's.
            is_read = all(map(pythia.particleData.readString, beginning.particle_settings))
            is_read &= all(map(pythia.readString, beginning.settings))
            for line in beginning.users_settings:
                apply_line(pythia, line)
            if not (pythia.flag("HadronLevel:all") and pythia.flag("HadronLevel:Hadronize")):
                pythia.readString("RHadrons:allow = off")  # else their decays would wait for hadrons that never form
            if not (is_read and all(map(pythia.readString, last_settings)) and pythia.init()):
                raise BsmgenError("could not start")

    def next(self, event: HardEvent) -> bool:
        self._feeder.event, self._feeder.was_asked = event, False
        is_made = self.pythia.next()
        if is_made and not self._feeder.was_asked:
            raise BsmgenError("made an event of its own in place of ours; shower.settings must switch on no process")
        return is_made


class _Feeder(LHAup):
    """Gives the same event as often as it is asked."""

    event: HardEvent
    was_asked: bool

    def __init__(self, pythia: Any, beginning: Beginning) -> None:
        super().__init__()
        self._data, self._random = pythia.particleData, pythia.rndm
        self._pids, self._energies = beginning.beam_pids, beginning.beam_energies

    def setInit(self) -> bool:
        self.setBeamA(self._pids[0], self._energies[0])
        self.setBeamB(self._pids[1], self._energies[1])
        self.setStrategy(LHE_UNIT_WEIGHTS)
        self.addProcess(1, _CROSS_SECTION_PB, 0.0, 1.0)
        return True

    def setEvent(self, process: int = 0) -> bool:
        event, self.was_asked = self.event, True
        self.setProcess(1, 1.0, event.scale, event.alpha_em, event.alpha_s)
        for node in event.incoming:
            self._add(node, LHE_INCOMING, (0, 0))
        queue = [(node, (1, 2)) for node in event.collision.children]
        for line, (node, mothers) in enumerate(queue, len(event.incoming) + 1):
            self._add(node, LHE_DECAYED if node.children else LHE_OUTGOING, mothers)
            queue += [(child, (line, line)) for child in node.children]
        fractions = [node.momentum.e() / beam for node, beam in zip(event.incoming, self._energies, strict=True)]
        self.setIdX(*(node.pid for node in event.incoming), *fractions)
        return True

    def _add(self, node: Node, status: int, mothers: tuple[int, int]) -> None:
        lifetime, p = node.lifetime, node.momentum
        if status == LHE_OUTGOING:  # else a particle that is left to Pythia would decay on the spot
            lifetime = self._data.tau0(node.pid) * self._random.exp()
        figures = p.px(), p.py(), p.pz(), p.e(), node.mass, lifetime, node.helicity
        self.addParticle(node.pid, status, *mothers, *node.colours, *figures)
