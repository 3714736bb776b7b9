"""Adapting the channels, integrating with them frozen, and choosing the bounds that unweight the points."""

from collections.abc import Callable

import numpy as np

from bsmgen.phase_space.space import Space, normalised, refined_shares
from bsmgen.production.general.assembly import Layout
from bsmgen.production.general.surveys import Surveyor
from bsmgen.production.general.tables import GeneralTables
from bsmgen.production.general.weights import NO_LESSON, Lesson

# The rounds of adaptation: their trials, in units of the first's; the power of the weight whose mean they lower; and
# the most channels that they leave to a part. Higher powers favour unweighting, and need more points to be steady.
_ROUNDS = ((1, 1, 96), (1, 1, 96), (1, 2, 64), (1, 2, 48), (2, 3, 32), (2, 3, 24), (2, 3, 24), (3, 3, 24), (3, 3, 24))
_FIRST_TRIALS = 250  # for each axis of a point, if one part has the whole cross section
_FEWEST_TRIALS = 100  # of a part in a round
_FEWEST_FINAL_TRIALS = 1000
_TRIALS_FOR_BOUNDS = 20_000  # in all, however soon the precision is reached
_TRAINING_SHARE = 0.5  # further rounds go on until they have taken this share of the trials that the result will need
_MOST_ROUNDS = 30
_MOST_TRIALS = 1 << 27
_CAP = 40.0  # on a weight over the mean, while adapting; a rarer one says more of chance than of the integrand
_SEARCH_ATTEMPTS, _ATTEMPTS = 20_000, 2_000  # at passing the cuts, for the first trials of a part and for the others
_LEAST_ALTERNATIVE = 1e-4  # the probability of a decay among its alternatives
_LEAST_NET_SHARE = 0.2  # of the magnitudes; a signed cross section below this is not resolved any finer

EXCESS = 3e-4  # the share of the surveyed cross section that the bounds leave above them
_MARGIN = 1.5  # on the largest weight of a part whose trials are too few to show its tail


