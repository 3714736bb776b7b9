"""Which subprocesses of a run differ from others only by jets."""

from bsmgen.output.codes import GLUON
from bsmgen.output.run_info import RunInfo

JET_RADIUS = 0.4  # in the kT measure of merging


def jet_codes(flavours: int) -> frozenset[int]:
    return frozenset({GLUON, *range(1, flavours + 1), *range(-flavours, 0)})


def merging_process(core: tuple[int, ...], jets: int) -> str:
    """The value of Pythia's Merging:Process for these particles, with the jets that every line has."""
    return "pp>" + "".join(f"{{x,{pid}}}" for pid in core) + "j" * jets


class ExtraJets:
    """A subprocess's core is its outgoing particles other than jets. Its extra jets are those beyond the `fewest`."""

    def __init__(self, info: RunInfo) -> None:
        jets = jet_codes(info.jet_flavours)
        self._cores = [tuple(sorted(pid for pid in part.outgoing if pid not in jets)) for part in info.subprocesses]
        counts = [sum(pid in jets for pid in part.outgoing) for part in info.subprocesses]
        self.fewest = min(counts)
        self.extra = [count - self.fewest for count in counts]  # for each subprocess
        self.most = max(self.extra)
        self.cores: dict[tuple[int, ...], set[int]] = {}  # with the numbers of extra jets that each comes with
        for core, extra in zip(self._cores, self.extra, strict=True):
            self.cores.setdefault(core, set()).add(extra)

    @property
    def overlap(self) -> bool:
        """Whether any core comes with several numbers of jets, which a shower would count twice."""
        return any(len(extra) > 1 for extra in self.cores.values())

    def has_more(self, subprocess: int) -> bool:
        """Whether another subprocess has the same core and more jets."""
        return self.extra[subprocess] < max(self.cores[self._cores[subprocess]])
