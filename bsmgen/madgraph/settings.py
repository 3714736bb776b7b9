"""The `set` lines that follow `launch`, or that fill a customizecards file."""

import re

from bsmgen.inputs.text import excerpt
from bsmgen.madgraph.lines import PLACEHOLDER, Line, number, scan
from bsmgen.madgraph.request import Parameters, Request
from bsmgen.madgraph.run_card import NLO_KEYS, NO_CUTS, is_run_card_key

AUTO = "auto"

_ENERGIES = {"ebeam1": "{}", "ebeam2": "{}"}
_PROTONS = {"lpp1": "1", "lpp2": "1", "ebeam1": "500*({})", "ebeam2": "500*({})"}
_LEPTONS = {"lpp1": "0", "lpp2": "0", "ebeam1": "({})/2", "ebeam2": "({})/2"}
_FIXED = {"fixed_ren_scale": "T", "fixed_fac_scale": "T", "scale": "{}", "dsqrt_q2fact1": "{}", "dsqrt_q2fact2": "{}"}
# The keys of the run card that one word sets; {} is the number after it.
_SHORTCUTS = {
    **{"ebeam": _ENERGIES, "lpp": {"lpp1": "{}", "lpp2": "{}"}, "fixed_scale": _FIXED},
    **{"lhc": _PROTONS, "lcc": _PROTONS, "lep": _LEPTONS, "ilc": _LEPTONS},
}
_WITHOUT_VALUE = {
    **{"pp": {"lpp1": "1", "lpp2": "1"}, "pbp": {"nb_proton1": "82"}, "pbpb": {"nb_proton1": "82"}},
    **dict.fromkeys(("no_parton_cut", "nocut", "no_cut"), NO_CUTS),
}
_PYTHIA_SHORTCUTS = {"mpi": "PartonLevel:MPI", "qcut": "JetMatching:qCut"}
_NO_NUMBERS = ("true", "false", "t", "f", ".true.", ".false.", "on", "off", "none")
_OTHER_CARDS = ("delphes_card", "shower_card", "madanalysis5", "madloop_card", "rivet_card", "fo_card", "madweight")


def set_words(line: Line) -> list[str]:
    """The words after `set`. An equals sign before the value is optional."""
    return re.sub(r"^([^=\[{]*)=", r"\1 ", line.text).split()[1:]


def apply_setting(line: Line, request: Request) -> None:
    words = set_words(line)
    card = words.pop(0).lower() if words and words[0].lower().endswith("_card") else ""
    key, value = words[0].lower() if words else "", Line(" ".join(words[1:]), line.where)
    if card.startswith(_OTHER_CARDS):
        request.note(line, f"{excerpt(line.text)} is for a program that bsmgen does not run")
    elif card in ("", "run_card") and key in _WITHOUT_VALUE:
        request.run.given |= {name: Line(text, line.where) for name, text in _WITHOUT_VALUE[key].items()}
    elif card in ("", "run_card") and key in _SHORTCUTS and value.text:
        given = number(_first_of_scan(value, request))
        request.run.given |= {name: Line(text.format(given), line.where) for name, text in _SHORTCUTS[key].items()}
    elif key == "nodecay":
        request.switches["madspin"] = "off"
    elif not value.text or card == "madspin_card":
        _pass_over(line, request)
    elif key == "spinmode":
        request.madspin[key] = value
    elif card == "pythia8_card" or (not card and (":" in key or key in _PYTHIA_SHORTCUTS)):
        request.set_pythia(_PYTHIA_SHORTCUTS.get(key, words[0]), value)
    elif card in ("", "run_card") and is_run_card_key(key):
        request.run.given.pop(key, None)
        if value.text.lower() != "default":
            request.run.given[key] = _first_of_scan(value, request)
    elif not card and (key in NLO_KEYS or value.text.lower() in _NO_NUMBERS):
        _pass_over(line, request)
    elif card in ("", "param_card") and (found := parameter_setting(line)):
        name, value = found
        set_parameter(request.parameters, name, _first_of_scan(value, request))
    else:
        _pass_over(line, request)


def parameter_setting(line: Line) -> tuple[str, Line] | None:
    """The key that our card has for `set [param_card] NAME VALUE` or `set [param_card] BLOCK INDEX... VALUE`."""
    words = [word for word in set_words(line) if word.lower() != "param_card"]
    start = next((n for n, word in enumerate(words) if n and re.match("scan[0-9]*:", word.lower())), len(words) - 1)
    if start < 1:
        return None
    name, indices, value = words[0], words[1:start], Line(" ".join(words[start:]), line.where)
    if PLACEHOLDER.search(" ".join(words[:start])):
        raise line.unfilled()
    if not indices:
        return name.removeprefix("mdl_"), value
    if all(re.fullmatch("-?[0-9]{1,10}", index) for index in indices) or indices[0].lower() == "all":
        block = "decay" if name.lower() == "width" else name.lower()
        return " ".join([block, *(index.lower() for index in indices)]), value
    is_name_in_block = len(indices) == 1 and indices[0].isidentifier() and indices[0].lower() != "scale"
    return (indices[0], value) if is_name_in_block else None


def set_parameter(parameters: Parameters, name: str, value: Line) -> None:
    """The last value counts, so a key that is set again moves to the end."""
    for earlier in [key for key in parameters if key.lower() == name.lower()]:
        del parameters[earlier]
    if value.text.lower() != "default":
        parameters[name] = AUTO if value.text.lower() in (AUTO, "auto@nlo") else number(value)


def _first_of_scan(value: Line, request: Request) -> Line:
    values = scan(value)
    if values is None:
        return value
    request.note(value, f"the card has the first value of {excerpt(value.text)}; `bsmgen scan` goes through all")
    return value._replace(text=repr(values.values[0]))


def _pass_over(line: Line, request: Request) -> None:
    if PLACEHOLDER.search(line.text):
        raise line.unfilled()
    request.note(line, f"{excerpt(line.text)} sets nothing in a run at leading order")
