"""A user's model file: running it, and turning its faults into messages that name the line."""

import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from bsmgen.errors import BsmgenError, InputError
from bsmgen.inputs.text import read_text
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.vertex import Vertex

Builder = Callable[[ModelInputs], Model]

MODEL_FILE_LIMIT = 20_000_000


def file_builder(path: Path) -> Builder:
    source = read_text(path, MODEL_FILE_LIMIT)
    module = ModuleType(f"bsmgen_model_file_{path.stem}")
    module.__file__ = str(path)
    # Dataclasses look their module up by name.
    sys.modules[module.__name__] = module
    with _blaming(path):
        exec(compile(source, str(path), "exec"), vars(module))
    if not callable(getattr(module, "build", None)):
        raise InputError(f"{path}: a model file must define a function build(inputs) that returns a Model")

    def build(inputs: ModelInputs) -> Model:
        with _blaming(path):
            model = module.build(inputs)
            if not isinstance(model, Model):
                raise TypeError(f"build must return a Model, not {type(model).__name__}")
            model = replace(model, particles=tuple(model.particles), vertices=tuple(model.vertices))
            _check_contents(model)
        return model

    return build


def _check_contents(model: Model) -> None:
    states = [state for particle in model.particles for state in dict.fromkeys((particle, particle.anti))]
    for kind, labels in (("PDG code", [p.pid for p in states]), ("name", [p.name for p in states])):
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise ValueError(f"two particles have the {kind} {repeated[0]}")
    for vertex in model.vertices:
        if not isinstance(vertex, Vertex):
            raise TypeError(f"a {type(vertex).__name__} is among the vertices; unpack it with * or `yield from`")
        for particle in vertex.particles:
            if model.by_pid.get(particle.pid) != particle:
                raise ValueError(f"{particle}, of the vertex {vertex}, is not among the model's particles")


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turn an exception into bad input, at the last line of the model file that ran."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, cause = [error.lineno], error.msg
        place = f"{path}:{lines[-1]}" if lines else path
        kind = "" if isinstance(error, BsmgenError) else f" {type(error).__name__}:"
        raise InputError(f"{place}:{kind} {cause}") from error
