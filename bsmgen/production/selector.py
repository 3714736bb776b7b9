"""From the card's `cuts` or `filter` to the tables of the compiled cuts, and to the classes of each particle."""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import permutations
from math import inf

from bsmgen.compiled.records import table
from bsmgen.decays.hadrons import MESONS
from bsmgen.inputs.process_line import Word
from bsmgen.inputs.settings.cuts import Cuts, PairCut, ParticleCut
from bsmgen.model.groups import Groups
from bsmgen.model.particle import Particle
from bsmgen.production import cuts as compiled
from bsmgen.production.cuts import CUT_ON, INVISIBLE, JET, MERGED_JET, CutTables

_NEUTRINOS = (12, 14, 16)
_PHOTON, _Z, _HIGGS = 22, 23, 25

log = logging.getLogger(__name__)


class Selector:
    """`where` is the place of the card's key. With a `merging_scale`, the class MERGED_JET is cut at that kT."""

    def __init__(
        self, cuts: Cuts, groups: Groups, is_stable: Callable[[Particle], bool], where: str, merging_scale: float = 0.0
    ) -> None:
        self.cuts, self.where, self._is_stable = cuts, where, is_stable
        self._jets = set(groups.resolve(Word("j", where)))
        self._named: list[ParticleCut | PairCut] = [*cuts.particles, *cuts.pairs]
        names = {word.text: word for cut in self._named for word in cut.names}
        self._bits = {name: 2 * MERGED_JET << n for n, name in enumerate(names)}
        self._members = {name: set(_resolve(groups, word)) for name, word in names.items()}
        self.classes = cache(self._classes)
        self.tables = self._tables(merging_scale)

    def label(self, particle: Particle) -> tuple[int, int]:
        """Equal for two particles only if the cuts treat them alike."""
        classes = self.classes(particle)
        by_flavour = self.tables.pairs[self.tables.pairs["same_flavour_opposite_sign"]]
        return classes, particle.pid if (classes & (by_flavour["first"] | by_flavour["second"])).any() else 0

    def warn_of_idle_cuts(self, final_states: Iterable[Sequence[Particle]]) -> None:
        """Name each cut that meets no particle in any of these lists."""
        states = {tuple(map(self.classes, state)) for state in final_states}
        for cut in self._named:
            bits = [self._bits[word.text] for word in cut.names]
            choices = (choice for state in states for choice in permutations(state, len(bits)))
            if not any(all(map(int.__and__, choice, bits)) for choice in choices):
                what = "such pair" if len(bits) == 2 else "such particle"
                log.warning("%s: there is no %s to cut on%s", cut.names[0].where, what, self._hint())
        for bit, key, what in ((INVISIBLE, "missing_pt", "invisible particle"), (JET, "ht", "jet")):
            is_set = getattr(self.cuts, f"{key}_min") or getattr(self.cuts, f"{key}_max") < inf
            if is_set and not any(classes & bit for state in states for classes in state):
                log.warning("%s: there is no %s for the cut on %s%s", self.where, what, key, self._hint())

    def _hint(self) -> str:
        return "; cuts act before decays, and `filter` after them" if self.where.endswith("cuts") else ""

    def _classes(self, particle: Particle) -> int:
        named = sum(bit for name, bit in self._bits.items() if particle in self._members[name])
        needs_invisible = self.cuts.missing_pt_min or self.cuts.missing_pt_max < inf
        is_invisible = bool(needs_invisible) and self._is_invisible(particle)
        return CUT_ON | named | INVISIBLE * is_invisible | JET * (particle in self._jets)

    def _is_invisible(self, particle: Particle) -> bool:
        if particle.three_charge or particle.colour != 1 or particle.pid in (_PHOTON, _Z, _HIGGS, *MESONS):
            return False
        return abs(particle.pid) in _NEUTRINOS or self._is_stable(particle)

    def _tables(self, merging_scale: float) -> CutTables:
        cuts, bits = self.cuts, self._bits
        particles = [vars(cut) | {"classes": bits[cut.names[0].text]} for cut in cuts.particles]
        pairs = [
            vars(cut) | {"first": bits[cut.names[0].text], "second": bits[cut.names[1].text], "kt_min": 0.0}
            for cut in cuts.pairs
        ]
        if cuts.pt_min or cuts.eta_max < inf:
            particles.append(vars(ParticleCut((), cuts.pt_min, eta_max=cuts.eta_max)) | {"classes": CUT_ON})
        if merging_scale:
            particles.append(vars(ParticleCut((), merging_scale)) | {"classes": MERGED_JET})
            pairs.append(vars(PairCut(())) | {"first": MERGED_JET, "second": MERGED_JET, "kt_min": merging_scale})
        event = table(compiled.EVENT_CUT, [vars(cuts)])
        is_open = event == table(compiled.EVENT_CUT, [vars(Cuts())])
        return CutTables(table(compiled.PARTICLE_CUT, particles), table(compiled.PAIR_CUT, pairs), event[~is_open])


def _resolve(groups: Groups, word: Word) -> tuple[Particle, ...]:
    """A filter also meets the mesons from taus, which are in no model."""
    mesons = tuple(meson for meson in MESONS.values() if word.text in (meson.name, str(meson.pid)))
    return mesons or groups.resolve(word)
