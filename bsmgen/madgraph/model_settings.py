"""The `model` of an imported card: its name, restriction, param card and parameters."""

import os
from pathlib import Path
from typing import Any

from bsmgen.inputs.paths import UFO_PREFIX, find_ufo
from bsmgen.madgraph.lines import PLACEHOLDER
from bsmgen.madgraph.request import Request
from bsmgen.resources import builtin_models


def model_settings(request: Request, folder: Path, param_card: Path | None) -> dict[str, Any]:
    """For a card in `folder`. `M-x` is the model M with the restriction x, unless a model M-x is at hand."""
    if PLACEHOLDER.search(request.model.text):
        raise request.model.unfilled()
    whole = request.model.text.rstrip("/")
    name, _, restriction = whole.rpartition("-")
    if not name or "/" in restriction or _located(whole, request, folder):
        name, restriction = whole, "default"
    settings = {
        "name": _located(name.rstrip("/"), request, folder) or _bare_name(name),
        "restriction": restriction != "full" and _restriction(restriction, request),
        "slha": param_card and _relative(param_card, folder),
        "parameters": request.parameters,
        "invalid_parameters": (request.parameters or request.points) and "warn",
    }
    return {key: value for key, value in settings.items() if value}


def _restriction(name: str, request: Request) -> str:
    """The path of a restriction card that comes with the cards, or else the name of the model's own."""
    card = request.restriction_card or request.folder / f"restrict_{name}.dat"
    if card.name != f"restrict_{name}.dat":
        raise request.model.error(f"this line asks for restrict_{name}.dat, not for {card}")
    return os.path.realpath(card) if os.path.isfile(card) else name  # noqa: PTH113 (must not raise)


def _bare_name(written: str) -> str:
    name = Path(written).name
    return UFO_PREFIX + name if name.lower() in builtin_models() else name


def _located(written: str, request: Request, folder: Path) -> str | None:
    """How the card can name a model that is at hand: by its bare name if that finds it, or else by its path."""
    name = _bare_name(written)
    from_card = find_ufo(name, folder)
    found: Path | None = request.folder / os.path.expanduser(written)  # noqa: PTH111 (must not raise)
    if not os.path.isfile(f"{found}/vertices.py"):  # noqa: PTH113 (must not raise)
        found = from_card or find_ufo(name, request.folder)
    if found is None:
        return None
    if from_card and os.path.realpath(found) == os.path.realpath(from_card):
        return name
    return _relative(found, folder, prefix="./")


def _relative(path: Path, folder: Path, prefix: str = "") -> str:
    """A path within the card's folder is relative, so that the two can move together."""
    path = Path(os.path.realpath(path.parent), path.name)
    return prefix + str(path.relative_to(folder)) if path.is_relative_to(folder) else str(path)
