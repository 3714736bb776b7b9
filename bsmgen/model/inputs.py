"""What a model's `build` function is given."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.settings.model import ANY_MIXING
from bsmgen.inputs.slha import Slha
from bsmgen.inputs.text import excerpt, parse_number


@dataclass(frozen=True)
class ModelInputs:
    """The `model` section of a card.

    `slha` is empty if there is no file, and has the card's masses as MASS entries. `running` is false for
    `couplings: tree`. `where("slha")` is the place of a key in the card, for messages, and `card_masses` that
    of each mass given there, by PDG code. `file` is the SLHA file without the card's masses.
    """

    slha: Slha = field(default_factory=Slha.empty)
    running: bool = True
    parameters: Mapping[str, float] = field(default_factory=dict)
    restriction: str | None = None
    where: Callable[[str], str] = "model.{}".format
    card_masses: Mapping[int, str] = field(default_factory=dict)
    mixing: Mapping[str, str] = field(default_factory=dict)
    file: Slha = field(default_factory=Slha.empty)
    # True in a first pass that only looks up the names in the card's `masses`.
    are_masses_to_come: bool = False
    # Whether a parameter that a UFO model lacks or fixes is refused, or only warned of.
    strict: bool = True
    # What the model has asked for: each parameter's value and each mixing's words. Copies of these inputs share both.
    asked_parameters: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    asked_mixings: dict[str, Collection[str]] = field(default_factory=dict, repr=False, compare=False)

    def parameter(self, name: str, default: float, *, positive: bool = False) -> float:
        """The card's value of a parameter, or else the default. Letter case is free where it leaves no doubt."""
        self.asked_parameters[name] = default
        alike = [key for key in self.parameters if key.lower() == name.lower()]
        if len(alike) > 1:
            alike = [key for key in alike if key == name]
        if not alike:
            return default
        value = self.asked_parameters[name] = self.parameters[alike[0]]
        where = self.where(f"parameters.{alike[0]}")
        if math.isnan(value):
            raise InputError(f"{where}: only the width of a UFO model's particle can be auto")
        if positive and value <= 0:
            raise InputError(f"{where}: must be above 0, not {value:g}")
        return value

    def every_parameter(self) -> Mapping[str, float]:
        """All of the card's parameters, for a model that checks their names itself."""
        self.asked_parameters.update(self.parameters)
        return self.parameters

    def mixing_word(self, name: str, words: Collection[str]) -> str | None:
        """The one of these words that the card's `mixing` has under this name, or None if it has none."""
        self.asked_mixings[name] = words
        if name not in self.mixing:
            word = self.mixing.get(ANY_MIXING, "").lower()
            return word if word in words else None
        word = self.mixing[name].lower()
        if word not in words:
            expected = f"expected {' or '.join(words)}, not {excerpt(word)}{suggestion(word, words)}"
            raise InputError(f"{self.where(f'mixing.{name}')}: {expected}")
        return word

    def mixing_angle(self, name: str, angles: Mapping[str, float]) -> float | None:
        """As `mixing_word`, for a mixing that the card gives as an angle in degrees or as the name of one."""
        self.asked_mixings[name] = angles
        if (degrees := parse_number(self.mixing.get(name, ""))) is not None:
            return degrees
        word = self.mixing_word(name, angles)
        return angles[word] if word else None

    def entry(self, block: str, *index: int, default: float, positive: bool = False) -> float:
        """An entry of the SLHA file, or else the default."""
        value = self.slha.get(block, *index)
        if value is not None and positive and value <= 0:
            raise InputError(f"{self.locate(block, *index)}: must be above 0, not {value:g}")
        return default if value is None else value

    def mass(self, pid: int, default: float) -> float:
        """A mass from the card's `masses`, or else from the file's MASS block, or else the default."""
        return self.entry("MASS", pid, default=default)

    def locate(self, block: str, *index: int) -> str:
        """The place of an SLHA block or entry, for messages."""
        if block.upper() == "MASS" and index and index[0] in self.card_masses:
            return self.card_masses[index[0]]
        found = self.slha.block(block)
        line = f":{found.lines.get(index, found.line)}" if found else ""
        return " ".join([f"{self.slha.source}{line}: {block.upper()}", *map(str, index)])

    def refuse_unused(self, model_name: str) -> None:
        """Refuse any parameter or mixing of the card that the model never asked for."""
        for key, word in self.mixing.items():
            words = set[str]().union(*self.asked_mixings.values())
            given, known = (word.lower(), words) if key == ANY_MIXING else (key, set(self.asked_mixings))
            if given not in known:
                hint = f"; it has {', '.join(sorted(known))}" if known else ""
                raise InputError(f"{self.where('mixing')}: the model {model_name} has no mixing {excerpt(given)}{hint}")
        for key in self.parameters:
            twins = [other for other in self.parameters if other != key and other.lower() == key.lower()]
            if key in self.asked_parameters or (not twins and key.lower() in map(str.lower, self.asked_parameters)):
                continue
            where = self.where(f"parameters.{key}")
            if twins:
                raise InputError(f"{where}: is also given as '{twins[0]}'")
            hint = suggestion(key, self.asked_parameters)
            if not hint and 0 < len(self.asked_parameters) <= 12:
                hint = f"; it has {', '.join(sorted(self.asked_parameters))}"
            raise InputError(f"{where}: the model {model_name} has no parameter '{key}'{hint}")
