"""The program that holds one Pythia. It reads a `Beginning`, then answers each `Request` with the showered event."""

import os
import pickle
import sys
from contextlib import suppress
from tempfile import NamedTemporaryFile
from typing import Any, NamedTuple

from bsmgen.shower.record import as_hepmc2, hepmc3_text

_FROM_FEEDER = 5  # a value of Beams:frameType
_UNIT_WEIGHTS = -3  # of either sign
_FINAL = 1


class Beginning(NamedTuple):
    beam_pids: tuple[int, int]
    beam_energies: tuple[float, float]
    slha: str
    settings: tuple[str, ...]
    convert_with: bytes | None  # for HepMC2, the header of a HepMC3 file


class Request(NamedTuple):
    """The answer is the text of the showered event, or None if Pythia fails."""

    lines: list[bytes]  # of a Les Houches event, without its tags
    number: int
    facts: bytes  # HepMC3 lines to carry over
    seed: int


def _feeder(pythia: Any, beginning: Beginning) -> Any:
    """Pythia's source of hard processes, which gives the event in `lines` as often as it is asked."""
    from pythia8mc import LHAup

    class Feeder(LHAup):
        lines: list[bytes]

        def setInit(self) -> bool:
            self.setBeamA(beginning.beam_pids[0], beginning.beam_energies[0])
            self.setBeamB(beginning.beam_pids[1], beginning.beam_energies[1])
            self.setStrategy(_UNIT_WEIGHTS)
            self.addProcess(1, 1.0, 0.0, 1.0)
            return True

        def setEvent(self, process: int = 0) -> bool:
            head, *rows = map(bytes.split, self.lines)
            self.setProcess(1, *map(float, head[2:]))
            for row in rows[: int(head[0])]:
                codes, (*momentum, lifetime, helicity) = [*map(int, row[:6])], map(float, row[6:])
                if codes[1] == _FINAL:  # else a tau or a kaon that is left to Pythia would decay on the spot
                    lifetime = pythia.particleData.tau0(codes[0]) * pythia.rndm.exp()
                self.addParticle(*codes, *momentum, lifetime, helicity)
            energies = [float(row[9]) for row in rows[:2]]
            fractions = [energy / beam for energy, beam in zip(energies, beginning.beam_energies, strict=True)]
            self.setIdX(int(rows[0][0]), int(rows[1][0]), *fractions)
            return True

    return Feeder()


def serve() -> None:
    # Pythia prints to standard output, so the answers get a descriptor of their own.
    questions, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from pythia8mc import Pythia

    beginning, pythia = pickle.load(questions), Pythia("", False)
    feeder = _feeder(pythia, beginning)
    pythia.setLHAupPtr(feeder)
    pythia.settings.mode("Beams:frameType", _FROM_FEEDER)
    with NamedTemporaryFile("w", encoding="utf-8", suffix=".slha") as spectrum:
        print(beginning.slha, file=spectrum, flush=True)
        pythia.settings.word("SLHA:file", spectrum.name)
        if not (all(map(pythia.readString, beginning.settings)) and pythia.init()):
            sys.exit(1)
    with suppress(EOFError):
        while True:
            feeder.lines, number, facts, seed = pickle.load(questions)
            pythia.rndm.init(seed)
            text = hepmc3_text(pythia.event, number, facts) if pythia.next() else None
            if text and beginning.convert_with:
                text = as_hepmc2(beginning.convert_with, text)
            pickle.dump(text, answers)
            answers.flush()
