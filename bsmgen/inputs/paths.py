"""Finding the model and the spectrum that a card names."""

import logging
import os
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from bsmgen import resources
from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.ufo_files import archive_stem, models_in

log = logging.getLogger(__name__)

MODEL_FOLDERS = "BSMGEN_MODELS"
# Before a name that a built-in model has too, this asks for the UFO model: ufo-sm, ufo-RS.
UFO_PREFIX = "ufo-"

# The installed package that holds one of MadGraph's models, and the name of its folder in MadGraph.
_PACKAGED = {"ufo_sm": "sm", "ufo_mssm": "MSSM_SLHA2"}
_SEARCHED_SIZE = 20_000_000  # bytes; a larger archive is opened only if it is named


def find_model(name: str, folder: Path, where: str) -> str:
    """A built-in name in lower case, or else the absolute path of a model: a file, a folder or a part of an archive."""
    builtin = resources.builtin_models()
    if name.lower() in builtin:
        if _existing(f"{name}/vertices.py", folder):
            log.warning(f"{where}: '{name}' is the built-in model; write ./{name} for the UFO folder of that name")
        return name.lower()
    if path := _existing(name, folder) or resources.card_models().get(name) or find_ufo(name, folder):
        return str(path)
    folders = _model_folders(folder)
    known = [*builtin, *(found.parent.name for place in folders for found in place.glob("*/vertices.py"))]
    others = f" or in ${MODEL_FOLDERS}" if len(folders) > 1 else ""
    advice = f"; put the UFO folder or its archive beside the card, or in a folder that ${MODEL_FOLDERS} lists"
    raise InputError(
        f"{where}: '{name}' is neither a built-in model ({', '.join(builtin)}) nor a file or folder in {folder}{others}"
        + (advice if "/" not in name and not name.endswith(".py") else "")
        + suggestion(name, known)
    )


def find_ufo(name: str, folder: Path) -> Path | None:
    """The UFO model of this name in `folder`, in the folders of $BSMGEN_MODELS, or in an installed package."""
    if "/" in name.rstrip("/"):
        inside_archive = (_existing(str(part), folder) for part in Path(name).parents if archive_stem(part))
        return Path(os.path.realpath(folder / os.path.expanduser(name))) if any(inside_archive) else None  # noqa: PTH111
    package = next((p for p, own in _PACKAGED.items() if name.lower().replace("-", "_") in (p, own.lower())), "")
    folders = _model_folders(folder)
    for wanted in dict.fromkeys([name, _PACKAGED.get(package, name.removeprefix(UFO_PREFIX))]):
        for place in folders:
            if _existing(f"{wanted}/vertices.py", place) or (archive_stem(Path(wanted)) and _existing(wanted, place)):
                return place / wanted
        if found := _in_archives(wanted, folders, by_content=not package):
            return found
    spec = find_spec(package) if package else None
    return Path(spec.origin).parent if spec and spec.origin else None


def _model_folders(folder: Path) -> list[Path]:
    listed = os.environ.get(MODEL_FOLDERS, "").split(os.pathsep)
    return [folder, *(Path(os.path.realpath(os.path.expanduser(part))) for part in listed if part)]  # noqa: PTH111


def _in_archives(name: str, folders: list[Path], by_content: bool) -> Path | None:
    """An archive that is named after the model comes first. Published ones often hold it under another name."""
    archives = [file for place in folders for file in sorted(place.glob("*")) if archive_stem(file) and file.is_file()]
    for archive in archives:
        if archive_stem(archive).lower() == name.lower():
            return next((model for model in models_in(archive) if model.name == name), archive)
    for archive in archives if by_content else ():
        with suppress(InputError):
            if archive.stat().st_size < _SEARCHED_SIZE and (found := [m for m in models_in(archive) if m.name == name]):
                return found[0]
    return None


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
