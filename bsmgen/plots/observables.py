"""The quantities that can be plotted, and how a user names them: `pt j#2`, `mass l l = 0:200:40`."""

import re
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any, Literal, NamedTuple

import numpy as np
import vector

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.text import excerpt, parse_number
from bsmgen.output.columns import MOMENTUM
from bsmgen.plots.names import Names
from bsmgen.plots.objects import Scene, Term

MAX_BINS = 1000

Spacing = Literal["linear", "log", "whole"]
Measure = Callable[[Scene, Sequence[Term]], np.ndarray]

_ANY_NUMBER = range(1, 11)
_NONE, _ONE, _TWO = range(1), range(1, 2), range(2, 3)
_MOST_SPLITTINGS = 6
_ORDINALS = {1: "leading", 2: "2nd", 3: "3rd"}


class Quantity(NamedTuple):
    """`measure` gives a value for each event, or NaN where the event lacks the objects. `symbol` is a formula."""

    symbol: str
    unit: str
    objects: range  # how many it takes
    measure: Measure
    spacing: Spacing = "linear"
    picks: bool = True  # whether it looks at single objects, and not at all of a kind
    note: str = ""


class Range(NamedTuple):
    low: float
    high: float
    bins: int | None
    is_log: bool


class Observable(NamedTuple):
    text: str
    quantity: Quantity
    terms: tuple[Term, ...]
    range: Range | None = None

    def measure(self, scene: Scene) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.asarray(self.quantity.measure(scene, self.terms), float)

    @property
    def label(self) -> str:
        """For the horizontal axis."""
        is_alone = len(self.terms) == 1 and self.quantity.picks
        objects = []
        for selection, rank in self.terms:
            rank = rank or (1 if is_alone else None)
            objects.append((f"{_ORDINALS.get(rank, f'{rank}th')} " if rank else "") + f"${selection.symbol}$")
        argument = f"({', '.join(objects)})" if objects else ""
        return f"${self.quantity.symbol}${argument}" + (f" [{self.quantity.unit}]" if self.quantity.unit else "")


def _of_objects(formula: Callable[..., Any]) -> Measure:
    """From a function of the scene, the indices of the events that have the objects, and the objects' records."""

    def measure(scene: Scene, terms: Sequence[Term]) -> np.ndarray:
        objects, events = scene.pick(terms)
        values = np.full(scene.size, np.nan)
        if len(events):
            values[events] = formula(scene, events, *objects)
        return values

    return measure


def _momentum(objects: np.ndarray) -> Any:
    return vector.array({name: objects[name] for name in MOMENTUM})


def _of_sum(formula: Callable[[Any], Any]) -> Measure:
    return _of_objects(lambda scene, events, *objects: formula(reduce(add, map(_momentum, objects))))


def _of_pair(formula: Callable[[Any, Any], Any]) -> Measure:
    return _of_objects(lambda scene, events, first, second: formula(_momentum(first), _momentum(second)))


def _transverse_mass(scene: Scene, events: np.ndarray, objects: np.ndarray) -> np.ndarray:
    seen, missing = _momentum(objects), scene.missing[events]
    return np.sqrt(2 * seen.pt * missing.pt * (1 - np.cos(seen.phi - missing.phi)))


def _splitting_scale(jets: int, scene: Scene, terms: Sequence[Term]) -> np.ndarray:
    return scene.splitting_scale(jets)


