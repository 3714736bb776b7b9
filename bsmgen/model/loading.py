"""From a card's `model` section to a `Model`.

A model is a module with a function `build(inputs: ModelInputs) -> Model`, or a UFO folder. A built-in module whose
rules are slow to make also has `outline(inputs)`, which gives only the particles and groups.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from bsmgen.errors import InputError, without_warnings
from bsmgen.inputs.settings.model import ModelSettings
from bsmgen.inputs.slha import Slha, checked, parse_slha, read_slha
from bsmgen.inputs.ufo_files import is_ufo
from bsmgen.model.declared import with_declared_particles
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import LAST_STANDARD_CODE, Model
from bsmgen.model.model_files import Builder, file_builder
from bsmgen.model.overrides import Chosen, chosen_masses, with_mass
from bsmgen.model.particle import Particle
from bsmgen.resources import builtin_models

log = logging.getLogger(__name__)


def load_model(settings: ModelSettings) -> Model:
    """Build the model at the card's parameters and masses."""
    loader = _Loader(settings)
    # Only a model knows the names of its particles and the signs of their masses.
    masses = chosen_masses(loader.outline(), settings) if settings.masses else {}
    inputs = loader.inputs(masses)
    model = loader.build(inputs)
    # A model need not read a mass from the MASS block. It may have a parameter for it, or a number in its code.
    for particle, chosen in masses.items():
        if not _has_mass(model, particle, chosen):
            model, inputs = loader.through_parameter(model, inputs, particle, chosen)
    for particle, chosen in masses.items():
        if not _has_mass(model, particle, chosen):
            model = loader.by_force(model, particle, chosen)
    return model


class _Loader:
    def __init__(self, settings: ModelSettings) -> None:
        self._settings = settings
        path, is_builtin = Path(settings.name), settings.name in builtin_models()
        self._is_ufo = not is_builtin and is_ufo(path)
        self._is_users_file = not is_builtin and not self._is_ufo
        if settings.restriction and not self._is_ufo:
            raise InputError(f"{settings.where('restriction')}: only a UFO model has restriction cards")
        self._build: Builder
        if is_builtin:
            module = import_module(f"bsmgen.models.{settings.name}")
            self._build, self._outline = module.build, getattr(module, "outline", module.build)
        elif self._is_ufo:
            self._build = self._outline = partial(import_module("bsmgen.model.ufo.load").build_ufo, path)
        else:
            self._build = self._outline = file_builder(path)
        self._file = _spectrum(settings)

    def inputs(self, masses: Mapping[Particle, Chosen], are_masses_to_come: bool = False) -> ModelInputs:
        settings = self._settings
        return ModelInputs(
            slha=self._file.with_entries({"MASS": {(abs(p.pid),): chosen.value for p, chosen in masses.items()}}),
            running=settings.couplings == "running",
            parameters=settings.parameters,
            restriction=settings.restriction,
            where=settings.where,
            card_masses={abs(particle.pid): chosen.where for particle, chosen in masses.items()},
            mixing=settings.mixing,
            file=self._file,
            strict=settings.invalid_parameters == "refuse",
            are_masses_to_come=are_masses_to_come,
        )

    def outline(self) -> Model:
        with without_warnings():
            return self._run(self._outline, self.inputs({}, are_masses_to_come=True))

    def build(self, inputs: ModelInputs) -> Model:
        model = self._run(self._build, inputs)
        inputs.refuse_unused(model.name)
        vertices = tuple(vertex for vertex in model.vertices if vertex.terms or vertex.unsupported)
        return replace(model, vertices=vertices, slha=model.slha or (inputs.slha if inputs.slha.text else None))

    def through_parameter(
        self, model: Model, inputs: ModelInputs, particle: Particle, chosen: Chosen
    ) -> tuple[Model, ModelInputs]:
        """Set the parameter that is this particle's mass, if there is one, so that the couplings follow."""
        kept = model.by_pid.get(particle.pid, particle).signed_mass
        # A mass of 0 is no clue: an effective theory has hundreds of parameters that are 0.
        for name in [name for name, value in inputs.asked_parameters.items() if kept and math.isclose(value, kept)]:
            others = {key: value for key, value in inputs.parameters.items() if key.lower() != name.lower()}
            trial = replace(inputs, parameters=others | {name: chosen.value}, asked_parameters={})
            with without_warnings():
                rebuilt = self.build(trial)
            if _has_mass(rebuilt, particle, chosen):
                if len(others) < len(inputs.parameters):
                    log.warning(f"{chosen.where}: takes the place of the parameter {name}, which was {kept:g}")
                else:
                    log.info(f"{chosen.where}: sets the parameter {name}")
                return rebuilt, trial
        return model, inputs

    def by_force(self, model: Model, particle: Particle, chosen: Chosen) -> Model:
        """Change a mass that a user's file has fixed. That cannot be done where it changes the number of states."""
        kept = model.by_pid.get(particle.pid, particle)
        is_new = particle.pid in model.by_pid and abs(particle.pid) > LAST_STANDARD_CODE
        keeps_states = kept.states == replace(kept, signed_mass=chosen.value).states
        if not (self._is_users_file and is_new and keeps_states):
            raise InputError(
                f"{chosen.where}: cannot be set: the model {model.name} fixes the mass of {particle} at "
                f"{kept.signed_mass:g} GeV, or derives it from other parameters"
            )
        log.warning(
            f"{chosen.where}: the model file fixes this mass at {kept.signed_mass:g} GeV. It is changed, but a "
            f"coupling that the file computes from it is not; read it with inputs.mass({particle.pid}, default)"
        )
        return with_mass(model, kept, chosen.value)

    def _run(self, build: Builder, inputs: ModelInputs) -> Model:
        try:
            model = build(inputs)
        except ArithmeticError as error:
            place = self._settings.slha or self._settings.where("name")
            raise InputError(f"{place}: a mass or parameter is out of range") from error
        return with_declared_particles(model, inputs, only_in_decays=self._is_ufo)


def _spectrum(settings: ModelSettings) -> Slha:
    if settings.slha_text:
        return checked(parse_slha(settings.slha_text, "model.slha"))
    return read_slha(settings.slha) if settings.slha else Slha.empty()


def _has_mass(model: Model, particle: Particle, chosen: Chosen) -> bool:
    return particle.pid in model.by_pid and math.isclose(model.by_pid[particle.pid].mass, abs(chosen.value))
