"""From MadGraph's files to the text of a run card."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs import document, values
from bsmgen.inputs.paths import UFO_PREFIX, find_ufo
from bsmgen.inputs.settings.card import Card
from bsmgen.madgraph import beams
from bsmgen.madgraph.card_text import card_text
from bsmgen.madgraph.cuts import cut_settings
from bsmgen.madgraph.gathering import gathered
from bsmgen.madgraph.lines import PLACEHOLDER
from bsmgen.madgraph.madspin import decay_settings, with_word_replaced
from bsmgen.madgraph.multiparticles import EVERYTHING, LEPTON_GROUPS, partons, usual_names
from bsmgen.madgraph.request import Request
from bsmgen.resources import builtin_models

_KEYWORDS = ("all", "any", "none")  # which cannot name a group in our card


class Imported(NamedTuple):
    """The card, what it only approximates, and the text of each further file that it needs."""

    text: str
    notes: list[str]
    files: dict[Path, str]


def import_cards(paths: Sequence[Path], output: Path) -> Imported:
    """The card that is to be saved as `output`, from MadGraph's files in any order."""
    request, files = gathered(paths), {}
    folder = Path(os.path.realpath(output)).parent if str(output) != "-" else Path.cwd()
    _check_run_card(request)
    model = _model(request, folder)
    if isinstance(request.param_card, str):
        path = folder / f"{output.stem.strip('-') or 'card'}_param_card.dat"
        files[path], model["slha"] = request.param_card, path.name
    elif request.param_card:
        model["slha"] = _relative(request.param_card, folder)
    if request.parameters:
        model["parameters"] = request.parameters
    if request.parameters or request.points:
        model["invalid_parameters"] = "warn"
    card = {key: value for key, value in {"model": model, **_run(request, folder)}.items() if value}
    notes = list(dict.fromkeys(request.notes))
    text = card_text(card, [path.name for path in paths], notes)
    try:
        values.read_settings(Card, document.from_yaml(text, "card"))
    except InputError as error:
        raise InputError(f"{paths[0]}: these cards cannot be written as a run card: {error}") from None
    return Imported(text, notes, files)


def _run(request: Request, folder: Path) -> dict[str, Any]:
    run = request.run
    beam_settings, scale = beams.beam_settings(request, folder), beams.scale_setting(request)
    merging = beams.merging_scale(request)
    cuts, final_cuts = cut_settings(request, merging is not None)
    decays, shower = decay_settings(request), beams.shower_settings(request, merging)
    if final_cuts and (decays["particles"] != "none" or request.decays):
        request.note(
            run["cut_decays"], "`filter` also meets the products of MadSpin's decays, which MadGraph's cuts do not"
        )
    words = [word for line in request.processes for leg in line.words() for word in request.groups.repeated(leg.text)]
    for text in (*cuts, *final_cuts, *decays.get("modes", ())):
        words += text.replace("ht_min", "j").replace("ht_max", "j").split()
    groups = _groups(request, words + (decays["particles"] if decays["particles"] != "none" else []))
    if flavours := _plain_flavours(request, groups):
        groups = {name: members for name, members in groups.items() if name.lower() not in ("p", "j")}
        beam_settings |= {"flavours": flavours}
    processes = [line.text for line in request.processes]
    for keyword in [name for name in groups if name.lower() in _KEYWORDS]:
        members = groups.pop(keyword)
        name = EVERYTHING if members == [EVERYTHING] else f"{keyword}_"
        groups |= {name: members} if name != EVERYTHING else {}
        for texts in (processes, decays.get("modes", [])):
            texts[:] = [with_word_replaced(text, keyword, name) for text in texts]
    has_pdf = bool({*beam_settings["particles"]} & {*beams.HADRONS.values()})
    variations = {
        "scale": has_pdf and run.flag("use_syst"),
        "points": {} if request.is_off("reweight") else request.points,
    }
    return {
        "beams": beam_settings,
        "groups": groups,
        "processes": processes,
        "orders": "leading",
        "scale": None if scale == "auto" else scale,
        "cuts": cuts,
        "filter": final_cuts,
        "decays": decays,
        "shower": shower,
        "events": round(run.number("nevents")) or 10_000,
        "seed": max(round(run.number("iseed")), 0),
        "output": "events.hepmc" if shower else "events.lhe",
        "variations": {key: value for key, value in variations.items() if value},
    }


