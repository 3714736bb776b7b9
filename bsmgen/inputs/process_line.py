"""The syntax of process lines and decay modes. The names in them are looked up later, in a model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bsmgen.errors import InputError
from bsmgen.inputs.text import MINUS_SIGNS, excerpt

# The upper limit of a coupling order that has none, as in MadGraph.
ANY_ORDER = 99
LINE_LIMIT = 500

_NAME = r"[^\s<>=,]+"
_PROCESS = re.compile(rf"({_NAME}) ({_NAME}) ?> ?(?:({_NAME}) ?> ?)?({_NAME}) ({_NAME})((?: .*)?)")
_LIMIT = re.compile(r" ([A-Za-z]\w*)(\^2)? ?(<=|>=|==|=|<|>) ?([0-9]{1,3})(?= |$)")
# Parts of MadGraph's syntax that mean nothing here.
_FOREIGN = {
    ",": "commas are not used: put spaces between the particles, one process on a line, and decays under decays.modes",
    "/": "leaving out diagrams with '/' is not supported",
    "$": "leaving out diagrams with '$' is not supported",
    "[": "higher orders in '[ ]' are not supported",
    "{": "polarised particles in '{ }' are not supported",
    "@": "process numbers after '@' are not supported",
    "|": "alternatives with '|' are not supported; define a group",
}


@dataclass(frozen=True)
class Word:
    """The name or PDG code of a particle, or the name of a group, and the place where it was written."""

    text: str
    where: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class ProcessLine:
    """`a b > c d` or `a b > X > c d`. `limits` has the least and greatest power of each coupling in the amplitude."""

    incoming: tuple[Word, Word]
    resonance: Word | None
    outgoing: tuple[Word, Word]
    limits: Mapping[str, tuple[int, int]]
    text: str
    where: str


@dataclass(frozen=True)
class ModeLine:
    """`parent > a b ...`."""

    parent: Word
    products: tuple[Word, ...]
    text: str
    where: str


def parse_word(text: str, where: str) -> Word:
    if not re.fullmatch(_NAME, text):
        raise InputError(f"{where}: {excerpt(text)} is not one name; write a list of names as [a, b]")
    return Word(text.translate(MINUS_SIGNS), where)


def parse_process(text: str, where: str) -> ProcessLine:
    text = _tidy(text, where)
    match = _PROCESS.fullmatch(text)
    if match is None:
        raise InputError(
            f"{where}: {excerpt(text)} is not a process; write two particles in and two out, as 'a b > c d' or "
            "'a b > resonance > c d'"
        )
    first, second, third, fourth = (Word(match[group], where) for group in (1, 2, 4, 5))
    resonance = Word(match[3], where) if match[3] else None
    limits = _limits(match[6], f"{where}: {excerpt(text)}")
    return ProcessLine((first, second), resonance, (third, fourth), limits, text, where)


def parse_mode(text: str, where: str) -> ModeLine:
    text = _tidy(text, where)
    match = re.fullmatch(rf"({_NAME}) ?> ?({_NAME}(?: {_NAME})+)", text)
    if match is None:
        raise InputError(
            f"{where}: {excerpt(text)} is not a decay mode; write a particle and two or more products, as 'a > b c'"
        )
    return ModeLine(Word(match[1], where), tuple(Word(name, where) for name in match[2].split()), text, where)


def _tidy(text: str, where: str) -> str:
    """Single spaces and a plain '>'. An arrow needs a space before it, since 'e->' is an electron and a '>'."""
    text = " ".join(text.translate(MINUS_SIGNS).split())
    if len(text) > LINE_LIMIT:
        raise InputError(f"{where}: the line is longer than the limit of {LINE_LIMIT} characters")
    for sign, cause in _FOREIGN.items():
        if sign in text:
            raise InputError(f"{where}: {excerpt(text)}: {cause}")
    return re.sub("(?<= )-{1,2}>|\u2192", ">", text)


def _limits(text: str, where: str) -> dict[str, tuple[int, int]]:
    limits: dict[str, tuple[int, int]] = {}
    while text:
        match = _LIMIT.match(text)
        if match is None:
            raise InputError(
                f"{where}: {excerpt(text.strip())} is not a limit such as QED<=2. A process has two outgoing "
                "particles; their decays go under decays.modes"
            )
        name, squared, relation, order = match[1], match[2], match[3], int(match[4])
        if squared:
            raise InputError(f"{where}: squared orders ({name}^2) are not supported; limit {name} in the amplitude")
        least = {"==": order, ">=": order, ">": order + 1}.get(relation, 0)
        most = {"==": order, "=": order, "<=": order, "<": order - 1}.get(relation, ANY_ORDER)
        earlier = limits.get(name, (least, most))
        least, most = limits[name] = max(least, earlier[0]), min(most, earlier[1])
        if least > most:
            raise InputError(f"{where}: no order of {name} is within these limits")
        text = text[match.end() :]
    return limits
