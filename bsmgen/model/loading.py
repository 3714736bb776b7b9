"""From a card's `model` section to a `Model`.

A model is a module with a function `build(inputs: ModelInputs) -> Model`, or a UFO folder.
"""

import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from bsmgen.errors import BsmgenError, InputError, without_warnings
from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.inputs.slha import Slha, read_slha
from bsmgen.inputs.text import read_text
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex
from bsmgen.resources import builtin_models

Builder = Callable[[ModelInputs], Model]

MODEL_FILE_LIMIT = 20_000_000


def load_model(settings: ModelSettings) -> Model:
    """Build the model at the card's parameters and masses."""
    build = _builder(settings)
    slha = read_slha(settings.slha) if settings.slha else Slha.empty()
    masses: dict[Particle, tuple[float, str]] = {}
    if settings.masses:
        # Only a built model knows the names of its particles and the signs of their masses.
        with without_warnings():
            masses = _chosen_masses(_built(build, settings, slha, {}), settings)
    for particle, (mass, _) in masses.items():
        slha = slha.with_entry("MASS", abs(particle.pid), mass)
    model = _built(build, settings, slha, {abs(particle.pid): where for particle, (_, where) in masses.items()})
    for particle, (mass, where) in masses.items():
        if (kept := model.by_pid.get(particle.pid, particle).signed_mass) != mass:
            raise InputError(
                f"{where}: has no effect: the model {model.name} does not take the mass of {particle} from here "
                f"with these settings, and keeps {kept:g} GeV"
            )
    return model


def _builder(settings: ModelSettings) -> Builder:
    path = Path(settings.name)
    if settings.name not in builtin_models() and path.is_dir():
        return partial(import_module("bsmgen.model.ufo.load").build_ufo, path)
    if settings.restriction:
        raise InputError(f"{settings.where('restriction')}: only a UFO model has restriction cards")
    if settings.name in builtin_models():
        return import_module(f"bsmgen.models.{settings.name}").build
    return _file_builder(path)


def _file_builder(path: Path) -> Builder:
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


def _built(build: Builder, settings: ModelSettings, slha: Slha, card_masses: dict[int, str]) -> Model:
    inputs = ModelInputs(
        slha, settings.couplings == "running", settings.parameters, settings.restriction, settings.where, card_masses
    )
    try:
        model = build(inputs)
    except ArithmeticError as error:
        raise InputError(f"{settings.slha or settings.where('name')}: a mass or parameter is out of range") from error
    inputs.refuse_unused(model.name)
    vertices = tuple(vertex for vertex in model.vertices if vertex.terms or vertex.unsupported)
    return replace(model, vertices=vertices, slha=model.slha or (slha if slha.text else None))


def _chosen_masses(model: Model, settings: ModelSettings) -> dict[Particle, tuple[float, str]]:
    """The signed mass that the card gives to each particle, and where."""
    chosen: dict[Particle, tuple[float, str]] = {}
    for word, mass in settings.masses.items():
        particle = model.find(word.text, word.where)
        if particle in chosen or particle.anti in chosen:
            raise InputError(f"{word.where}: the mass of {particle} is given twice")
        if mass < 0 and not particle.is_fermion:
            raise InputError(f"{word.where}: only a fermion's mass can be negative")
        chosen[particle] = (-abs(mass) if particle.signed_mass < 0 else mass, word.where)
    return chosen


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
