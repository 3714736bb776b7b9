"""A reweighting card as the points of `variations.points`."""

import re
from itertools import product

from bsmgen.errors import InputError
from bsmgen.inputs import document, values
from bsmgen.inputs.settings.variations import MAX_POINTS, Variations
from bsmgen.inputs.text import excerpt
from bsmgen.madgraph.lines import Line, scan
from bsmgen.madgraph.request import Parameters, Request
from bsmgen.madgraph.settings import parameter_setting, set_parameter

# These steer MadGraph's own work, or choose between weights that give the same distributions.
_WITHOUT_EFFECT = {"rwgt_dir", "mode", "helicity", "keep_ordering", "allow_missing_finalstate", "multicore"}
_REFUSED_CHANGES = {
    "model",
    "process",
    "output",
    "boost",
    "systematics",
    "tree_path",
    "virtual_path",
    "include_sudakov",
}


def read_reweighting_card(lines: list[Line], request: Request) -> None:
    """Each `launch` starts a point from the parameters of the run."""
    blocks: list[tuple[Line, list[tuple[str, Line]]]] = []
    for line in lines:
        command = line.words[0].lower()
        if command == "launch":
            blocks.append((line, []))
        elif command == "set" and blocks and (setting := parameter_setting(line)):
            blocks[-1][1].append(setting)
        elif command == "change" and _REFUSED_CHANGES.intersection(line.words[1:2]):
            raise line.error(f"{excerpt(line.text)} cannot be followed: a weight can only change parameters")
        elif "/" in command or command.endswith(".dat"):
            raise line.error("a point cannot come from a param card; write its values with `set`")
        elif command not in ("done", "0") and not (command == "change" and _WITHOUT_EFFECT & {*line.words[1:2]}):
            request.note(line, f"{excerpt(line.text)} sets nothing, as in MadGraph")
    for launch, settings in blocks:
        points = _points(launch, settings)
        named = re.search(r"--rwgt_name[= ](\S+)", launch.text)
        for n, point in enumerate(points):
            name = named[1].strip("'\"") + f"_{n}" * (len(points) > 1) if named else f"rwgt_{len(request.points) + 1}"
            if not _is_weight_name(name):
                written, name = name, "rwgt_" + re.sub(r"[^\w.+=-]", "_", name, flags=re.ASCII)[:150]
                request.note(launch, f"the weight {excerpt(written)} is called {name}, which other programs can read")
            if name in request.points:
                request.note(launch, f"a second weight called {name} takes the place of the first")
            request.points[name] = point


def _is_weight_name(name: str) -> bool:
    try:
        values.read_settings(Variations, document.from_python({"points": {name: {}}}, "card"))
    except InputError:
        return False
    return True


def _points(launch: Line, settings: list[tuple[str, Line]]) -> list[Parameters]:
    """One point, or one for each combination of the values that are scanned."""
    scans = {n: found for n, (_, value) in enumerate(settings) if (found := scan(value))}
    lengths: dict[str | int, int] = {}
    for n, (label, listed) in scans.items():
        if lengths.setdefault(label or n, len(listed)) != len(listed):
            raise settings[n][1].error(f"the lists of scan{label} differ in length")
    points: list[Parameters] = []
    for steps in product(*map(range, lengths.values())):
        if len(points) == MAX_POINTS:
            raise launch.error(f"this scan has more than the limit of {MAX_POINTS:,} points")
        step_of, point = dict(zip(lengths, steps, strict=True)), Parameters()
        for n, (name, value) in enumerate(settings):
            if n in scans:
                value = value._replace(text=repr(scans[n].values[step_of[scans[n].label or n]]))
            set_parameter(point, name, value)
        points.append(point)
    return points
