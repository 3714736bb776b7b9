"""The external parameters: the model's defaults, then a restriction card, the SLHA file and the card's own values."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.slha import Slha, read_slha
from bsmgen.inputs.slha_syntax import INFO_BLOCKS
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.ufo.evaluator import ReadError
from bsmgen.model.ufo.folder import blaming
from bsmgen.model.ufo.formulas import Formulas, Point

log = logging.getLogger(__name__)

Entry = tuple[str, tuple[int, ...]]  # an SLHA block and an index

# How a restriction card writes a 0 or a 1 that stays free.
_FREE = {0.000001e-99: 0.0, 9.999999e-1: 1.0}
# Files print a dependent value to about this precision.
_SAME = 1e-5
_DESCRIPTIVE_BLOCKS = (*INFO_BLOCKS, "QNUMBERS", "MODSEL", "LOOP")
_LISTED = 8


class Externals:
    """`values` has each external parameter by name; `strong` is the name of alpha_s, if the model has it."""

    def __init__(self, formulas: Formulas, folder: Path, inputs: ModelInputs) -> None:
        self._formulas, self._inputs, self._model = formulas, inputs, folder.name
        self._entries: dict[str, Entry] = {}
        self.values: dict[str, complex] = {}
        for name, parameter in formulas.parameters.items():
            if parameter["nature"] == "external":
                with blaming(parameter):
                    self._entries[name] = _entry(parameter["lhablock"], parameter["lhacode"])
                    self.values[name] = Point(formulas, {}).number(parameter["value"])[0]
        by_entry = {entry: name for name, entry in self._entries.items()}
        self.strong = "aS" if "aS" in formulas.parameters else by_entry.get(("SMINPUTS", (3,)))
        # What a restriction card ties a parameter to: a factor times another parameter, or times 1.
        self._ties: dict[str, tuple[float, str | None]] = {}
        if inputs.restriction:
            self._restrict(read_slha(_restriction_card(folder, inputs.restriction, inputs.where("restriction"))))
        chosen = self._chosen()
        self._read(inputs.slha, chosen)
        self.values |= chosen
        for name, (factor, leader) in self._ties.items():
            self.values[name] = factor * self.values[leader] if leader else factor
        self._report_tied(inputs.slha)

    def report_ignored(self, masses: Mapping[int, float]) -> None:
        """Warn of the file's entries that the model does not read. A mass that it arrives at anyway is no loss."""
        slha, read = self._inputs.slha, set(self._entries.values())
        blocks = {block for block, _ in read}
        ignored = []
        for name in (name for name in slha.blocks if name not in _DESCRIPTIVE_BLOCKS):
            entries = slha.nearest(slha.blocks[name]).entries
            if name not in blocks and name != "MASS":
                ignored.append(f"block {name}")
                continue
            for index, value in entries.items():
                if (name, index) in read or (not value and len(index) > 1):
                    continue
                if name != "MASS" or index[0] not in masses:
                    ignored.append(_label((name, index)))
                elif not math.isclose(value, masses[index[0]], rel_tol=_SAME):
                    ignored.append(f"MASS {index[0]} ({value:g}; the model makes it {masses[index[0]]:g})")
        if ignored:
            log.warning(f"{slha.source}: the model {self._model} does not read {', '.join(ignored)}")

    def _restrict(self, card: Slha) -> None:
        """As in MadGraph: a 0 or a 1 is fixed, and values of equal size in a block become one parameter."""
        leaders: dict[tuple[str, float], str] = {}
        for name, (block, index) in self._entries.items():
            value = _lookup(card, (block, index))
            if value is None:
                continue
            self.values[name] = _FREE.get(value, value)
            if value in _FREE or block == "DECAY":
                continue
            if value in (0, 1):
                self._ties[name] = (value, None)
            elif (leader := leaders.setdefault((block, abs(value)), name)) != name:
                self._ties[name] = (value / self.values[leader].real, leader)

    def _read(self, slha: Slha, chosen: Mapping[str, float]) -> None:
        lacking: dict[str, list[str]] = defaultdict(list)
        for name, (block, index) in self._entries.items():
            value = _lookup(slha, (block, index))
            if value is not None:
                self.values[name] = value
            elif block == "DECAY" or name in self._ties or name in chosen:
                continue
            elif "MIX" in block and len(index) == 2 and block in slha.blocks:
                # SLHA2 lets a file leave out the zeros of a mixing matrix.
                if self.values[name]:
                    lacking["are taken as 0"].append(_label((block, index)))
                self.values[name] = 0.0
            else:
                label = _label((block, index)) if block in slha.blocks else f"block {block}"
                lacking["keep the model's defaults"].append(label)
        if slha.source != Slha.empty().source:
            for fate, labels in lacking.items():
                log.warning(f"{slha.source}: these are not in the file, and {fate}: {listed(labels, 3 * _LISTED)}")

    def _report_tied(self, slha: Slha) -> None:
        overruled = [
            f"{_label(self._entries[name])} ({name} = {self.values[name]:g})"
            for name in self._ties
            if (given := _lookup(slha, self._entries[name])) is not None
            and not math.isclose(given, self.values[name].real, rel_tol=_SAME)
        ]
        if overruled:
            log.warning(f"{slha.source}: the restriction {self._inputs.restriction} overrules {listed(overruled)}")

    def _chosen(self) -> dict[str, float]:
        """The card's `parameters`, under the model's own names."""
        names = {name: name for name in self._formulas.parameters}
        if self.strong:
            names.setdefault("alpha_s", self.strong)
        chosen: dict[str, float] = {}
        for key in self._inputs.parameters:
            where = self._inputs.where(f"parameters.{key}")
            alike = [key] if key in names else [name for name in names if name.lower() == key.lower()]
            if len(alike) != 1:
                hint = suggestion(key, [name for name in names if names[name] in self.values])
                raise InputError(f"{where}: the model {self._model} has no parameter '{key}'{hint}")
            name = names[alike[0]]
            if cause := f"{name} is given twice" if name in chosen else self._why_not_free(name):
                raise InputError(f"{where}: {cause}")
            chosen[name] = self._inputs.parameter(key, 0.0, positive=name == self.strong)
        return chosen

    def _why_not_free(self, name: str) -> str:
        if name in self._ties:
            factor, leader = self._ties[name]
            tie = f"ties {name} to {leader}" if leader else f"fixes {name} at {factor:g}"
            return f"the restriction {self._inputs.restriction} {tie}"
        if name in self._entries:
            is_width = self._entries[name][0] == "DECAY"
            return f"{name} is a width; widths are computed, or set under model.widths" if is_width else ""
        try:
            sources = sorted(Point(self._formulas, self.values).number(name)[1])
        except ReadError:
            sources = []
        return f"{name} is not free: the model " + (f"derives it from {listed(sources)}" if sources else "fixes it")


def listed(words: Iterable[str], most: int = _LISTED) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most} more" if len(distinct) > most else "")


def _entry(block: str, code: int | Iterable[int]) -> Entry:
    index = tuple(map(int, [code] if isinstance(code, int) else code))
    return block.upper(), tuple(map(abs, index)) if block.upper() in ("MASS", "DECAY") else index


def _label(entry: Entry) -> str:
    return " ".join([entry[0], *map(str, entry[1])])


def _lookup(slha: Slha, entry: Entry) -> float | None:
    block, index = entry
    if block != "DECAY":
        return slha.get(block, *index)
    table = slha.decays.get(index[0]) or slha.decays.get(-index[0])
    return table.width if table else None


def _restriction_card(folder: Path, name: str, where: str) -> Path:
    for card in (folder / f"restrict_{name}.dat", folder / name):
        if card.is_file():
            return card
    known = [card.stem.removeprefix("restrict_") for card in sorted(folder.glob("restrict_*.dat"))]
    raise InputError(f"{where}: {folder} has no restrict_{name}.dat; it has {', '.join(known) or 'no such card'}")
