"""What is shipped with the package: models, spectra and cards. Nothing here imports a model."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules


def builtin_models() -> tuple[str, ...]:
    """The names of the public modules and packages in `bsmgen.models`."""
    modules = iter_modules([str(_folder("bsmgen.models"))])
    return tuple(sorted(module.name for module in modules if not module.name.startswith("_")))


def bundled_spectra() -> dict[str, Path]:
    """The bundled SLHA files by file name, such as `sps1a.slha`."""
    return {path.name: path for path in sorted((_folder("bsmgen.models") / "spectra").glob("*.slha"))}


def shipped_cards() -> dict[str, Path]:
    """The shipped cards by name, such as `sps1a`."""
    return {path.stem: path for path in sorted(_folder("bsmgen.cards").glob("*.yaml"))}


def card_models() -> dict[str, Path]:
    """The model files that shipped cards name, so that a printed card runs anywhere."""
    return {path.name: path for path in _folder("bsmgen.cards").glob("[!_]*.py")}


def _folder(package: str) -> Path:
    return Path(import_module(package).__path__[0])
