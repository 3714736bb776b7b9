"""The external parameters: the model's defaults, then the SLHA file, then the card's own values."""

import cmath
import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.slha import Slha
from bsmgen.inputs.slha_syntax import INFO_BLOCKS
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.ufo.evaluator import ReadError
from bsmgen.model.ufo.formulas import Formulas, Point
from bsmgen.model.ufo.restrictions import Defaults, label, lookup, slha_entry

log = logging.getLogger(__name__)

# Files print a dependent value to about this precision.
_SAME = 1e-5
_DESCRIPTIVE_BLOCKS = (*INFO_BLOCKS, "QNUMBERS", "MODSEL", "LOOP")
_LISTED = 8
_BLOCK_AND_INDEX = re.compile(r"(\S+)((?: -?[0-9]{1,10})+| all)", re.IGNORECASE)


class Externals:
    """`values` has each external parameter by name; `strong` is the name of alpha_s, if the model has it.

    `auto_widths` are the widths that are to be computed, and `chosen_widths` those that the card's parameters set.
    """

    def __init__(self, formulas: Formulas, defaults: Defaults, model: str, inputs: ModelInputs) -> None:
        self._formulas, self._defaults, self._model, self._inputs = formulas, defaults, model, inputs
        self._entries, self._ties = defaults.entries, defaults.ties
        self._ignored: list[str] = []
        self.strong = "aS" if "aS" in formulas.parameters else defaults.by_entry.get(("SMINPUTS", (3,)))
        chosen = self._chosen()
        self.values = dict(defaults.values)
        if inputs.slha.text:
            self._read(inputs.slha, chosen)
        self.values |= {name: value for name, (value, _) in chosen.items() if name in self._entries}
        self.chosen_widths = frozenset(filter(self._is_width, chosen))
        self.auto_widths = frozenset(name for name, value in self.values.items() if cmath.isnan(value))
        self.values |= {name: defaults.declared[name] for name in self.auto_widths}
        for name, (factor, leader) in self._ties.items():
            self.values[name] = factor * self.values[leader] if leader else factor
        for name, (value, key) in chosen.items():
            if cause := self._why_not(name, value):
                self._reject(key, cause)
        if self._ignored:
            log.warning(f"{inputs.where('parameters')}: these have no effect: {'; '.join(self._ignored)}")
        self._report_tied(inputs.slha)
        free = (name for name in self.values if name not in self._ties)
        inputs.asked_parameters.update({name: self.values[name].real for name in free})

    def report_ignored(self, masses: Mapping[int, float]) -> None:
        """Warn of the file's entries that the model does not read. A mass that it arrives at anyway is no loss."""
        slha, read = self._inputs.slha, self._defaults.by_entry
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
                if name == "MASS" and index[0] in self._inputs.card_masses:
                    continue
                if name != "MASS" or index[0] not in masses:
                    ignored.append(label((name, index)))
                elif not math.isclose(value, masses[index[0]], rel_tol=_SAME):
                    ignored.append(f"MASS {index[0]} ({value:g}; the model makes it {masses[index[0]]:g})")
        if ignored:
            log.warning(f"{slha.source}: the model {self._model} does not read {', '.join(ignored)}")

    def _is_width(self, name: str) -> bool:
        return name in self._entries and self._entries[name][0] == "DECAY"

    def _read(self, slha: Slha, chosen: Mapping[str, object]) -> None:
        lacking: dict[str, list[str]] = defaultdict(list)
        for name, (block, index) in self._entries.items():
            value = lookup(slha, (block, index))
            if value is not None:
                self.values[name] = value
            elif block == "DECAY" or name in self._ties or name in chosen:
                continue
            elif "MIX" in block and len(index) == 2 and block in slha.blocks:
                # SLHA2 lets a file leave out the zeros of a mixing matrix.
                if self.values[name]:
                    lacking["are taken as 0"].append(label((block, index)))
                self.values[name] = 0.0
            else:
                missing = label((block, index)) if block in slha.blocks else f"block {block}"
                lacking["keep the model's defaults"].append(missing)
        for fate, labels in lacking.items() if self._inputs.file.text else ():
            log.warning(f"{slha.source}: these are not in the file, and {fate}: {listed(labels, 3 * _LISTED)}")

    def _report_tied(self, slha: Slha) -> None:
        overruled = [
            f"{label(self._entries[name])} ({name} = {self.values[name]:g})"
            for name in self._ties
            if (given := lookup(slha, self._entries[name])) is not None
            and not math.isclose(given, self.values[name].real, rel_tol=_SAME)
        ]
        if overruled:
            log.warning(f"{slha.source}: the restriction {self._inputs.restriction} overrules {listed(overruled)}")

    def _chosen(self) -> dict[str, tuple[float, str]]:
        """The card's `parameters` under the model's own names, each with the key that the card has for it."""
        chosen: dict[str, tuple[float, str]] = {}
        for key, value in self._inputs.every_parameter().items():
            names, where = self._names(key), self._inputs.where(f"parameters.{key}")
            if not names:
                free = [*self._entries, *(["alpha_s"] if self.strong else [])]
                hint = suggestion(key, [label(e) for e in self._defaults.by_entry] if " " in key else free)
                self._reject(key, f"the model {self._model} has no parameter '{key}'{hint}")
            for name in names:
                if name in chosen and self._inputs.strict and not chosen[name][1].lower().endswith(" all"):
                    raise InputError(f"{where}: {name} is given twice")
                if name == self.strong and not value > 0:
                    raise InputError(f"{where}: must be above 0, not {value:g}")
                if self._is_width(name) and value < 0:
                    raise InputError(f"{where}: a width cannot be negative")
                if math.isnan(value) and not self._is_width(name):
                    self._reject(key, f"only a free width can be auto, and {name} is none")
                else:
                    chosen[name] = value, key
        return chosen

    def _names(self, key: str) -> list[str]:
        """The parameters that a key means. It is a name, or a block with an index, a particle or the word all."""
        if written := _BLOCK_AND_INDEX.fullmatch(" ".join(key.split())):
            block, words = written[1].upper(), written[2].split()
            if words[0].lower() == "all":
                return [name for name, entry in self._entries.items() if entry[0] == block and name not in self._ties]
            entry = slha_entry(block, map(int, words))
            name = self._defaults.by_entry.get(entry) or self._formulas.particle_parameters.get(entry)
            return [name] if name else []
        block, _, particle = key.lower().partition(" ")
        if code := self._formulas.particle_codes.get(particle):
            return self._names(f"{block} {code}") if block in ("mass", "decay") else []
        if key in self._formulas.parameters:
            return [key]
        alike = self._formulas.by_lower_case.get(key.lower(), [])
        if not alike and key.lower() == "alpha_s" and self.strong:
            return [self.strong]
        return alike if len(alike) == 1 else []

    def _why_not(self, name: str, value: float) -> str:
        """Why a parameter cannot be given this value. One that is not free may be given the value that it has."""
        if name in self._entries and name not in self._ties:
            return ""
        try:
            actual, sources = Point(self._formulas, self.values).number(name)
        except ReadError:
            actual, sources = math.nan, frozenset()
        if cmath.isclose(value, actual, rel_tol=_SAME):
            return ""
        if name in self._ties:
            factor, leader = self._ties[name]
            tie = f"ties {name} to {leader}" if leader else f"fixes {name} at {factor:g}"
            return f"the restriction {self._inputs.restriction} {tie}"
        origin = f"derives it from {listed(sorted(sources))}" if sources else "fixes it"
        return f"{name} is not free: the model {origin}"

    def _reject(self, key: str, cause: str) -> None:
        if self._inputs.strict:
            raise InputError(f"{self._inputs.where(f'parameters.{key}')}: {cause}")
        self._ignored.append(f"'{key}' ({cause.partition('; did you mean')[0]})")


def listed(words: Iterable[str], most: int = _LISTED) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most} more" if len(distinct) > most else "")
