"""Finding the model and the spectrum that a card names."""

import logging
import os
from pathlib import Path

from bsmgen import resources
from bsmgen.errors import InputError, suggestion

log = logging.getLogger(__name__)


def find_model(name: str, folder: Path, where: str) -> str:
    """A built-in name in lower case, or else the absolute path of a model file or folder."""
    builtin = resources.builtin_models()
    if name.lower() in builtin:
        if _existing(f"{name}/vertices.py", folder):
            log.warning(f"{where}: '{name}' is the built-in model; write ./{name} for the UFO folder of that name")
        return name.lower()
    if path := _existing(name, folder) or resources.card_models().get(name):
        return str(path)
    raise InputError(
        f"{where}: '{name}' is neither a built-in model ({', '.join(builtin)}) nor a file or folder in {folder}"
        + suggestion(name, builtin)
    )


def find_spectrum(name: str, folder: Path, where: str) -> Path:
    """The file relative to `folder`, or else the bundled spectrum of that name."""
    bundled = resources.bundled_spectra()
    path = _existing(name, folder) or bundled.get(name.lower())
    if path is None:
        near = suggestion(name, [*bundled, *(file.name for file in folder.glob("*.slha"))])
        raise InputError(f"{where}: '{name}' is neither a file in {folder} nor bundled ({', '.join(bundled)}){near}")
    return path


def _existing(name: str, folder: Path) -> Path | None:
    try:
        path = folder / (Path(name).expanduser() if name.startswith("~/") else name)
        # Links are kept, since /dev/stdin and the like lead nowhere once they are resolved.
        return (Path(os.path.realpath(path)) if ".." in path.parts else path) if path.exists() else None
    except (OSError, RuntimeError, ValueError):
        return None
