"""From event files and names of particles to a page of plots."""

import logging
import re
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.process_line import parse_word
from bsmgen.jobs.files import check_writable, whole_file
from bsmgen.jobs.sources import load_card
from bsmgen.model.groups import Groups
from bsmgen.model.loading import load_model
from bsmgen.output.event_format import printable
from bsmgen.plots.distributions import Distribution, Sample, Selection, distributions, read_sample
from bsmgen.plots.reading import EventReader

_USUAL_PARTICLES = ("e-,mu-", "tau-", "gamma", "j")
_KINDS = ("pdf", "png")
_LIGHT_FLAVOURS = 5
_EVENTS_PER_NOTICE = 200_000
# Neutrinos, sneutrinos, the lightest neutralino, the gravitino, and the graviton under its three codes.
_INVISIBLE = {12, 14, 16, 1000012, 1000014, 1000016, 1000022, 1000039, 39, 5000039, 5100039}
_QNUMBERS = re.compile(r"^block +qnumbers +(\d+) *#(.*)((?:\n *\d.*)*)", re.IGNORECASE | re.MULTILINE)

log = logging.getLogger(__name__)


class _Names:
    """The Standard Model's particles and groups, and the new particles that the files declare."""

    def __init__(self, readers: Sequence[EventReader]) -> None:
        self._model = load_model(load_card({"model": "sm"}, need_run=False).model)
        self._groups = Groups(self._model, {}, _LIGHT_FLAVOURS)
        self._declared, self.neutral = dict[str, set[int]](), set[int]()
        for reader in readers:
            # HepMC3 has the spectrum on one line, or if it is long on several.
            header = re.sub(r"\nA bsmgen_slha_\d+ ", "", reader.header.decode(errors="replace")).replace("\\|", "\n")
            for code, names, body in _QNUMBERS.findall(header):
                for name in names.split():
                    self._declared.setdefault(name, set()).add(int(code))
                numbers = dict(re.findall(r"\n *(\d) +(\S+)", body))
                if (numbers.get("1"), numbers.get("3")) == ("0", "1"):
                    self.neutral.add(int(code))

    def selection(self, text: str, option: str) -> Selection:
        names, pids = [name.strip() for name in text.split(",")], set()
        for name in names:
            if re.fullmatch(r"-?[0-9]{1,10}", name):
                pids.add(abs(int(name)))
            elif name in self._declared:
                pids |= self._declared[name]
            else:
                pids |= self._standard(name, option)
        return Selection(", ".join(names), frozenset(pids))

    def _standard(self, name: str, option: str) -> set[int]:
        try:
            return {abs(particle.pid) for particle in self._groups.resolve(parse_word(name, option))}
        except InputError:
            hint = suggestion(name, [*self._declared, *self._model.by_name]) or "; give its PDG code"
            cause = "is neither in the Standard Model nor named in the files"
            raise InputError(f"{option}: '{printable(name)}' {cause}{hint}") from None


def measure(
    files: Sequence[Path], particles: Sequence[str], invisible: Sequence[str], bins: int
) -> tuple[list[Distribution], list[Sample]]:
    readers = [EventReader(path) for path in files]
    names = _Names(readers)
    selections = list(dict.fromkeys(names.selection(text, "--particles") for text in particles or _USUAL_PARTICLES))
    unseen = _INVISIBLE.union(names.neutral, *(names.selection(text, "--invisible").pids for text in invisible))
    samples = [read_sample(reader, selections, unseen, partial(_notice, reader.path)) for reader in readers]
    found = distributions(samples, selections, bins)
    for selection in selections if particles else ():
        if all(distribution.particles != selection.label for distribution in found):
            log.warning("--particles %s: no event has such a particle", selection.label)
    return found, samples


def plot(
    files: Sequence[Path],
    output: Path,
    *,
    particles: Sequence[str],
    invisible: Sequence[str],
    bins: int,
    logarithmic: bool,
    force: bool,
) -> None:
    kind = output.suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise InputError(f"--output {output}: end the name in .pdf or .png")
    if find_spec("matplotlib") is None:
        raise InputError("plots need the package matplotlib: pip install 'bsmgen[plot]'")
    check_writable(output, force)
    from bsmgen.plots.drawing import draw

    found, samples = measure(files, particles, invisible, bins)
    with whole_file(output) as file:
        draw(found, samples, logarithmic, file, kind)


def _notice(path: Path, events: int) -> None:
    if events % _EVENTS_PER_NOTICE == 0:
        log.info("%s: %d events read", path, events)