QUANTITIES = {
    "pt": Quantity(r"p_\mathrm{T}", "GeV", _ANY_NUMBER, _of_sum(lambda p: p.pt)),
    "eta": Quantity(r"\eta", "", _ANY_NUMBER, _of_sum(lambda p: np.where(p.pt > 0, p.eta, np.nan))),
    "rapidity": Quantity("y", "", _ANY_NUMBER, _of_sum(lambda p: p.rapidity)),
    "energy": Quantity("E", "GeV", _ANY_NUMBER, _of_sum(lambda p: p.energy)),
    "mass": Quantity("m", "GeV", _ANY_NUMBER, _of_sum(lambda p: np.maximum(p.mass, 0))),
    "delta_r": Quantity(r"\Delta R", "", _TWO, _of_pair(lambda a, b: a.deltaR(b))),
    "delta_phi": Quantity(r"|\Delta\phi|", "", _TWO, _of_pair(lambda a, b: abs(a.deltaphi(b)))),
    "delta_eta": Quantity(r"|\Delta\eta|", "", _TWO, _of_pair(lambda a, b: abs(a.deltaeta(b)))),
    "mt": Quantity(r"m_\mathrm{T}", "GeV", _ONE, _of_objects(_transverse_mass)),
    "decay_length": Quantity("L", "mm", _ONE, _of_objects(lambda scene, events, objects: objects["decay_length"])),
    "n": Quantity("N", "", _ONE, lambda scene, terms: scene.count(terms[0].selection), "whole", picks=False),
    "ht": Quantity(
        r"H_\mathrm{T}", "GeV", _ONE, lambda scene, terms: scene.scalar_sum(terms[0].selection), picks=False
    ),
    "met": Quantity(r"p_\mathrm{T}^\mathrm{miss}", "GeV", _NONE, lambda scene, terms: scene.missing.pt),
} | {
    f"d{n}{n + 1}": Quantity(
        rf"\sqrt{{d_{{{n}{n + 1}}}}}", "GeV", _NONE, partial(_splitting_scale, n), "log", note=r"$k_t$, $R$ = {radius}"
    )
    for n in range(_MOST_SPLITTINGS)
}
_OTHER_NAMES = {"missing_pt": "met", "m": "mass", "y": "rapidity", "multiplicity": "n"}


def parse_observable(text: str, names: Names, option: str = "--observable") -> Observable:
    where = f"{option} {excerpt(text)}"
    named, has_range, range_text = text.partition("=")
    name, *words = re.sub(r"\s*([,#])\s*", r"\1", named).split() or [""]
    name = _OTHER_NAMES.get(name.lower(), name.lower())
    if name not in QUANTITIES:
        hint = suggestion(name, QUANTITIES) or f"; the quantities are {', '.join(QUANTITIES)}"
        raise InputError(f"{where}: expected a quantity and then its objects, such as 'pt j' or 'mass l l'{hint}")
    quantity = QUANTITIES[name]
    terms = tuple(_term(word, names, option, where) for word in words or (["j"] if name == "ht" else []))
    if len(terms) not in quantity.objects:
        wanted = {_NONE: "no object", _ONE: "one object", _TWO: "two objects"}.get(quantity.objects, "1 to 10 objects")
        raise InputError(f"{where}: {name} takes {wanted}, with spaces between the words")
    ranked = [(term.selection.pids, term.rank) for term in terms if term.rank]
    if ranked and not quantity.picks:
        raise InputError(f"{where}: {name} runs over all objects of a kind, so # has no meaning here")
    if len(set(ranked)) < len(ranked):
        raise InputError(f"{where}: names the same object twice")
    return Observable(" ".join([name, *words]), quantity, terms, _range(range_text, where) if has_range else None)


def _term(word: str, names: Names, option: str, where: str) -> Term:
    name, has_rank, rank = word.partition("#")
    if has_rank and not re.fullmatch("[1-9][0-9]?", rank):
        raise InputError(f"{where}: # is followed by a place in the order of falling pT, such as j#2")
    return Term(names.selection(name, option), int(rank) if has_rank else None)


def _range(text: str, where: str) -> Range:
    match = re.fullmatch(r"([^:]+):([^:]+)(?::([0-9]{1,9}))?(:log)?", "".join(text.lower().split()))
    low, high = (parse_number(match[1]), parse_number(match[2])) if match else (None, None)
    if not match or low is None or high is None or not 1e-9 * abs(low) < high - low < 1e100:
        raise InputError(f"{where}: a range is LOW:HIGH or LOW:HIGH:BINS, with LOW below HIGH and optionally :log")
    bins, is_log = int(match[3]) if match[3] else None, bool(match[4])
    if bins is not None and not 1 <= bins <= MAX_BINS:
        raise InputError(f"{where}: the number of bins is from 1 to {MAX_BINS}")
    if is_log and low <= 0:
        raise InputError(f"{where}: the ends of a logarithmic range must be above 0")
    return Range(low, high, bins, is_log)
