"""The objects of a block of events: particles and jets above their thresholds, and the missing momentum."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import awkward as ak
import fastjet
import numpy as np
import vector

from bsmgen.errors import InputError, suggestion
from bsmgen.events.batch import BEAM, FINAL, INCOMING
from bsmgen.inputs.text import excerpt, parse_number
from bsmgen.output.codes import GLUON, TOP
from bsmgen.output.columns import MOMENTUM, NO_PARENT, Columns
from bsmgen.plots.names import JET, Names, Selection

_DECAYED_HADRON = 2  # its status in HepMC
_PROMPT_ONLY = (11, 13, 15, 22)  # these count as objects unless they come from a hadron's decay; then they join jets
_PARTONS = (1, 2, 3, 4, 5, GLUON)
_OBJECT = np.dtype([("event", "i8"), ("pid", "i8"), *((name, "f8") for name in (*MOMENTUM, "decay_length"))])

# The manual cites FastJet; standard output is for results.
fastjet._swig.ClusterSequence.set_fastjet_banner_stream(None)


class Threshold(NamedTuple):
    pt_min: float = 0.0
    eta_max: float = np.inf


JET_THRESHOLD = Threshold(pt_min=20.0, eta_max=5.0)


class Term(NamedTuple):
    """The object of a selection with the `rank`th highest pT, from 1; without a rank, the highest not yet taken."""

    selection: Selection
    rank: int | None = None


@dataclass(frozen=True)
class Definitions:
    """What counts as an object. `thresholds` has one for each code that the plots need."""

    thresholds: Mapping[int, Threshold]
    jet_radius: float
    invisible: Collection[int]
    only_final: Collection[int]
    new: Collection[int]


def read_thresholds(texts: Sequence[str], names: Names, pids: Collection[int]) -> dict[int, Threshold]:
    """The threshold for each of `pids`. A text is such as `j pt_min=30 eta_max=2.5`, and a later one wins."""
    thresholds = {pid: JET_THRESHOLD if pid == JET else Threshold() for pid in pids}
    for text in texts:
        where = f"--threshold {excerpt(text)}"
        name, *settings = "=".join(part.strip() for part in text.split("=")).split() or [""]
        if not settings:
            raise InputError(f"{where}: expected an object and its limits, such as 'j pt_min=30 eta_max=2.5'")
        limits = dict(_limit(setting, where) for setting in settings)
        chosen = names.selection(name.removesuffix(":"), "--threshold").pids & thresholds.keys()
        if not chosen:
            hint = "; the quarks and gluons of --particles j are called p here" if name == "j" and GLUON in pids else ""
            raise InputError(f"{where}: no plot shows these objects, so it would have no effect{hint}")
        thresholds |= {pid: thresholds[pid]._replace(**limits) for pid in chosen}
    return thresholds


def _limit(setting: str, where: str) -> tuple[str, float]:
    key, _, text = setting.lower().removesuffix(",").partition("=")
    if key not in Threshold._fields:
        raise InputError(f"{where}: the limits are pt_min and eta_max{suggestion(key, Threshold._fields)}")
    value = np.inf if text == "inf" else parse_number(text)
    if value is None or value < 0:
        raise InputError(f"{where}: {key} needs a number from 0 up")
    return key, value


class Scene:
    """The objects in a block of events, each kind found when it is first needed."""

    def __init__(self, columns: Columns, definitions: Definitions) -> None:
        self._definitions, self._particles = definitions, columns.particles
        self._event, self._parents = columns.event_of_each_particle(), columns.parents()
        self._kind, self._is_final = abs(self._particles["pid"]), self._particles["status"] == FINAL
        self.size = len(columns.sizes)

    def count(self, selection: Selection) -> np.ndarray:
        return np.bincount(self._objects["event"][self._members(selection)], minlength=self.size)

    def scalar_sum(self, selection: Selection) -> np.ndarray:
        chosen = self._objects[self._members(selection)]
        return np.bincount(chosen["event"], np.hypot(chosen["px"], chosen["py"]), self.size)

    def pick(self, terms: Sequence[Term]) -> tuple[list[np.ndarray], np.ndarray]:
        """For each term its object in each event that has them all, and the indices of those events."""
        picked = np.full((len(terms), self.size), -1)
        is_free = np.ones(len(self._objects), bool)
        # The term with the least choice goes first, so that `l e` finds a muon beside the only electron.
        for index in sorted(range(len(terms)), key=lambda n: (terms[n].rank is None, len(terms[n].selection.pids))):
            selection, rank = terms[index]
            members = self._members(selection)
            members = members if rank else members[is_free[members]]
            events = self._objects["event"][members]
            ranks = 1 + np.arange(len(members)) - np.searchsorted(events, events)
            chosen = members[ranks == (rank or 1)]
            picked[index, self._objects["event"][chosen]] = chosen
            is_free[chosen] = False
        complete = np.flatnonzero((picked >= 0).all(axis=0))
        return [self._objects[row[complete]] for row in picked], complete

    @cached_property
    def missing(self) -> Any:
        """The vector sum of the invisible particles' transverse momenta."""
        unseen = self._is_final & np.isin(self._kind, list(self._definitions.invisible))
        sums = {key: np.bincount(self._event[unseen], self._particles[key][unseen], self.size) for key in ("px", "py")}
        return vector.array({key: values.astype(float) for key, values in sums.items()})

    def splitting_scale(self, jets: int) -> np.ndarray:
        """sqrt(d), at which the kT algorithm goes from `jets` + 1 jets to `jets`. NaN with too few particles."""
        squares = ak.to_numpy(self._kt_sequence.exclusive_dmerge_max(jets))
        return np.sqrt(np.where(squares > 0, squares, np.nan))

    def _members(self, selection: Selection) -> np.ndarray:
        return np.flatnonzero(np.isin(self._objects["pid"], list(selection.pids)))

    @cached_property
    def _objects(self) -> np.ndarray:
        """All that pass their thresholds, by event and then by falling pT."""
        thresholds = self._definitions.thresholds
        objects = np.concatenate([self._particle_objects(), *([self._jets()] if JET in thresholds else [])])
        pt, passes = np.hypot(objects["px"], objects["py"]), np.ones(len(objects), bool)
        with np.errstate(all="ignore"):
            eta = abs(np.arcsinh(objects["pz"] / pt))
        for pid, threshold in thresholds.items():
            passes &= (objects["pid"] != pid) | ~((pt < threshold.pt_min) | (eta > threshold.eta_max))
        return objects[passes][np.lexsort((-pt[passes], objects["event"][passes]))]

    def _particle_objects(self) -> np.ndarray:
        pids, parents = self._particles["pid"], self._parents
        counts = np.isin(pids, list(self._definitions.thresholds))
        counts &= ~np.isin(self._particles["status"], (BEAM, INCOMING))
        counts &= self._is_final | ~np.isin(self._kind, list(self._definitions.only_final))
        counts &= ~(np.isin(self._kind, _PROMPT_ONLY) & self._comes_from_hadron)
        is_copy = (parents != NO_PARENT) & (pids[parents] == pids)
        counts[parents[is_copy]] = False  # of a shower's copies, only the last counts
        rows = self._particles[counts]
        objects = np.zeros(len(rows), _OBJECT)
        objects["event"] = self._event[counts]
        for name in ("pid", *MOMENTUM):
            objects[name] = rows[name]
        with np.errstate(all="ignore"):
            boost = np.sqrt(rows["px"] ** 2 + rows["py"] ** 2 + rows["pz"] ** 2) / rows["mass"]
            objects["decay_length"] = np.where(rows["status"] == FINAL, np.nan, boost * rows["lifetime"])
        return objects

    def _jets(self) -> np.ndarray:
        jets = self._clustered(fastjet.antikt_algorithm).inclusive_jets(self._definitions.thresholds[JET].pt_min)
        counts = ak.to_numpy(ak.num(jets))
        objects = np.zeros(counts.sum(), _OBJECT)
        objects["event"], objects["pid"], objects["decay_length"] = np.repeat(np.arange(self.size), counts), JET, np.nan
        for name, theirs in zip(MOMENTUM, ("px", "py", "pz", "E"), strict=True):
            objects[name] = ak.to_numpy(ak.flatten(jets[theirs]))
        return objects

    @cached_property
    def _kt_sequence(self) -> Any:
        return self._clustered(fastjet.kt_algorithm)

    def _clustered(self, algorithm: int) -> Any:
        """Jets are made of final partons and hadrons, and of the visible products of hadrons' decays."""
        joins = self._is_final & (np.isin(self._kind, _PARTONS) | self._is_hadron | self._comes_from_hadron)
        joins &= ~np.isin(self._kind, list(self._definitions.invisible))
        rows = self._particles[joins]
        momenta = {theirs: rows[name].copy() for name, theirs in zip(MOMENTUM, ("px", "py", "pz", "E"), strict=True)}
        inputs = ak.unflatten(
            ak.zip(momenta, with_name="Momentum4D"), np.bincount(self._event[joins], minlength=self.size)
        )
        return fastjet.ClusterSequence(inputs, fastjet.JetDefinition(algorithm, self._definitions.jet_radius))

    @cached_property
    def _is_hadron(self) -> np.ndarray:
        """Those of the Standard Model, by their PDG codes, which a file without a header may also use for others."""
        kind = self._kind
        first, second, third = (kind // place % 10 for place in (1000, 100, 10))  # the digits of the quarks
        has_quarks = (second > 0) & (first + third > 0) & (np.max([first, second, third], axis=0) < TOP)
        has_code = has_quarks & ((kind < 1_000_000) | (kind // 100_000 == 90))
        return has_code & ~np.isin(kind, list(self._definitions.new))

    @cached_property
    def _comes_from_hadron(self) -> np.ndarray:
        decays = self._is_hadron & (self._particles["status"] == _DECAYED_HADRON)
        # A last entry stands for no parent. Each round doubles the number of generations that are looked at.
        ancestor = np.append(self._parents, NO_PARENT)
        found = np.append(decays, False)[ancestor]
        for _ in range(len(ancestor).bit_length() if decays.any() else 0):
            found, ancestor = found | found[ancestor], ancestor[ancestor]
        return found[:-1]
