"""MadSpin's decays, as limits on our automatic decays where that says the same, and otherwise as decay chains."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from bsmgen.inputs.process_line import ProcessLine, parse_process
from bsmgen.inputs.text import excerpt
from bsmgen.madgraph.lines import PLACEHOLDER, Line, boolean, number
from bsmgen.madgraph.multiparticles import EVERYTHING, Multiparticles, usual_name, with_word_replaced
from bsmgen.madgraph.request import Request

# What MadSpin does when it is switched on without a card.
_DEFAULT_DECAYS = ("t > w+ b, w+ > all all", "t~ > w- b~, w- > all all", "w+ > all all", "w- > all all", "z > all all")

# The settings that we follow, and those that steer only MadSpin's own work.
_SETTINGS = re.compile(r"spinmode|bw_cut|onlyhelicity|ms_dir|curr_dir|seed|use_old_dir|nb_\w+|max_\w+|nevents_for_\w+")


def read_madspin_card(lines: list[Line], request: Request) -> None:
    request.decays.clear()
    request.has_madspin_card = True
    request.switches.setdefault("madspin", "on")
    follow_madspin_lines(lines, request)


def follow_madspin_lines(lines: list[Line], request: Request) -> None:
    for line in lines:
        command, *words = line.text.replace("=", " ", line.text.lower().startswith("set ")).split()
        match command.lower(), words:
            case "decay", _:
                add_decay(line, request)
            case "define", _:
                _define(line, request)
            case "set", [key, *value] if _SETTINGS.fullmatch(key.lower()):
                request.madspin[key.lower()] = Line(" ".join(value), line.where)
            case "import", ["model", *_]:
                raise line.error("the decays cannot take another model than the production")
            case "import" | "launch" | "save", _:
                pass
            case _ if PLACEHOLDER.search(line.text):
                raise line.unfilled()
            case _:
                request.note(line, f"{excerpt(line.text)} is not understood, and is left out")


def add_decay(line: Line, request: Request) -> None:
    if ">" not in line.text:
        raise line.error(f"{excerpt(line.text)} is not a decay; if the card is a template, fill it in first")
    request.decays.append(_decay(_with_renamed_groups(line.text.partition(" ")[2], request), line.where))


def decay_settings(request: Request) -> dict[str, Any]:
    """The card's `decays`. Where MadSpin's decays need chains, these are added to the request's processes."""
    decays, settings = _asked_decays(request), dict[str, Any]()
    window, has_chains = request.run.number("bwcutoff"), any(line.decays for line in request.processes)
    if not decays:
        settings["particles"] = "none"
    elif (modes := _as_modes(decays, request)) is not None:
        settings["particles"] = list({_unsigned(usual_name(name)): name for name in reversed(modes)}.values())[::-1]
        if lines := [f"{name} > {products}" for name, listed in modes.items() for products in listed if products]:
            settings["modes"] = list(dict.fromkeys(lines))
    else:
        settings["particles"] = "none"
        request.processes = [_with_chains(process, decays, request.groups) for process in request.processes]
        request.notes.append(
            f"{decays[0].where}: MadSpin's decays are written as chains, so the cross section lacks the part of each "
            "resonance that is outside decays.window (2.1% at 15 widths)"
        )
    if decays:
        mode, cut = request.madspin.get("spinmode"), request.madspin.get("bw_cut")
        if mode and mode.text.lower() == "none":
            settings["spin_correlations"] = False
        # One window serves both kinds of decay, and that of the process's own chains matters more.
        if cut and number(cut) > 0 and not has_chains:
            window = number(cut)
        if mode and mode.text.lower() in ("none", "onshell"):
            request.note(mode, "decaying particles get a Breit-Wigner mass; `decays.off_shell: false` turns that off")
    return settings | {"widths": "file"} | ({"window": window} if window != 15 else {})


def _define(line: Line, request: Request) -> None:
    """A group that the process lines or the cuts use keeps its meaning there, so MadSpin's gets another name."""
    name, _, members = line.text.replace("=", " ").partition(" ")[2].strip().partition(" ")
    members = _with_renamed_groups(members, request)
    used = {word.text.lower() for process in request.processes for word in process.words()}
    if name.lower() in used | {"p", "j"} and request.groups.group(name):
        request.renamed_groups[name.lower()] = f"{name}_decay"
    request.groups.define(line._replace(text=f"define {request.renamed_groups.get(name.lower(), name)} {members}"))


