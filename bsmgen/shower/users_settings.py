"""The card's `shower.settings`: the lines that Pythia would ignore or misread, and those that work against ours."""

import logging
import math
import re
from collections.abc import Container, Iterable, Sequence
from typing import Any

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.settings.shower import PythiaLine
from bsmgen.inputs.text import excerpt

_LINE = re.compile(r"(?P<key>[A-Za-z0-9][\w+*:()-]*)(?: *= *| +)(?P<value>[ -~]+)")
_TRUTH = ("on", "off", "yes", "no", "true", "false", "1", "0", "ok")
_CONFLICTS = {
    r"beams:(frametype|id[ab]|e[ab]|ecm|p[xyz][ab]|lhef)": "the beams and the events are the card's",
    r"random:.*": "Pythia is seeded for each event, from the card's seed",
    r"slha:.*|leshouches:.*|processlevel:.*": "it changes how Pythia takes our particles and events",
    r"taudecays:.*": "Pythia may then ignore the helicities of our taus",
    r"merging:.*|jetmatching:.*": "merging is set up by shower.merging_scale, and Pythia's own weights are not written",
    r"uncertaintybands:.*|enhancements:.*|variationfrag:.*": "Pythia's own weights are not written",
    r"(?!partonlevel|hadronlevel)\w+:(all|\w+2\w+)": "it may switch on a process of Pythia's own",
}
_PROPERTY = re.compile(r"\d+:(all|new|m0|mwidth|tau0|chargetype|coltype|spintype)")
_CHOICE_OF_MODES = re.compile(r"\d+:(\d+:)?(onmode|(on|off)(pos|neg)?if\w+|onechannel)")

log = logging.getLogger(__name__)


def key_of(line: str) -> str:
    return re.split(r"[ =]", line, maxsplit=1)[0].lower()


def particle_of(line: PythiaLine) -> int | None:
    """The code of the particle whose data the line sets, if it is such a line."""
    code = re.match("[0-9]+", line.text)
    return int(code[0]) if code else None


def apply_line(pythia: Any, line: PythiaLine) -> None:
    """Have Pythia read the line, and refuse it unless Pythia takes it as written."""
    parts = _LINE.fullmatch(re.split(r"\s[!#]", line.text)[0].replace("\t", " ").strip())
    if not parts:
        raise InputError(f"{line.where}: {excerpt(line.text)} is not of the form 'PartonLevel:MPI = off'")
    key, value, settings = parts["key"], parts["value"].strip(), pythia.settings
    if settings.isFlag(key) and value.lower() not in _TRUTH:
        raise InputError(f"{line.where}: {key} is on or off, not {excerpt(value)}")
    is_read = pythia.readString(f"{key} = {value}")
    if settings.isMode(key) or settings.isParm(key):
        taken = settings.mode(key) if settings.isMode(key) else settings.parm(key)
        if not (is_read and _is_number(value, taken)):
            raise InputError(f"{line.where}: {excerpt(value)} is not a value that Pythia allows for {key}")
    elif not is_read:
        maps = settings.getFlagMap(""), settings.getModeMap(""), settings.getParmMap(""), settings.getWordMap("")
        hint = "" if particle_of(line) else suggestion(key, (item.name for m in maps for item in m.values()))
        raise InputError(f"{line.where}: Pythia does not know {excerpt(line.text)}{hint}")


def warn_of_conflicts(
    lines: Sequence[PythiaLine], ours: Iterable[str], our_particles: Container[int], decayed: Container[int]
) -> None:
    """`ours` are our own settings, and `decayed` those of our particles that we decay ourselves."""
    our_lines = {key_of(line): line for line in ours}
    for line in lines:
        key = key_of(line.text)
        causes = [cause for pattern, cause in _CONFLICTS.items() if re.fullmatch(pattern, key)]
        if key in our_lines:
            is_same = line.text.lower().split() == our_lines[key].lower().split()
            causes = [] if is_same else [*causes, f"it replaces our '{our_lines[key]}'"]
        if (pid := particle_of(line)) in our_particles and _PROPERTY.fullmatch(key):
            causes.append("the particles in our events keep the values of the card's model")
        elif pid in decayed:
            causes.append("bsmgen decays this particle itself; use the card's decays, or leave it to Pythia")
        elif pid in our_particles and _CHOICE_OF_MODES.fullmatch(key):
            causes.append("the cross section does not include this branching ratio, as it would with decays.modes")
        if causes:
            log.warning("%s: '%s' may break the hand-over to Pythia: %s", line.where, line.text, causes[0])


def _is_number(text: str, number: float) -> bool:
    try:
        return math.isclose(float(text), number)
    except ValueError:
        return False
