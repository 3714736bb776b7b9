"""MadGraph's commands: a process card, or a whole script with the answers that follow `launch`."""

import re
from collections.abc import Callable

from bsmgen.inputs.process_line import ProcessLine, parse_process
from bsmgen.inputs.text import excerpt
from bsmgen.madgraph.beams import read_pythia_card
from bsmgen.madgraph.lines import PLACEHOLDER, Line, boolean
from bsmgen.madgraph.madspin import add_decay, follow_madspin_lines
from bsmgen.madgraph.request import Request
from bsmgen.madgraph.settings import AUTO, apply_setting, set_words

_LAUNCHES = ("launch", "generate_events", "multi_run")
_SWITCH = re.compile(
    r"(?:set )?(shower|detector|analysis|madanalysis|madspin|reweight|order|fixed_order|pythia|delphes)(?: ?= ?| )(\w+)"
)
_ADDED_LINE = re.compile(r"""add (pythia8|madspin)(?:_card)? (?:--\w+(?:=(?:"[^"]*"|\S+))? )*(.*)""", re.IGNORECASE)
_AFTER_PARENTHESIS = r" ?((?:[/$]|\w+(?:\^2)? ?[<>=])[^(),@]*)(?=[),@]|$)"
_WITHOUT_EFFECT = frozenset(
    """
    done 0 display open history help tutorial check save install convert print_results update quit exit eof
    """.split()  # noqa: SIM905
)
_REFUSED = {
    "import model_v4": "a model in the format of MadGraph 4 cannot be read; bsmgen needs a UFO model",
    "add model": "two models cannot be merged; let MadGraph write the merged UFO model, and import that",
    "customize_model": "save the customised model as a restriction card, and name that in `import model`",
    "import": "only `import model` can be followed; give the file that this line names to `bsmgen import` itself",
}
# Options of MadGraph itself. Those that are not named in `_option` steer only its own work.
_OPTION = re.compile(
    r"auto(_update|_convert_model|matic_html_opening)|cluster_\w+|\w+_(path|compiler)|nb_core|run_mode|"
    r"stdout_level|\w+_(viewer|browser|editor)|loop_\w+|max_\w+_channel|"
    r"group_subprocesses|gauge|complex_mass_scheme|ignore_six_quark_processes|default_unset_couplings|lhapdf\w*|"
    r"zerowidth_tchannel|low_mem\w+|nlo_mixed_expansion|include_lepton_initiated_processes|notification_center|"
    r"crash_on_error|timeout|fastjet|ninja|collier|output_dependencies|acknowledged\S+"
)


def follow_process_card(lines: list[Line], request: Request) -> list[Line]:
    """Take the model, groups and processes of a script's first sample. Gives the lines that follow its `launch`."""
    has_output = False
    for n, line in enumerate(lines):
        command = line.text.lower()
        if has_output and command.startswith(("generate ", "add process", "import model")):
            _note_later_samples(lines[n:], request)
            break
        if line.words[0].lower() in _LAUNCHES:
            return lines[n:]
        if command.startswith("import model "):
            _import_model(line, request)
        elif command.startswith("define "):
            request.groups.define(line)
        elif command.startswith("generate "):
            request.processes = [_process(line, request)]
        elif command.startswith("add process "):
            request.processes.append(_process(line, request))
        elif line.words[0].lower() == "output":
            has_output = bool(request.processes)
        elif command.startswith("set ") and not _is_option(line):
            request.note(line, f"{excerpt(line.text)} sets nothing before `launch`, as in MadGraph")
        else:
            _other_command(line, request)
    return []


def follow_answers(lines: list[Line], request: Request, take_file: Callable[[Line], None]) -> None:
    """Take the answers of one run. `take_file` is given each line that is the path of a card."""
    for n, line in enumerate(lines):
        command = line.text.lower()
        if line.words[0].lower() in _LAUNCHES and all(_only_opens_a_run(earlier) for earlier in lines[:n]):
            continue
        starts_a_sample = line.words[0].lower() in (*_LAUNCHES, "generate", "output")
        if starts_a_sample or command.startswith(("import ", "add process")):
            _note_later_samples(lines[n:], request)
            break
        if added := _ADDED_LINE.fullmatch(line.text):
            read = read_pythia_card if added[1].lower() == "pythia8" else follow_madspin_lines
            read([line._replace(text=added[2])], request)
        elif command.startswith("set ") and not _is_option(line) and not _SWITCH.fullmatch(command):
            apply_setting(line, request)
        elif command.startswith("decay ") and ">" in command:
            add_decay(line, request)
        elif command.startswith("define "):
            request.note(line, f"{excerpt(line.text)} comes after the processes, and is left out")
        elif len(line.words) == 1 and re.search(r"/|\.(dat|txt|slha|spc|tcl|cmnd)$", command) and command[0] != "!":
            take_file(line)
        else:
            _other_command(line, request)