def _with_renamed_groups(text: str, request: Request) -> str:
    for name, renamed in request.renamed_groups.items():
        text = with_word_replaced(text, name, renamed)
    return text


def _decay(text: str, where: str) -> ProcessLine:
    """A decay is parsed as the chain of a process, whose grammar it shares."""
    return replace(parse_process(f"p p > x, ({text})", where).decays[0], text=text)


def _asked_decays(request: Request) -> list[ProcessLine]:
    """The `decay` lines whose parent comes out of a process."""
    groups, decays = request.groups, list(request.decays)
    only_helicity = request.madspin.get("onlyhelicity")
    is_on = request.switches.get("madspin", "on" if decays else "off") != "off"
    if not is_on or (only_helicity and boolean(only_helicity)):
        return []
    if request.switches.get("madspin", "on") != "on":
        request.madspin.setdefault("spinmode", Line(request.switches["madspin"], "the switch madspin"))
    if not request.has_madspin_card:
        own = {kind for decay in decays for kind in _parents(decay, groups)}
        defaults = (_decay(text, "MadSpin's default") for text in _DEFAULT_DECAYS)
        decays += [decay for decay in defaults if not own & _parents(decay, groups)]
    final = groups.final_kinds(request.processes)
    return [decay for decay in decays if final & _parents(decay, groups)]


def _parents(decay: ProcessLine, groups: Multiparticles) -> frozenset[str]:
    return groups.kinds(decay.incoming[0].text)


def _as_modes(decays: list[ProcessLine], request: Request) -> dict[str, list[str]] | None:
    """The products that each parent may have; an empty text allows all.

    None unless each particle decays alike wherever it occurs, to two bodies, and its antiparticle decays too.
    """
    groups = request.groups
    fates: dict[str, set[frozenset[str]]] = defaultdict(set)
    modes: dict[str, list[str]] = defaultdict(list)

    def meet(kinds: Iterable[str], choices: Sequence[ProcessLine]) -> None:
        for kind in kinds:
            own = [choice for choice in choices if kind in _parents(choice, groups)]
            fates[kind].add(frozenset(_products(choice, groups).lower() for choice in own))
        for choice in choices:
            modes[choice.incoming[0].text].append(_products(choice, groups))
            meet({kind for leg in choice.outgoing for kind in groups.kinds(leg.text)}, choice.decays)

    meet(groups.final_kinds(request.processes), decays)
    decaying = {_unsigned(kind) for kind, ways in fates.items() if any(ways)}
    is_alike = all(len(ways) == 1 and all(ways) for kind, ways in fates.items() if _unsigned(kind) in decaying)
    parts = [part for decay in decays for part in decay.parts()]
    is_plain = all(len(part.outgoing) == 2 and not _has_choices(part) for part in parts)
    # A particle without lines of its own would get the conjugates of its antiparticle's.
    is_mixed = any("" in modes[a] and any(modes[b]) for a in modes for b in modes if _unsigned(a) == _unsigned(b))
    return modes if is_alike and is_plain and not is_mixed else None


def _products(decay: ProcessLine, groups: Multiparticles) -> str:
    words = [leg.text for leg in decay.outgoing]
    return "" if all(groups.kinds(word) == {EVERYTHING} for word in words) else " ".join(words)


def _has_choices(part: ProcessLine) -> bool:
    choices = (part.required, part.forbidden, part.not_in_s_channel, part.vetoed, part.limits)
    return any(choices) or any(leg.polarisation for leg in part.outgoing)


def _unsigned(name: str) -> str:
    """The part of a name that a particle shares with its antiparticle."""
    return re.sub(r"(~|bar|[-+]+)$", "", name.lower())


def _with_chains(process: ProcessLine, decays: list[ProcessLine], groups: Multiparticles) -> ProcessLine:
    own = [decay for decay in decays if groups.most(process, _parents(decay, groups))]
    for decay in own:
        if any(groups.most(inner, _parents(decay, groups)) for inner in process.decays):
            raise Line("", decay.where).error("this decay is of a chain's product; write it into the chain itself")
    text = ", ".join([re.sub(r" ?@ ?[0-9]+", "", process.text), *(f"({decay.text})" for decay in own)])
    return parse_process(text if process.process_id is None else f"{text} @{process.process_id}", process.where)
