"""What a model's `build` function is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.slha import Slha


@dataclass(frozen=True)
class ModelInputs:
    """The `model` section of a card.

    `slha` is empty if there is no file, and has the card's masses as MASS entries. `running` is false for
    `couplings: tree`. `where("slha")` is the place of a key in the card, for messages, and `card_masses` that
    of each mass given there, by PDG code.
    """

    slha: Slha = field(default_factory=Slha.empty)
    running: bool = True
    parameters: Mapping[str, float] = field(default_factory=dict)
    restriction: str | None = None
    where: Callable[[str], str] = "model.{}".format
    card_masses: Mapping[int, str] = field(default_factory=dict)
    _asked: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    def parameter(self, name: str, default: float, *, positive: bool = False) -> float:
        """The card's value of a parameter, or else the default. Letter case is free where it leaves no doubt."""
        self._asked.add(name)
        alike = [key for key in self.parameters if key.lower() == name.lower()]
        if len(alike) > 1:
            alike = [key for key in alike if key == name]
        if not alike:
            return default
        value = self.parameters[alike[0]]
        if positive and value <= 0:
            raise InputError(f"{self.where(f'parameters.{alike[0]}')}: must be above 0, not {value:g}")
        return value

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
        """Refuse any parameter of the card that the model never asked for."""
        for key in self.parameters:
            twins = [other for other in self.parameters if other != key and other.lower() == key.lower()]
            if key in self._asked or (not twins and key.lower() in map(str.lower, self._asked)):
                continue
            where = self.where(f"parameters.{key}")
            if twins:
                raise InputError(f"{where}: is also given as '{twins[0]}'")
            hint = suggestion(key, self._asked)
            if not hint and 0 < len(self._asked) <= 12:
                hint = f"; it has {', '.join(sorted(self._asked))}"
            raise InputError(f"{where}: the model {model_name} has no parameter '{key}'{hint}")
