"""The card's `variations`."""

from dataclasses import dataclass

from bsmgen.inputs.values import (
    boolean,
    setting,
)


@dataclass(frozen=True)
class Variations:
    """Extra event weights: the seven-point variation of the scales, and the members of the PDF set."""

    scale: bool = setting(boolean, False)
    pdf: bool = setting(boolean, False)
