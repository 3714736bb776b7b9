"""The Standard Model in unitary gauge, with a unit CKM matrix. Other models extend it."""

from .standard_model import StandardModel, build

__all__ = ["StandardModel", "build"]