def _check_run_card(request: Request) -> None:
    run = request.run
    for line in run.unknown:
        request.note(line, f"'{line.text}' is no key of a run card at leading order, and is left out")
    if run.word("custom_fcts").strip("[]"):
        raise run["custom_fcts"].error("bsmgen cannot use Fortran; write cuts under `cuts` or `filter` in the card")
    if run.word("boost_event") != "false":
        raise run["boost_event"].error("events cannot be boosted to another frame")
    is_polarised = any(leg.polarisation for line in request.processes for p in line.parts() for leg in p.outgoing)
    if is_polarised and run.word("me_frame").strip("[]").replace(",", " ").split() != ["1", "2"]:
        raise run["me_frame"].error("polarisations can be defined only in the rest frame of the two partons")
    if run.word("bias_module") not in ("none", ""):
        request.note(run["bias_module"], "the events are unweighted, without this bias")


def _model(request: Request, folder: Path) -> dict[str, Any]:
    """`M-x` is the model M with the restriction x, unless a model of that whole name is at hand."""
    if PLACEHOLDER.search(request.model.text):
        raise request.model.unfilled()
    whole = request.model.text.rstrip("/")
    start, hyphen, restriction = whole.rpartition("-")
    if not start or "/" in restriction or _located(whole, request, folder):
        start, hyphen, restriction = whole, "", "default"
    name = _located(start.rstrip("/"), request, folder) or _ufo_name(Path(start).name)
    return {"name": name} | (
        {} if hyphen and restriction == "full" else {"restriction": _restriction(restriction, request)}
    )


def _restriction(name: str, request: Request) -> str:
    """The path of a restriction card that comes with the cards, or else the name of the model's own."""
    card = request.restriction_card or request.folder / f"restrict_{name}.dat"
    if card.name != f"restrict_{name}.dat":
        raise request.model.error(f"this line asks for restrict_{name}.dat, not for {card}")
    return os.path.realpath(card) if os.path.isfile(card) else name  # noqa: PTH113 (must not raise)


def _ufo_name(name: str) -> str:
    return UFO_PREFIX + name if name.lower() in builtin_models() else name


def _located(written: str, request: Request, folder: Path) -> str | None:
    """How the card can name a model that is at hand: by its bare name if that finds it, or else by its path."""
    place = request.folder / os.path.expanduser(written)  # noqa: PTH111 (must not raise)
    name = _ufo_name(Path(written).name)
    from_card = find_ufo(name, folder)
    found = place if os.path.isfile(place / "vertices.py") else from_card or find_ufo(name, request.folder)  # noqa: PTH113
    if found is None:
        return None
    return (
        name if from_card and os.path.realpath(found) == os.path.realpath(from_card) else _relative(found, folder, "./")
    )


def _relative(path: Path, folder: Path, prefix: str = "") -> str:
    """A path within the card's folder is relative, so that the two can move together."""
    path = Path(os.path.realpath(path.parent), path.name)
    return prefix + str(path.relative_to(folder)) if path.is_relative_to(folder) else str(path)


def _groups(request: Request, words: list[str]) -> dict[str, list[str]]:
    """The groups among these words, but for those that our card has anyway."""
    names = dict.fromkeys(filter(None, map(request.groups.group, words)))
    groups = {name: request.groups.expanded([name]) for name in names}
    return {name: members for name, members in groups.items() if usual_names(members) != {*LEPTON_GROUPS.get(name, ())}}


def _plain_flavours(request: Request, groups: dict[str, list[str]]) -> int | None:
    """The number of flavours that gives p and j their members, if there is one and it leaves out no incoming quark."""
    used = {usual_names(members) for name, members in groups.items() if name.lower() in ("p", "j")}
    incoming = {kind for line in request.processes for leg in line.incoming for kind in request.groups.kinds(leg.text)}
    for flavours in (4, 5):
        if used == {frozenset(partons(flavours))} and incoming <= {*partons(flavours)}:
            return flavours
    return None