class Integration:
    """Results come only from trials that are taken after the channels have been frozen."""

    def __init__(
        self, layout: Layout, space: Space, tables: GeneralTables, jobs: int, progress: Callable[[int, int], None]
    ) -> None:
        self._layout, self._space, self._progress = layout, space, progress
        self._owners = np.array([n for n, parts in enumerate(layout.alternatives) for _ in parts], int)
        self._shares = np.ones(len(self._owners))
        self._done = self._expected = 0
        self._is_alive = np.zeros(len(layout.production), bool)
        self._surveyor = Surveyor(self._with_space(tables), jobs, self._report)
        self.tallies = self._surveyor.new_tallies()

    @property
    def tables(self) -> GeneralTables:
        return self._surveyor.tables

    def adapt(self, precision: float) -> None:
        axes = 3 * self._layout.extent.undecayed - 2
        sizes, unit = self._search(), _FIRST_TRIALS * axes
        self._expected = int(unit * sum(size for size, _, _ in _ROUNDS) + precision**-2)
        for n in range(_MOST_ROUNDS if sizes.any() else 0):
            size, power, most_channels = _ROUNDS[min(n, len(_ROUNDS) - 1)]
            growth = 1.3 ** max(n + 1 - len(_ROUNDS), 0)
            self._adapt_once(sizes / sizes.sum(), unit * size * growth, power, most_channels)
            latest = np.array([tally.size for tally in self.tallies])
            sizes = np.maximum(latest, sizes / 3)
            if n + 1 >= len(_ROUNDS):
                needed = self._needed(max(precision, 0.003)).sum()
                self._expected = int(self._done + self._needed(precision).sum())
                if self._done >= _TRAINING_SHARE * needed:
                    return

    def converge(self, precision: float) -> None:
        """Take trials until the total has this relative error, or the limit is reached."""
        alive = self._is_alive
        sizes = np.array([tally.size for tally in self.tallies])
        wanted = np.maximum(self._needed(precision) / 2, _TRIALS_FOR_BOUNDS * sizes / (sizes.sum() or 1.0))
        self.tallies = self._surveyor.new_tallies()
        while alive.any():
            taken = np.array([tally.trials for tally in self.tallies])
            counts = np.where(alive, np.maximum(np.maximum(wanted, _FEWEST_FINAL_TRIALS) - taken, 0), 0)
            counts = np.ceil(counts * min((_MOST_TRIALS - taken.sum()) / max(counts.sum(), 1), 1))
            self._expected = max(self._expected, self._done + int(counts.sum()))
            self._surveyor.survey(self.tallies, counts, _ATTEMPTS, NO_LESSON)
            taken = np.array([tally.trials for tally in self.tallies])
            if (
                sum(tally.variance for tally in self.tallies) <= self._allowed(precision) ** 2
                or taken.sum() >= _MOST_TRIALS
            ):
                break
            wanted = np.minimum(1.05 * self._needed(precision), 3 * taken)
        self._progress(self._done, self._done)

    def bounds(self) -> np.ndarray:
        """For each part, the weight above which all parts together have the share EXCESS of the magnitudes.

        The sum of the bounds is least when a point has the same chance to exceed its bound in every part.
        """
        tails = [np.sort(np.concatenate([[0.0], *tally.magnitudes]))[::-1] for tally in self.tallies]
        for tail in tails:  # one weight alone says too little of how often it comes
            tail[0] = tail[min(1, len(tail) - 1)] or tail[0]
        draws = [
            (len(tail) - 1) * tally.attempts / max(tally.trials, 1)
            for tail, tally in zip(tails, self.tallies, strict=True)
        ]
        sums, allowed = [np.cumsum(tail) for tail in tails], EXCESS * sum(tally.size for tally in self.tallies)

        def places(chance: float) -> list[int]:
            return [min(int(chance * count), len(tail) - 1) for count, tail in zip(draws, tails, strict=True)]

        def excess(chance: float) -> float:
            parts = zip(places(chance), sums, tails, draws, strict=True)
            return sum((above[n] - (n + 1) * tail[n]) / max(count, 1) for n, above, tail, count in parts)

        chance = max((chance for chance in np.geomspace(1e-8, 0.01, 121) if excess(chance) <= allowed), default=0.0)
        margins = [1 + (_MARGIN - 1) / (1 + n) ** 2 for n in places(chance)]
        return np.array([tail[n] * margin for tail, n, margin in zip(tails, places(chance), margins, strict=True)])

    def _search(self) -> np.ndarray:
        """A first look at each part. Those in which no point passes the cuts get no further trials."""
        self._surveyor.survey(self.tallies, np.full(len(self.tallies), _FEWEST_TRIALS), _SEARCH_ATTEMPTS, NO_LESSON)
        sizes = np.array([tally.size for tally in self.tallies])
        self._is_alive = sizes > 0
        return sizes

    def _adapt_once(self, shares: np.ndarray, trials: float, power: float, most_channels: int) -> None:
        counts = np.where(shares > 0, np.maximum(trials * np.sqrt(shares), _FEWEST_TRIALS), 0).astype(int)
        usual = np.array([tally.magnitude / max(tally.trials, 1) or 1.0 for tally in self.tallies])
        moments = self._space.new_moments()
        self.tallies = self._surveyor.new_tallies()
        lesson = Lesson(float(power), _CAP, usual, shares / np.maximum(counts, 1), moments)
        self._surveyor.survey(self.tallies, counts, _ATTEMPTS, lesson)
        if len(self._owners):
            by_part = np.add.reduceat(moments.channels, self._space.ranges[:, 0])[len(self.tallies) :]
            shares = refined_shares(self._shares, by_part[:, 0], by_part[:, 1], self._owners, power)
            self._shares = np.maximum(shares, _LEAST_ALTERNATIVE)
        self._space.refine(moments, power, most_channels)
        self._surveyor.tables = self._with_space(self.tables)

    def _with_space(self, tables: GeneralTables) -> GeneralTables:
        """The tables with the channels and the decays' shares as they now are."""
        parts, cumulative = tables.parts.parts.copy(), tables.parts.cumulative.copy()
        parts["first_channel"], parts["end_channel"] = self._space.ranges.T
        if len(self._owners):
            decays = slice(len(self._layout.production), None)
            self._shares, cumulative[decays] = normalised(self._shares, self._owners)
            parts["share"][decays] = self._shares
        return tables._replace(
            parts=tables.parts._replace(parts=parts, cumulative=cumulative), space=self._space.tables
        )

    def _allowed(self, precision: float) -> float:
        """The error that the sum over the parts may have. A lone resonance's two parts count once."""
        counted = [tally for tally, part in zip(self.tallies, self._layout.production, strict=True) if not part.at_pole]
        total, size = sum(tally.value for tally in counted), sum(tally.size for tally in counted)
        return precision * max(abs(total), _LEAST_NET_SHARE * size)

    def _needed(self, precision: float) -> np.ndarray:
        """The trials of each part that would reach the precision with the fewest in all (Neyman's allocation)."""
        spreads = np.sqrt([tally.variance * tally.trials for tally in self.tallies])
        return np.minimum(spreads * spreads.sum() / (self._allowed(precision) ** 2 or 1.0), _MOST_TRIALS)

    def _report(self, done: int) -> None:
        self._done = done
        self._progress(done, max(self._expected, done + 1))
