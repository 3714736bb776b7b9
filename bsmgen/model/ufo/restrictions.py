"""A model's external parameters before a card sets any: the defaults, and what a restriction card makes of them."""

import logging
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs.slha import Slha, parse_slha
from bsmgen.inputs.ufo_files import UfoFiles
from bsmgen.model.ufo.folder import blaming
from bsmgen.model.ufo.formulas import Formulas, Point

log = logging.getLogger(__name__)

Entry = tuple[str, tuple[int, ...]]  # an SLHA block and an index

# How a restriction card writes a 0 or a 1 that stays free.
_FREE = {0.000001e-99: 0.0, 9.999999e-1: 1.0}


class Tie(NamedTuple):
    """What a restriction card makes of a parameter: a factor times another parameter, or the factor alone."""

    factor: float
    leader: str | None = None


class Defaults:
    """The `entries`, `values` and `ties` of the external parameters, by name. A width that is Auto is not a number."""

    def __init__(self, formulas: Formulas, restriction: Slha, values: Slha) -> None:
        self.entries: dict[str, Entry] = {}
        self.values: dict[str, complex] = {}
        self.ties: dict[str, Tie] = {}
        point = Point(formulas, {})
        for name, parameter in formulas.parameters.items():
            if parameter["nature"] == "external":
                with blaming(parameter):
                    self.entries[name] = slha_entry(parameter["lhablock"], parameter["lhacode"])
                    self.values[name] = point.number(parameter["value"])[0]
        self.by_entry = {entry: name for name, entry in self.entries.items()}
        self.declared = dict(self.values)
        self._restrict(restriction)
        for name, entry in self.entries.items():
            if (value := lookup(values, entry)) is not None:
                self.values[name] = value

    def _restrict(self, card: Slha) -> None:
        """As in MadGraph: a 0 or a 1 is fixed, and values of equal size in a block become one parameter."""
        leaders: dict[tuple[str, float], str] = {}
        for name, (block, index) in self.entries.items():
            value = lookup(card, (block, index))
            if value is None:
                continue
            self.values[name] = _FREE.get(value, value)
            if value in _FREE or block == "DECAY":
                continue
            if value in (0, 1):
                self.ties[name] = Tie(value)
            elif (leader := leaders.setdefault((block, abs(value)), name)) != name:
                self.ties[name] = Tie(value / self.values[leader].real, leader)


def restriction_texts(files: UfoFiles, name: str | None, where: str) -> tuple[tuple[str, str], ...]:
    """The place and text of the restriction card, and of the param_NAME.dat that gives it other defaults, if any."""
    if not name:
        return ()
    for card in (f"restrict_{name}.dat", name):
        if files.has(card):
            values = re.sub("restrict(?=_[^/]*$)", "param", card)
            cards = dict.fromkeys(file for file in (card, values) if files.has(file))
            return tuple((str(files.path / file), files.text(file)) for file in cards)
    if name == "default":
        log.debug(f"the model {files.model_name} has no default restriction")
        return ()
    known = [file[len("restrict_") : -len(".dat")] for file in files.names if file.startswith("restrict_")]
    raise InputError(f"{where}: {files.path} has no restrict_{name}.dat; it has {', '.join(known) or 'no such card'}")


def restricted_defaults(formulas: Formulas, texts: tuple[tuple[str, str], ...]) -> Defaults:
    cards = [parse_slha(text, source) for source, text in texts]
    if cards and not cards[0].blocks:
        raise InputError(f"{cards[0].source}: has no BLOCK; it is not a restriction card")
    restriction, values, *_ = (*cards, Slha.empty(), Slha.empty())
    return Defaults(formulas, restriction, values)


def slha_entry(block: str, code: int | Iterable[int]) -> Entry:
    index = tuple(map(int, [code] if isinstance(code, int) else code))
    return block.upper(), tuple(map(abs, index)) if block.upper() in ("MASS", "DECAY") else index


def label(entry: Entry) -> str:
    return " ".join([entry[0], *map(str, entry[1])])


def lookup(slha: Slha, entry: Entry) -> float | None:
    """The file's value, if it has one. A width that is Auto is not a number."""
    block, index = entry
    if block != "DECAY":
        return slha.get(block, *index)
    table = slha.decays.get(index[0]) or slha.decays.get(-index[0])
    if table is None:
        return None
    return math.nan if table.width is None else table.width
