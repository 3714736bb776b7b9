"""What an event file says about its run. With a batch, it fixes the bytes of that batch's text."""

import json
import re
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from bsmgen.errors import InputError
from bsmgen.output.codes import PROTON
from bsmgen.version import VERSION

NOMINAL_WEIGHT = "Default"

_JSON_VERSION = 1
_UNSET = -1


@dataclass(frozen=True)
class SubprocessInfo:
    """`line` counts the card's process lines from 1. `process_id` is the id in every format: by default, the line."""

    name: str
    cross_section_pb: float
    error_pb: float
    line: int
    process_id: int = _UNSET
    outgoing: tuple[int, ...] = ()  # the codes of the particles out of the hard process, before any decay

    def __post_init__(self) -> None:
        object.__setattr__(self, "outgoing", tuple(self.outgoing))  # JSON gives a list
        if self.process_id == _UNSET:
            object.__setattr__(self, "process_id", self.line)


@dataclass(frozen=True, kw_only=True)
class RunInfo:
    """The facts of a whole run, the same in each of its shards. Sequences are tuples."""

    beam_pids: tuple[int, int]
    beam_energies: tuple[float, float]
    has_pdfs: bool  # whether either beam is a hadron
    pdf_id: int  # LHAPDF's; 0 if there is none
    cross_section_pb: float
    error_pb: float
    alpha_em: float
    subprocesses: tuple[SubprocessInfo, ...]  # in the order that an event's `subprocess` refers to
    weight_names: tuple[str, ...]  # one for each column of a batch's weights, NOMINAL_WEIGHT first
    weight_cross_sections_pb: tuple[float, ...]  # one for each name, so the first is cross_section_pb
    card: str
    slha: str
    seed: int
    events: int
    version: str = VERSION
    is_signed: bool = False  # whether nominal weights are +1 and -1, so that a cross section may be negative
    absolute_cross_section_pb: float = 0.0  # of a signed run: the cross section if every event counted as +1
    beams_radiate: bool = False  # whether lepton beams lose energy to photons before they collide
    leaves_taus: bool = True  # whether an event may hold a tau that has not decayed
    off_shell: bool = True  # the card's decays.off_shell
    names_as_weight_ids: bool = False  # in a Les Houches file, in place of numbers
    jet_flavours: int = 5  # the card's beams.flavours
    merging_scale: float | None = None  # the card's shower.merging_scale
    merging_bound: float = 0.0  # of the weights of merging; 0 while the cross sections are those before merging

    def __post_init__(self) -> None:
        names = self.weight_names
        if not 0 < len(names) == len(set(names)) == len(self.weight_cross_sections_pb):
            raise ValueError("each weight needs a name of its own and a cross section")
        if not all(re.fullmatch(r"[!-~]+", name) for name in names):
            raise ValueError(f"a weight's name must be printable ASCII without spaces: {names}")
        if any(subprocess.line < 1 for subprocess in self.subprocesses):
            raise ValueError("process lines count from 1")

    @property
    def beam_pdf_ids(self) -> tuple[int, ...]:
        return tuple(self.pdf_id if abs(pid) == PROTON else 0 for pid in self.beam_pids)

    @cached_property
    def process_ids(self) -> np.ndarray:
        """By subprocess."""
        return np.array([subprocess.process_id for subprocess in self.subprocesses], np.int64)

    @property
    def is_lepton_on_hadron(self) -> bool:
        return sum(abs(pid) == PROTON for pid in self.beam_pids) == 1

    def to_json(self) -> str:
        return json.dumps({"format": _JSON_VERSION, **asdict(self)})

    @staticmethod
    def from_json(text: str, source: str = "run description") -> "RunInfo":
        try:
            fields = json.loads(text)
            if fields.pop("format") != _JSON_VERSION:
                raise InputError(f"{source}: written by another version of bsmgen")
            fields["subprocesses"] = [SubprocessInfo(**entry) for entry in fields["subprocesses"]]
            for key, value in fields.items():
                fields[key] = tuple(value) if isinstance(value, list) else value
            return RunInfo(**fields)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(f"{source}: damaged ({error})") from None
