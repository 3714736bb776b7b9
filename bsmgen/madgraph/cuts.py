"""The cuts of a run card, as the card's `cuts` and `filter`.

MadGraph's cuts on each particle or pair skip the products of a decay chain unless `cut_decays` is true. Those on the
whole event, such as the missing pT or the hardest jet, always see them. Only cuts that meet a particle are written.
"""

from collections.abc import Collection
from typing import Any

from bsmgen.madgraph.lines import Line, boolean, number, table
from bsmgen.madgraph.multiparticles import (
    BOTTOM,
    LEPTONS,
    MASSLESS_B,
    NEUTRINOS,
    STANDARD_NAMES,
    partons,
    usual_names,
)
from bsmgen.madgraph.request import Request
from bsmgen.madgraph.run_card import PAIR_CLASSES, PDG_CUTS, SINGLE_CLASSES

Limits = dict[str, Any]

_NAMES = {"j": "jet", "b": "bottom", "a": "photon", "l": "lepton", "n": "neutrino", "L": "lepton_or_neutrino"}
_MANNERS = ("at_least", "same_flavour_opposite_sign")
# Old cards switch a cut off with a large maximum.
_NO_ANGLE_LIMIT, _NO_ENERGY_LIMIT = 100, 1e5


def cut_settings(request: Request, is_merged: bool) -> tuple[Limits, Limits]:
    """`cuts` and `filter`. The groups that they need are added to the request's."""
    _apply_xqcut(request, is_merged)
    has_chains = any(line.decays for line in request.processes)
    production, final = _Cuts(request, with_decays=False), _Cuts(request, with_decays=True)
    production.cut_each_particle_and_pair()
    production.limits |= production.range("mass", "dsqrt_shat")
    if has_chains and request.run.flag("cut_decays"):
        final.cut_each_particle_and_pair()
    (final if has_chains else production).cut_whole_event()
    return production.limits, final.limits


def _apply_xqcut(request: Request, is_merged: bool) -> None:
    """MadGraph lets xqcut replace some cuts on jets. When we merge, the merging scale does its work."""
    run = request.run
    if run.number("xqcut") <= 0:
        return
    xqcut, off = run["xqcut"], Line("0", "")
    replaced = {"drjj": off, "drjl": off}
    for key in ("ptj", "mmjj"):
        if run.flag("auto_ptj_mjj") and run.number(key) >= 0:
            replaced[key] = off if is_merged else xqcut
        elif run.number(key) > number(xqcut):
            replaced[key] = off
    run.given |= replaced
    if not is_merged and any(request.groups.most(line, partons(5), with_decays=False) for line in request.processes):
        request.note(xqcut, "nothing is merged, so xqcut acts only through ptj and mmjj, not on the kT of jets")


