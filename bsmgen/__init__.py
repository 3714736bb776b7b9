"""Spin-correlated collider events for physics beyond the Standard Model.

These names are the public API (docs/python.md). Each is imported when it is first used, so the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bsmgen.errors import BsmgenError, InputError
from bsmgen.version import VERSION

if TYPE_CHECKING:
    from bsmgen.api.matrix_elements import matrix_elements
    from bsmgen.api.results import cross_sections, decay_tables, iter_batches, iter_events, spectrum
    from bsmgen.jobs.merging import merge
    from bsmgen.jobs.prepared_file import load_prepared, prepare
    from bsmgen.jobs.runner import run
    from bsmgen.jobs.sources import load_card
    from bsmgen.model.inputs import ModelInputs
    from bsmgen.model.model import Model
    from bsmgen.model.particle import Particle
    from bsmgen.model.vertex import Term, Vertex

__version__ = VERSION

_MODULES = {
    "api.results": ("cross_sections", "decay_tables", "iter_batches", "iter_events", "spectrum"),
    "api.matrix_elements": ("matrix_elements",),
    "jobs.merging": ("merge",),
    "jobs.prepared_file": ("load_prepared", "prepare"),
    "jobs.runner": ("run",),
    "jobs.sources": ("load_card",),
    "model.inputs": ("ModelInputs",),
    "model.model": ("Model",),
    "model.particle": ("Particle",),
    "model.vertex": ("Term", "Vertex"),
}

__all__ = [
    "BsmgenError",
    "InputError",
    "Model",
    "ModelInputs",
    "Particle",
    "Term",
    "Vertex",
    "cross_sections",
    "decay_tables",
    "iter_batches",
    "iter_events",
    "load_card",
    "load_prepared",
    "matrix_elements",
    "merge",
    "prepare",
    "run",
    "spectrum",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"bsmgen.{module}"), name)
        raise AttributeError(f"module 'bsmgen' has no attribute '{name}'")
