"""The program that holds Pythia. It reads a `Beginning`, and then answers each message, or sends a BsmgenError."""

import os
import pickle
import sys
from contextlib import suppress

from pythia8mc import Pythia

from bsmgen.errors import BsmgenError
from bsmgen.inputs.settings.shower import PythiaLine
from bsmgen.output.codes import PROTON
from bsmgen.shower.fed_pythia import FedPythia
from bsmgen.shower.hard_event import HardEvent, add_spectator, form_mesons, give_fermion_masses, give_line_shapes
from bsmgen.shower.jet_merging import HardJetVeto, Historian
from bsmgen.shower.messages import Beginning, History, Request, Showered, Weigh
from bsmgen.shower.particle_checks import ParticleChecks
from bsmgen.shower.record import as_hepmc2, hepmc3_text
from bsmgen.shower.users_settings import apply_line


class _Showerer:
    def __init__(self, beginning: Beginning) -> None:
        self._beginning = beginning
        self._historian = Historian(beginning) if beginning.merging_settings else None
        self._veto = HardJetVeto(self._historian.settings) if self._historian else None
        self._fed = FedPythia(beginning, hooks=self._veto)
        self._checks = ParticleChecks(self._fed.pythia, beginning)
        if self._veto:
            self._veto.parton_systems = self._fed.pythia.partonSystems

    def answer(self, message: Request | Weigh) -> Showered | History:
        event = HardEvent.from_lhe(message.lines)
        if isinstance(message, Request):
            return self._showered(event, message)
        assert self._historian is not None
        return self._historian.history(event, message.extra_jets, message.seed)

    def _showered(self, event: HardEvent, request: Request) -> Showered:
        pythia, beginning = self._fed.pythia, self._beginning
        pythia.rndm.init(request.seed)
        self._checks.before_event(node.pid for node in event.final())
        if beginning.line_shapes:
            has_hadrons = all(abs(pid) == PROTON for pid in beginning.beam_pids)
            give_line_shapes(event, pythia, beginning.beam_energies if has_hadrons else None)
        if request.forms_mesons:
            form_mesons(event, pythia.particleData)
        give_fermion_masses(event, pythia.particleData)
        if beginning.spectator:
            add_spectator(event, beginning.spectator)
        event.scale = request.scale or event.scale
        if self._veto:
            self._veto.expect(event, request.vetoes_hard_jet, request.is_trial)
        if not self._fed.next(event) or request.is_trial:
            return Showered(is_vetoed=bool(self._veto and self._veto.has_vetoed))
        made = pythia.event if pythia.event.size() else pythia.process  # with PartonLevel:all = off
        record = [made[i] for i in range(made.size())]
        self._checks.after_event(record)
        text = hepmc3_text(record, request.number, request.facts, beginning.spectator)
        return Showered(as_hepmc2(beginning.convert_with, text) if beginning.convert_with else text)


def serve() -> None:
    # Pythia prints to standard output, so the answers get a descriptor of their own.
    questions, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(answer: object) -> None:
        pickle.dump(answer, answers)
        answers.flush()

    try:
        first: Beginning | list[PythiaLine] = pickle.load(questions)
        if not isinstance(first, Beginning):  # lines that are only to be checked
            pythia = Pythia("", False)
            for line in first:
                apply_line(pythia, line)
            return send(None)
        showerer = _Showerer(first)
        send(None)
        with suppress(EOFError):
            while True:
                send(showerer.answer(pickle.load(questions)))
    except BsmgenError as error:
        send(error)