class _Cuts:
    """The limits on the particles before, or with `with_decays` after, the decays of the chains."""

    def __init__(self, request: Request, with_decays: bool) -> None:
        self._request, self._run, self._groups, self._with_decays = request, request.run, request.groups, with_decays
        self.limits: Limits = {}
        is_open = self._run.word("maxjetflavor") == "auto"
        flavours = 4 if is_open else min(round(self._run.number("maxjetflavor")), 5)
        jets = partons(flavours) + [MASSLESS_B] * is_open
        heavy_quarks = [name for name in partons(5) if name not in jets]
        self._members = {"j": jets, "b": heavy_quarks, "a": ["gamma"], "l": sorted(LEPTONS), "n": sorted(NEUTRINOS)}
        self._members["L"] = self._members["l"] + self._members["n"]

    def range(self, quantity: str, least_key: str = "", most_key: str = "") -> Limits:
        least = self._run.number(least_key) if least_key else 0
        most = self._run.number(most_key) if most_key else -1
        if 0 <= most <= max(least, 0):
            raise self._run[most_key].error("a maximum that is not above the minimum is not supported")
        is_off = most < 0 or most >= (_NO_ANGLE_LIMIT if quantity in ("eta", "delta_r") else self._no_energy_limit)
        return ({f"{quantity}_min": least} if least > 0 else {}) | ({} if is_off else {f"{quantity}_max": most})

    def cut_each_particle_and_pair(self) -> None:
        is_isolated = self._run.number("ptgmin") > 0 and self._most("a") > 0
        for c in filter(self._most, SINGLE_CLASSES):
            limits = self.range("pt", "ptgmin" if c == "a" and is_isolated else f"pt{c}", f"pt{c}max")
            self._add(
                c, limits | self.range("eta", f"eta{c}min", f"eta{c}") | self.range("energy", f"e{c}", f"e{c}max")
            )
        for pair in filter(self._has_pair, PAIR_CLASSES):
            least = "r0gamma" if pair == "aj" and is_isolated else f"dr{pair}"
            self._add(pair, self.range("delta_r", least, f"dr{pair}max"))
            if least == "r0gamma":
                self._note(
                    "ptgmin", "a distance of R0gamma from each jet stands in for the smooth isolation of photons"
                )
            if pair[0] == pair[1]:
                self._add(
                    pair, self.range("mass", f"mm{pair}", f"mm{pair}max"), same_flavour_opposite_sign=pair == "ll"
                )
        self._cut_by_code()

    def cut_whole_event(self) -> None:
        for c in SINGLE_CLASSES:
            self._add(c, self.range("pt", f"xpt{c}"), at_least=1)
        for c in "jl":
            self._cut_by_rank(c)
        self._cut_jet_sums()
        self._cut_leptons_together()
        if (limits := self.range("delta_eta", "deltaeta")) | self.range("eta", "xetamin") and self._most("j") > 1:
            has_more = self._most("j") > 2
            self._add("jj", limits | {"opposite_hemispheres": True}, at_least=int(has_more))
            self._add("j", self.range("eta", "xetamin"), at_least=2 * has_more)
            if has_more:
                self._note("deltaeta", "any two jets may pass this cut and xetamin, not only the two hardest")
        if self._run.number("ptheavy") > 0:
            light = {*partons(5), *BOTTOM, *LEPTONS, *NEUTRINOS, "a"}
            self._members["H"] = sorted(self._groups.final_kinds(self._request.processes) - light)
            if self._members["H"]:
                self._add("H", self.range("pt", "ptheavy"), at_least=1)
                self._note("ptheavy", f"the particles above 10 GeV are taken to be {', '.join(self._members['H'])}")

    @property
    def _no_energy_limit(self) -> float:
        return max(_NO_ENERGY_LIMIT, self._run.number("ebeam1") + self._run.number("ebeam2"))

    def _cut_by_rank(self, c: str) -> None:
        """The nth hardest is above a limit if at least n are, and below it if all but n - 1 are."""
        for rank in range(1, 5):
            key = f"pt{c}{rank}"
            if c == "j" and self._run.number("cutuse") and self.range("pt", f"{key}min", f"{key}max"):
                raise self._run["cutuse"].error("cuts on ordered jets of which only one need pass are not supported")
            self._add(c, self.range("pt", f"{key}min"), at_least=rank)
            if (limits := self.range("pt", "", f"{key}max")) and self._most(c) >= rank:
                if rank > 1 and len(self._counts(self._kinds(c))) > 1:
                    raise self._run[f"{key}max"].error("is not supported where the lines differ in their multiplicity")
                self._add(c, limits, at_least=0 if rank == 1 else self._most(c) - rank + 1)

    def _cut_jet_sums(self) -> None:
        """Our ht is of the group j, so it serves each of MadGraph's sums that runs over the same particles."""
        sums = {"htj": "j", "iht": "jb", **{f"ht{n}": "j" for n in range(2, 5) if self._most("j") >= n}}
        for key, classes in sums.items():
            limits = self.range("ht", f"{key}min", f"{key}max")
            if key[-1].isdigit() and limits and self._most("j") > int(key[-1]):
                raise self._run[f"{key}{min(limits)[-3:]}"].error("a sum over only the hardest jets is not supported")
            if limits and not self._is_j(classes):
                self._note(
                    f"{key}{min(limits)[-3:]}", "the sum is over the group j, which differs from MadGraph's jets"
                )
            self._tighten(self.limits, limits)

    def _cut_leptons_together(self) -> None:
        if (limits := self.range("missing_pt", "misset", "missetmax")) and self._most("n"):
            self.limits |= limits
            if self._groups.final_kinds(self._request.processes) - STANDARD_NAMES - BOTTOM or 0 in self._counts(
                NEUTRINOS
            ):
                self._note("misset", "the cut counts invisible new particles too, and acts on events without neutrinos")
        for pair in filter(self._has_pair, ("ll", "ln", "nn")):
            self._add(pair, self.range("pt", "ptllmin", "ptllmax"), same_flavour_opposite_sign=pair == "ll")
        if (limits := self.range("mass", "mmnl", "mmnlmax")) and self._most("L"):
            if self._counts(self._kinds("L")) != {2}:
                raise self._run["mmnl"].error("is supported only for processes with two leptons or neutrinos")
            self._add("LL", limits)

    def _cut_by_code(self) -> None:
        by_code: dict[str, Limits] = {}
        for key in (*PDG_CUTS, "mxx_min_pdg"):
            quantity, end, _ = key.split("_")
            for code, value in table(self._run[key]).items():
                if number(value) > 0:
                    name = f"{ {'e': 'energy', 'mxx': 'mass'}.get(quantity, quantity) }_{end}"
                    by_code.setdefault(str(abs(round(number(value._replace(text=code))))), {})[name] = number(value)
                    if quantity == "eta":
                        self._note(key, "the cut is on the pseudorapidity, where MadGraph takes the rapidity")
        only_conjugates = table(self._run["mxx_only_part_antipart"])
        for code, limits in by_code.items():
            name = self._group(f"pdg{code}", [code, f"-{code}"])
            if mass := limits.pop("mass_min", 0):
                choice = only_conjugates.get(code) or only_conjugates.get("default")
                self._put([name, name], {"mass_min": mass}, same_flavour_opposite_sign=bool(choice and boolean(choice)))
            self._put([name], limits)

    def _note(self, key: str, remark: str) -> None:
        self._request.note(self._run[key], remark)

    def _kinds(self, classes: str) -> frozenset[str]:
        kinds = usual_names("a" if name == "gamma" else name for c in classes for name in self._members[c])
        return kinds | BOTTOM if kinds & BOTTOM else kinds

    def _counts(self, kinds: Collection[str]) -> set[int]:
        return {self._groups.most(line, kinds, self._with_decays) for line in self._request.processes}

    def _most(self, classes: str) -> int:
        return max(self._counts(self._kinds(classes)))

    def _has_pair(self, pair: str) -> bool:
        kinds = [self._kinds(classes) for classes in (*pair, pair)]
        counts = ([self._groups.most(line, k, self._with_decays) for k in kinds] for line in self._request.processes)
        return any(first and second and both > 1 for first, second, both in counts)

    def _is_j(self, classes: str) -> bool:
        """Whether the group j and these classes are the same among the particles that occur."""
        members, j = usual_names(name for c in classes for name in self._members[c]), self._groups.kinds("j")
        differing = members ^ j
        return not any(self._counts(differing | BOTTOM if differing & BOTTOM else differing))

    def _add(self, classes: str, limits: Limits, **manner: int) -> None:
        if limits:
            self._put([self._name(c) for c in classes], limits, **manner)

    def _name(self, c: str) -> str:
        if c == "j" and usual_names(self._members[c]) == self._groups.kinds("j"):
            return "j"
        if c == "a" or (c == "l" and not self._groups.group("lepton")):
            return "gamma" if c == "a" else "lepton"
        return self._group(_NAMES.get(c, "heavy"), self._members[c])

    def _group(self, name: str, members: list[str]) -> str:
        """A group of these members, under a name that the user's cards have not given to another."""
        while self._groups.group(name) and self._groups.expanded([name]) != members:
            name += "_"
        self._groups.add(name, members)
        return name

    def _put(self, names: list[str], limits: Limits, **manner: int) -> None:
        """Cuts that apply in different manners need different keys, which a copy of the group provides."""
        manner = {key: value for key, value in manner.items() if value}
        first, copies = names[0], 1
        while limits:
            entry = self.limits.setdefault(" ".join(names), dict(manner))
            own = entry.keys() - manner.keys()
            # With at_least, the limits of one entry must be met by the same particles.
            is_alike = not own or own == limits.keys() if "at_least" in manner else own.isdisjoint(_MANNERS)
            if is_alike and manner.items() <= entry.items():
                return self._tighten(entry, limits)
            copies += 1
            names = [self._group(f"{first}_{copies}", self._groups.expanded([first])), *names[1:]]

    @staticmethod
    def _tighten(entry: Limits, limits: Limits) -> None:
        for key, value in limits.items():
            entry[key] = (min if key.endswith("_max") else max)(value, entry.get(key, value))
