"""The card's `shower`."""

from dataclasses import dataclass

from bsmgen.inputs.document import Node
from bsmgen.inputs.values import Number, keyword, line, many, section, setting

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


class Shower(str):
    """The name of the shower, `none` or `pythia8`, with its other keys as attributes."""

    settings: tuple[PythiaLine, ...] = ()
    merging_scale: float | None = None


NO_SHOWER = Shower("none")


def read_shower(node: Node) -> Shower:
    keys = section(_Keys)(node) if isinstance(node.value, dict) else _Keys(_NAME(node))
    if keys.name == NO_SHOWER and keys.settings:
        raise node.error("has settings that would do nothing, since its name is none")
    shower = Shower(keys.name)
    shower.settings, shower.merging_scale = keys.settings, keys.merging_scale
    return shower
