"""From MadGraph's files to the text of a run card."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs import document, values
from bsmgen.inputs.settings.card import Card
from bsmgen.madgraph import beams
from bsmgen.madgraph.card_groups import add_groups
from bsmgen.madgraph.card_text import card_text
from bsmgen.madgraph.cuts import cut_settings
from bsmgen.madgraph.gathering import gathered
from bsmgen.madgraph.madspin import decay_settings
from bsmgen.madgraph.model_settings import model_settings
from bsmgen.madgraph.request import Request


class Imported(NamedTuple):
    """The card, what it only approximates, and the text of each further file that it needs."""

    text: str
    notes: list[str]
    files: dict[Path, str]


def import_cards(paths: Sequence[Path], output: Path) -> Imported:
    """The card that is to be saved as `output`, from MadGraph's files in any order."""
    request = gathered(paths)
    _check_run_card(request)
    folder = Path(os.path.realpath(output)).parent if str(output) != "-" else Path.cwd()
    files, param_card = {}, request.param_card
    if isinstance(param_card, str):
        files = {folder / f"{output.stem.strip('-') or 'card'}_param_card.dat": param_card}
        (param_card,) = files
    card = {"model": model_settings(request, folder, param_card), **_run(request, folder)}
    add_groups(card, request)
    notes = list(dict.fromkeys(request.notes))
    text = card_text({key: value for key, value in card.items() if value}, [path.name for path in paths], notes)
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
        request.note(run["cut_decays"], "unlike MadGraph's cuts, `filter` also meets the products of MadSpin's decays")
    has_pdf = bool({*beam_settings["particles"]} & {*beams.HADRONS.values()})
    variations = {
        "scale": has_pdf and run.flag("use_syst"),
        "points": {} if request.is_off("reweight") else request.points,
    }
    return {
        "beams": beam_settings,
        "groups": {},
        "processes": [line.text for line in request.processes],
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