def _only_opens_a_run(line: Line) -> bool:
    """`launch -i` opens a shell, in which a further command starts the run."""
    return _is_option(line) or (line.words[0].lower() == "launch" and bool({"-i", "--interactive"} & {*line.words}))


def _note_later_samples(lines: list[Line], request: Request) -> None:
    if any(line.words[0].lower() in (*_LAUNCHES, "generate", "add") for line in lines):
        request.note(lines[0], "a further sample starts here; the card is for the first one only")


def _import_model(line: Line, request: Request) -> None:
    names = [word for word in line.words[2:] if not word.startswith("-")]
    if not names:
        raise line.error("`import model` needs the name of a model")
    request.model, request.processes = Line(names[0], line.where), []
    request.groups.change_model()


def _process(line: Line, request: Request) -> ProcessLine:
    if "--diagram_filter" in line.words:
        raise line.error("--diagram_filter runs a Python function of the user's, which bsmgen cannot do")
    if re.search(r"\$\{|@@|%[\w(]|<\w+>|\b__\w+__\b", line.text):
        raise line.unfilled()
    text = " ".join(word for word in line.words if not re.match("--[a-z]", word))
    # Square brackets that name no kind of correction leave a process at tree level.
    text = re.sub(r"\[ ?(LOonly ?=[\w ]*|tree ?=[\w ]*)?\]", "", text)
    # MadGraph gives what follows a parenthesis to the decay inside, but ignores it after a whole chain.
    text = re.sub(rf"\(([^(),]*>[^(),]*)\){_AFTER_PARENTHESIS}", r"(\1 \2) ", text)
    for ignored in re.findall(rf"\){_AFTER_PARENTHESIS}", text):
        request.note(line, f"{excerpt(ignored.strip())} after a parenthesis has no effect, as in MadGraph")
    return parse_process(re.sub(rf"\){_AFTER_PARENTHESIS}", ") ", text), line.where)


def _is_option(line: Line) -> bool:
    words = set_words(line)
    return line.words[0].lower() == "set" and bool(words) and bool(_OPTION.fullmatch(words[0].lower()))


def _option(line: Line, request: Request) -> None:
    name, *rest = (word.lower() for word in set_words(line))
    value = Line(rest[0] if rest else "True", line.where)
    if name == "complex_mass_scheme" and boolean(value):
        request.note(line, "there is no complex-mass scheme: propagators get a fixed width, and couplings stay real")
    elif name == "zerowidth_tchannel" and not boolean(value):
        request.note(line, "propagators in a t channel get no width")
    elif name == "ignore_six_quark_processes" and rest and value.text != "false":
        request.note(line, "subprocesses with six quarks are kept")
    elif name == "default_unset_couplings" and rest and value.text != "99":
        raise line.error("default_unset_couplings is not supported; write the limit of each order in the process lines")


def _other_command(line: Line, request: Request) -> None:
    command = line.text.lower()
    for start, cause in _REFUSED.items():
        if command.startswith(start):
            raise line.error(cause)
    if _is_option(line):
        _option(line, request)
    elif switch := _SWITCH.fullmatch(command):
        _switch(Line(switch[2], line.where), switch[1], request)
    elif command.startswith("compute_widths"):
        _compute_widths(line, request)
    elif command.startswith(("!", "shell ")):
        request.note(line, f"the shell line {excerpt(line.text)} is not run")
    elif line.words[0].lower() in _WITHOUT_EFFECT:
        return
    elif command.isdigit():
        request.note(line, f"the menu answer {command} depends on MadGraph's installation, and is left out")
    elif PLACEHOLDER.search(line.text) or re.fullmatch(r"[A-Z][A-Z0-9]*_[A-Z0-9_]+", line.text):
        raise line.unfilled()
    else:
        request.note(line, f"{excerpt(line.text)} is not understood, and is left out")


def _switch(value: Line, name: str, request: Request) -> None:
    name = "shower" if name == "pythia" else name
    request.switches[name] = value.text
    if value.text == "off" or (name, value.text) == ("order", "lo"):
        return
    if name in ("order", "fixed_order"):
        raise value.error("this run is at next-to-leading order, but bsmgen computes tree diagrams only")
    if name in ("detector", "delphes"):
        request.switches.setdefault("shower", "pythia8")
        request.note(value, "bsmgen simulates no detector; Delphes can read the events that it writes")
    elif name == "shower" and value.text not in ("pythia8", "py8", "on"):
        request.note(value, f"the shower is Pythia 8, not {value.text}")


def _compute_widths(line: Line, request: Request) -> None:
    words = [word for word in line.words[1:] if not word.startswith("--")]
    for particle in request.groups.expanded(words):
        key = f"decay {'all' if particle == 'any' else particle}"
        request.parameters.pop(key, None)
        request.parameters[key] = AUTO
