"""The card's `shower`."""

from dataclasses import dataclass

from bsmgen.inputs.document import Node
from bsmgen.inputs.values import Number, integer, keyword, line, many, section, setting

_NAME = keyword("none", "pythia8")


@dataclass(frozen=True)
class PythiaLine:
    """A line for Pythia's `readString`, and the start of a message about it."""

    text: str
    where: str


@dataclass(frozen=True)
class _Keys:
    name: str = setting(_NAME, "pythia8")
    # Lines that Pythia reads after ours, such as "PartonLevel:MPI = off".
    settings: tuple[PythiaLine, ...] = setting(many(line(PythiaLine)), ())
    # In GeV. Jets above it come from the process lines with extra jets, and those below it from the shower.
    merging_scale: float | None = setting(Number(least=5, most=1e6), None)
    # The trial events that give the cross section after merging. Its relative error is about 1 / sqrt(trials).
    merging_trials: int = setting(integer(100, 10**7), 10_000)


class Shower(str):
    """The name of the shower, `none` or `pythia8`, with its other keys as attributes."""

    settings: tuple[PythiaLine, ...] = ()
    merging_scale: float | None = None
    merging_trials: int = _Keys.merging_trials


NO_SHOWER = Shower("none")


def as_shower(value: str) -> Shower:
    """A script may give a shower by its bare name."""
    return value if isinstance(value, Shower) else Shower(value)


def read_shower(node: Node) -> Shower:
    keys = section(_Keys)(node) if isinstance(node.value, dict) else _Keys(_NAME(node))
    if keys.name == NO_SHOWER and keys.settings:
        raise node.error("has settings that would do nothing, since its name is none")
    shower = Shower(keys.name)
    shower.settings = keys.settings
    shower.merging_scale, shower.merging_trials = keys.merging_scale, keys.merging_trials
    return shower
