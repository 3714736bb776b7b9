"""The subprocesses that the lines of a card name, each once and with its diagrams."""

from bsmgen.production.subprocesses.collection import find_subprocesses, single_subprocess
from bsmgen.production.subprocesses.family import Family, families
from bsmgen.production.subprocesses.names import check_names
from bsmgen.production.subprocesses.subprocess import Subprocess, chain_decays

__all__ = ["Family", "Subprocess", "chain_decays", "check_names", "families", "find_subprocesses", "single_subprocess"]
