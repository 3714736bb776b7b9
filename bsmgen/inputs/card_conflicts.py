"""Settings that contradict each other or would do nothing, as far as that shows without a model."""

import re
from collections.abc import Iterator
from pathlib import Path

from bsmgen.errors import InputError
from bsmgen.inputs.settings.beams import Beams
from bsmgen.inputs.settings.card import Card
from bsmgen.inputs.settings.decays import DecaySettings
from bsmgen.inputs.settings.shower import Shower

# The key at fault and the cause.
Conflicts = Iterator[tuple[str, str]]

_HADRONS = ("p", "pbar", "p~", "2212", "-2212")
_LEAST_PDF_SCALE = 1.0  # GeV


def refuse_conflicts(card: Card) -> None:
    for key, cause in _conflicts(card):
        raise InputError(f"{card.where(key)}: {cause}")


def _conflicts(card: Card) -> Conflicts:
    is_ufo = Path(card.model.name).is_absolute() and not card.model.name.endswith(".py")
    if card.model.restriction and not is_ufo:
        yield "model.restriction", "only a UFO model has restriction cards"
    if card.model.invalid_parameters == "warn" and not is_ufo:
        yield "model.invalid_parameters", "would do nothing, since only a UFO model can go on without a parameter"
    if 2 * card.cuts.pt_min >= card.cuts.mass_max and all(len(line.outgoing) > 1 for line in card.processes):
        yield "cuts.mass_max", f"no pair this light passes cuts.pt_min ({card.cuts.pt_min:g})"
    for name in card.groups:
        if name.lower() in ("any", "all", "none") or re.fullmatch(r"[-+]?[0-9]+", name):
            yield f"groups.{name}", "a keyword or a PDG code cannot name a group"
    if card.beams:
        yield from _beam_conflicts(card, card.beams)
    yield from _decay_conflicts(card.decays)
    has_veto = any(part.vetoed for line in card.processes for part in line.parts())  # `$` acts within the window
    if not card.decays.off_shell and not has_veto and card.decays.window != DecaySettings.window:
        yield "decays.window", "would do nothing, since decays.off_shell is false"
    yield from _output_conflicts(card)


def _beam_conflicts(card: Card, beams: Beams) -> Conflicts:
    hadrons = [particle.text.lower() in _HADRONS for particle in beams.particles]
    if any(hadron and degree for hadron, degree in zip(hadrons, beams.polarisation, strict=True)):
        yield "beams.polarisation", "a hadron beam cannot be polarised"
    if all(hadrons) and beams.isr:
        yield "beams.isr", "initial-state radiation is for lepton beams"
    if not any(hadrons) and beams.pdf != type(beams).pdf:
        yield "beams.pdf", "neither beam is a hadron, so no PDF is used"
    if not any(hadrons) and card.variations.pdf:
        yield "variations.pdf", "neither beam is a hadron, so there is no PDF to vary"
    if any(hadrons) and not isinstance(card.scale, str) and card.scale < _LEAST_PDF_SCALE:
        yield "scale", f"a hadron has no parton densities below {_LEAST_PDF_SCALE:g} GeV"


def _decay_conflicts(decays: DecaySettings) -> Conflicts:
    stable = {particle.text for particle in decays.stable}
    for particle in decays.particles or ():
        if particle.text in stable:
            yield "decays.stable", f"{particle} is also listed in decays.particles"
    for mode in decays.modes:
        if decays.particles == ():
            yield "decays.modes", "would do nothing, since decays.particles is none"
        if mode.parent.text in stable:
            yield "decays.modes", f"'{mode.text}' would do nothing, since {mode.parent} is in decays.stable"


def _output_conflicts(card: Card) -> Conflicts:
    if card.shower.merging_trials != Shower.merging_trials and card.shower.merging_scale is None:
        yield "shower.merging_trials", "would do nothing without shower.merging_scale"
    suffix = re.search(r"\.(hepmc[23]?|lhe|parquet)(\.gz|\.zst)?$", card.output.lower())
    named = suffix[1] if suffix else ""
    if card.format and not card.format.startswith(named):
        yield "format", f"{card.format} contradicts the name of the output, {card.output}"
    if card.shower != "none" and (card.format or named) == "lhe":
        yield "shower", "showered events cannot be written as LHE; use a .hepmc file"
