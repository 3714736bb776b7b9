"""The card's `variations`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from bsmgen.inputs.document import Node
from bsmgen.inputs.settings.model import read_parameters
from bsmgen.inputs.values import boolean, children_of, keyword, setting

MAX_POINTS = 10_000

_WEIGHT_NAME = re.compile(r"[A-Za-z0-9_.+=-]{1,200}")
# What Rivet takes for the nominal weight, and how the weights for scales and PDFs begin.
_RESERVED = re.compile(r"(?i)weight|0|default|nominal|MUR=.*")


def _points(node: Node) -> dict[str, dict[str, float]]:
    points = children_of(node)
    if len(points) > MAX_POINTS:
        raise node.error(f"has more than the limit of {MAX_POINTS} points")
    for name, point in points.items():
        if not _WEIGHT_NAME.fullmatch(name):
            raise point.error("the name of a weight may have up to 200 letters, digits and the signs _ . + - =")
        if _RESERVED.fullmatch(name):
            raise point.error("other programs take this name for one of the run's own weights; choose another")
    return {name: read_parameters(point) for name, point in points.items()}


@dataclass(frozen=True)
class Variations:
    """Extra event weights."""

    # The seven-point variation of the scales, and the members of the PDF set.
    scale: bool = setting(boolean, False)
    pdf: bool = setting(boolean, False)
    # By the name of a weight, the values that it gives to some of the model's parameters.
    points: Mapping[str, Mapping[str, float]] = setting(_points, {})
    # Whether an LHE file numbers its weights, as most readers need, or gives them their names as ids.
    lhe_ids: Literal["numbers", "names"] = setting(keyword("numbers", "names"), "numbers")
