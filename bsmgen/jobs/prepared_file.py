"""The file of a prepared run: NumPy's npz, with its description as JSON in one of the arrays. Nothing is pickled."""

import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bsmgen.errors import InputError
from bsmgen.events.generator import EventTables
from bsmgen.events.variations import WeightVariations
from bsmgen.inputs import document
from bsmgen.inputs.card import parse_card
from bsmgen.jobs.files import check_writable, whole_file
from bsmgen.jobs.merged_cross_section import after_merging
from bsmgen.jobs.preparation import PreparedRun, Setup
from bsmgen.jobs.sources import CardSource, load_card
from bsmgen.jobs.stored_tables import LayoutError, digest, flatten, restore, stored_fingerprint
from bsmgen.jobs.version_one.migration import migrate
from bsmgen.output.run_info import RunInfo
from bsmgen.production.hard import Progress
from bsmgen.shower.settings import check_lines
from bsmgen.version import VERSION

# Raise this when a table loses or changes a field, or when the kernels read one differently. See stored_tables.py.
PREPARED_VERSION = 2

_MANIFEST = "manifest"
_FREE_KEYS = ("events", "seed", "output", "format")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, KeyError, TypeError, RuntimeError, MemoryError)


@dataclass(frozen=True)
class StoredRun:
    """A prepared run read from its file, with the settings of its card that say what to write."""

    prepared: PreparedRun
    events: int
    output: str
    format: str | None
    shower: str


def prepare(
    card: CardSource,
    output: str | Path,
    force: bool = False,
    jobs: int = 1,
    progress: Progress = lambda done, total: None,
) -> PreparedRun:
    """Integrate a card, and store all that its events need in one file."""
    check_writable(Path(output), force)
    card = load_card(card)
    if card.shower != "none":
        check_lines(card.shower.settings)
    setup = Setup(card, jobs, progress)
    prepared = after_merging(setup.prepare(), card.shower)
    described, arrays = flatten(prepared)
    contents = described | {
        "version": VERSION,
        "card": card.text,
        # Nothing here reads it, but with the card it lets a user prepare the run again.
        "slha": setup.model.slha.text if setup.model.slha else None,
    }
    manifest = {"prepared_version": PREPARED_VERSION, "sha256": digest(contents, arrays), "contents": contents}
    members: dict[str, Any] = {_MANIFEST: np.frombuffer(json.dumps(manifest).encode(), np.uint8), **arrays}
    with whole_file(Path(output)) as file:
        np.savez_compressed(file, **members)
    return prepared


def load_prepared(path: str | Path, overrides: Sequence[str] = ()) -> StoredRun:
    """Read a prepared run. The `overrides`, each KEY=VALUE, may set events, seed, output and format."""
    version, contents, arrays = _read(Path(path))
    root = document.from_yaml(contents["card"], str(path))
    for override in overrides:
        root = document.with_override(root, override)
        if (key := override.partition("=")[0].strip().lower()) not in _FREE_KEYS:
            raise InputError(
                f"--set: {key}: is fixed in the prepared run {path}, where only {', '.join(_FREE_KEYS)} can be set; "
                "prepare the card again"
            )
    # The tables stand for the model, whose files need not be on this machine.
    card = parse_card(contents["card"], source=str(path), overrides=[*overrides, "model=sm"])
    text = replace(card, text=document.to_yaml(root)).text_without("output")
    info = RunInfo.from_json(json.dumps(contents["info"]), str(path))
    try:
        if version == 1:
            tables, info = migrate(contents["tables"], arrays, info)
        else:
            tables = restore(EventTables, contents["tables"], arrays)
        variations = restore(WeightVariations, contents["variations"], arrays)
    except (LayoutError, KeyError) as error:
        raise InputError(
            f"{path}: was prepared by bsmgen {contents['version']}, whose tables this release cannot read ({error}); "
            "prepare the card again"
        ) from None
    info = replace(info, card=text, seed=card.seed, events=card.events, version=VERSION)
    prepared = PreparedRun(tables, variations, info, stored_fingerprint(contents, arrays, info))
    return StoredRun(prepared, card.events, card.output, card.format, card.shower)


def _read(path: Path) -> tuple[int, dict[str, Any], dict[str, np.ndarray]]:
    """The kernels check no bounds, so nothing is returned unless it matches its checksum."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            manifest = json.loads(archive[_MANIFEST].tobytes())
            if manifest["prepared_version"] not in range(1, PREPARED_VERSION + 1):
                raise InputError(
                    f"{path}: is a prepared run of layout {manifest['prepared_version']}, and bsmgen {VERSION} reads "
                    f"layouts up to {PREPARED_VERSION}; prepare the card again"
                )
            arrays = {name: archive[name] for name in archive.files if name != _MANIFEST}
        if digest(manifest["contents"], arrays) == manifest["sha256"]:
            return manifest["prepared_version"], manifest["contents"], arrays
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (*_DAMAGE, AttributeError, SyntaxError):
        pass
    raise InputError(f"{path}: is damaged or cut short, or is not a prepared run")
