"""All that a set of MadGraph's cards asks for, in MadGraph's own terms."""

from dataclasses import dataclass, field
from pathlib import Path

from bsmgen.inputs.process_line import ProcessLine
from bsmgen.madgraph.lines import Line
from bsmgen.madgraph.multiparticles import Multiparticles
from bsmgen.madgraph.run_card import RunCard

Parameters = dict[str, float | str]  # by name, or by block and index; a width may be "auto"


@dataclass
class Request:
    """`notes` name what the imported card only approximates or leaves out, each with its place."""

    model: Line = field(default=Line("sm", "MadGraph's default"))
    # The folder of the process card, from which its paths lead.
    folder: Path = field(default_factory=Path)
    groups: Multiparticles = field(default_factory=Multiparticles)
    processes: list[ProcessLine] = field(default_factory=list)
    run: RunCard = field(default_factory=RunCard)
    # The param card's path, or its text if it is part of a banner.
    param_card: Path | str | None = None
    restriction_card: Path | None = None
    parameters: Parameters = field(default_factory=dict)
    # The `decay` lines of MadSpin, and its settings.
    decays: list[ProcessLine] = field(default_factory=list)
    madspin: dict[str, Line] = field(default_factory=dict)
    has_madspin_card: bool = False
    # The groups of the process lines to which MadSpin's card gives another meaning, and our name for that.
    renamed_groups: dict[str, str] = field(default_factory=dict)
    points: dict[str, Parameters] = field(default_factory=dict)
    pythia: dict[str, Line] = field(default_factory=dict)
    # The answers to the first menu of `launch`, such as shower=pythia8.
    switches: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def note(self, line: Line, remark: str) -> None:
        self.notes.append(f"{line.where}: {remark}")

    def set_pythia(self, name: str, value: Line) -> None:
        """A setting replaces its earlier value. Lines about a particle, such as 23:onIfAny, act one after another."""
        key = f"{name} {len(self.pythia)}" if name[0].isdigit() else name.lower()
        self.pythia[key] = Line(f"{name} = {value.text}", value.where)

    def is_off(self, switch: str) -> bool:
        return self.switches.get(switch) == "off"
