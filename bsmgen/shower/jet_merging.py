"""CKKW-L merging (Lönnblad and Prestel, arXiv:1109.4829), in two steps.

One Pythia sees the hard process without its decays. It finds the history of emissions by which a shower could have
made the jets, and gives its weight and its last scale. A second Pythia, which does no merging, showers the whole event
from that scale, so our decays stay as they are. Its first emission is vetoed if another process line covers it.
"""

from itertools import combinations
from math import hypot, pi, remainder
from typing import Any

from pythia8mc import UserHooks

from bsmgen.errors import BsmgenError
from bsmgen.output.extra_jets import jet_codes, merging_process
from bsmgen.shower.fed_pythia import FedPythia
from bsmgen.shower.hard_event import HardEvent
from bsmgen.shower.messages import Beginning, History

_HISTORY_ALONE = (
    "ProcessLevel:resonanceDecays = off",
    "PartonLevel:all = off",
    "HadronLevel:all = off",
    "Merging:Process = pp>jj",  # each event replaces it
    "Merging:includeWeightInXsection = off",
    "Merging:enforceCutOnLHE = off",
)
_IN_RESONANCE_DECAY = 5  # a value of iPos in Pythia's hooks


class Historian:
    def __init__(self, beginning: Beginning) -> None:
        self._fed = FedPythia(beginning, (*beginning.merging_settings, *_HISTORY_ALONE))
        self.settings = self._fed.pythia.settings
        self._jets = jet_codes(self.settings.mode("Merging:nQuarksMerge"))

    def history(self, event: HardEvent, extra_jets: int, seed: int) -> History:
        pythia, outgoing = self._fed.pythia, [node.pid for node in event.collision.children]
        core = tuple(pid for pid in outgoing if pid not in self._jets)
        self.settings.word("Merging:Process", merging_process(core, max(len(outgoing) - len(core) - extra_jets, 0)))
        pythia.rndm.init(seed)
        if not self._fed.next(event.without_decays()):
            raise BsmgenError("could not merge the jets of an event")
        return History(pythia.mergingHooksPtr.getWeightNLO(0), min(pythia.process.scale(), event.scale))


class HardJetVeto(UserHooks):
    """Stops an event whose first emission makes a jet above the merging scale, and any trial at that emission."""

    def __init__(self, merging_settings: Any) -> None:
        super().__init__()
        self._jets = jet_codes(merging_settings.mode("Merging:nQuarksMerge"))
        self._scale, self._radius = merging_settings.parm("Merging:TMS"), merging_settings.parm("Merging:Dparameter")
        self.parton_systems: Any = None
        self.is_on = self.is_trial = self.has_vetoed = False
        self._jets_before = 0

    def expect(self, event: HardEvent, is_on: bool, is_trial: bool) -> None:
        self.is_on, self.is_trial, self.has_vetoed = is_on, is_trial, False
        self._jets_before = sum(node.pid in self._jets for node in event.collision.children)

    def canVetoStep(self) -> bool:
        return True

    def doVetoStep(self, position: int, initial_emissions: int, final_emissions: int, event: Any) -> bool:
        if position == _IN_RESONANCE_DECAY or not self.is_on:
            return False
        systems = self.parton_systems
        outgoing = (event[systems.getOut(0, n)] for n in range(systems.sizeOut(0)))
        jets = [particle for particle in outgoing if particle.id() in self._jets]
        self.has_vetoed = len(jets) > self._jets_before and self._least_kt(jets) > self._scale
        return self.has_vetoed or self.is_trial

    def _least_kt(self, jets: list[Any]) -> float:
        distances = [jet.pT() for jet in jets]
        for first, second in combinations(jets, 2):
            separation = hypot(first.y() - second.y(), remainder(first.phi() - second.phi(), 2 * pi))
            distances.append(min(first.pT(), second.pT()) * separation / self._radius)
        return float(min(distances))
