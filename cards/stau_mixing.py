"""The model of stau-rho.yaml: the MSSM, with the parameter `stau_angle` in place of the file's STAUMIX."""

import math
from dataclasses import replace

from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.models import mssm


def build(inputs: ModelInputs) -> Model:
    inputs.slha.require("STAUMIX", 1, 1)
    angle = math.radians(inputs.parameter("stau_angle", 0.0))
    cos, sin, slha = math.cos(angle), math.sin(angle), inputs.slha
    for index, value in {(1, 1): cos, (1, 2): sin, (2, 1): -sin, (2, 2): cos}.items():
        slha = slha.with_entry("STAUMIX", index, value)
    return replace(mssm.build(replace(inputs, slha=slha)), slha=slha)
