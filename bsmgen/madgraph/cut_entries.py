"""The entries of `cuts` or `filter`, written for MadGraph's classes of particles, with the groups that they need."""

from collections.abc import Collection
from typing import Any

from bsmgen.madgraph.multiparticles import BOTTOM, LEPTONS, MASSLESS_B, NEUTRINOS, partons, usual_names
from bsmgen.madgraph.request import Request

Limits = dict[str, Any]

# The letter of each class, and the name of its group.
_NAMES = {"j": "jet", "b": "bottom", "l": "lepton", "n": "neutrino", "L": "lepton_or_neutrino", "H": "heavy"}
_MANNERS = ("at_least", "same_flavour_opposite_sign")


class CutEntries:
    """The `limits` on the particles before the decays of the chains or, given those `earlier` entries, after them."""

    def __init__(self, request: Request, earlier: "CutEntries | None" = None) -> None:
        self._groups, self._processes, self._earlier = request.groups, request.processes, earlier
        self.limits: Limits = {}
        is_open = request.run.word("maxjetflavor") == "auto"
        jets = partons(4 if is_open else min(round(request.run.number("maxjetflavor")), 5)) + [MASSLESS_B] * is_open
        final = self._groups.final_kinds(self._processes)
        parents = {
            kind for line in self._processes for d in line.decays for kind in self._groups.kinds(d.incoming[0].text)
        }
        leptons = sorted(LEPTONS - (parents - final))
        self.members = {
            "j": jets,
            "b": [name for name in partons(5) if name not in jets],
            "a": ["a"],
            "l": leptons,
            "n": sorted(NEUTRINOS),
            "L": leptons + sorted(NEUTRINOS),
            "H": sorted(final - {*partons(5), *BOTTOM, *LEPTONS, *NEUTRINOS, "a"}),
        }

    def counts(self, classes: str) -> list[int]:
        """For each process line, the greatest number of particles in any of these classes."""
        return self._counts(self._kinds(classes))

    def most(self, classes: str) -> int:
        return max(self.counts(classes))

    def has_pair(self, pair: str) -> bool:
        return any(a and b and both > 1 for a, b, both in zip(*map(self.counts, (*pair, pair)), strict=True))

    def are_j(self, classes: str) -> bool:
        """Whether the group j and these classes are the same among the particles that occur."""
        return not any(self._counts(self._kinds(classes) ^ self._groups.kinds("j")))

    def earliest(self, classes: str) -> "CutEntries":
        """A cut that meets no decay product is made before the decays, where it costs less."""
        return self._earlier if self._earlier and self._earlier.counts(classes) == self.counts(classes) else self

    def add(self, classes: str, limits: Limits, **manner: int) -> None:
        """Limits on one class or on a pair. The `manner` is `at_least` or `same_flavour_opposite_sign`."""
        if limits:
            self.earliest(classes).add_named([self._name(c) for c in classes], limits, **manner)

    def add_named(self, names: list[str], limits: Limits, **manner: int) -> None:
        """Cuts that apply in different manners need different keys, which a copy of the group provides."""
        manner = {key: value for key, value in manner.items() if value}
        first, copies = names[0], 1
        while limits:
            entry = self.limits.setdefault(" ".join(names), dict(manner))
            own = entry.keys() - manner.keys()
            # With at_least, the limits of one entry must be met by the same particles.
            is_alike = own in (set(), limits.keys()) if "at_least" in manner else own.isdisjoint(_MANNERS)
            if is_alike and manner.items() <= entry.items():
                return tighten(entry, limits)
            copies += 1
            names = [self.group(f"{first}_{copies}", self._groups.expanded([first])), *names[1:]]

    def group(self, name: str, members: list[str]) -> str:
        """A group of these members, under a name that the user's cards have not given to another."""
        while self._groups.group(name) and self._groups.expanded([name]) != members:
            name += "_"
        self._groups.add(name, members)
        return name

    def _kinds(self, classes: str) -> frozenset[str]:
        return usual_names(name for c in classes for name in self.members[c])

    def _counts(self, kinds: Collection[str]) -> list[int]:
        # Without the model, a massless b may or may not be there.
        kinds = BOTTOM.union(kinds) if BOTTOM.intersection(kinds) else kinds
        return [self._groups.most(line, kinds, with_decays=bool(self._earlier)) for line in self._processes]

    def _name(self, c: str) -> str:
        if c == "a":
            return "gamma"
        if c == "j" and self._kinds(c) == self._groups.kinds("j"):
            return "j"
        if c == "l" and self._kinds(c) == LEPTONS and not self._groups.group("lepton"):
            return "lepton"
        return self.group(_NAMES[c], self.members[c])


def tighten(entry: Limits, limits: Limits) -> None:
    for key, value in limits.items():
        tighter = min if key.endswith("_max") else max
        entry[key] = tighter(value, entry[key]) if key in entry else value
