"""The card's `shower`."""

from bsmgen.inputs.document import Node
from bsmgen.inputs.values import keyword


class Shower(str):
    """The name of the shower, `none` or `pythia8`."""


NO_SHOWER = Shower("none")


def read_shower(node: Node) -> Shower:
    return Shower(keyword("none", "pythia8")(node))
