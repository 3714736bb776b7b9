"""What the names of objects in a plot stand for: jets, the Standard Model's particles, and those that files declare."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bsmgen.decays.catalogue import is_always_final
from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.process_line import parse_word
from bsmgen.inputs.text import MINUS_SIGNS
from bsmgen.jobs.sources import load_card
from bsmgen.model.groups import Groups
from bsmgen.model.loading import load_model
from bsmgen.output.event_format import printable
from bsmgen.plots.symbols import particle_symbol

JET = 2**31 - 1  # stands where a particle has its PDG code

_PARTONS = "p"
_LEPTONS = frozenset({11, -11, 13, -13})
# Neutrinos, sneutrinos, the lightest neutralino, the gravitino, and the graviton under its three codes.
_INVISIBLE = {12, 14, 16, 1000012, 1000014, 1000016, 1000022, 1000039, 39, 5000039, 5100039}
_QNUMBERS = re.compile(r"^block +qnumbers +(\d+) *#(.*)((?:\n *\d.*)*)", re.IGNORECASE | re.MULTILINE)


class Selection(NamedTuple):
    """The objects that a name, or a list of names, stands for. `symbol` is a formula, and `note` explains it."""

    text: str
    pids: frozenset[int]
    symbol: str
    note: str


class Names:
    """Unless `exact_charges`, a particle's name includes its antiparticle. The sets of codes here are positive."""

    def __init__(self, headers: Iterable[str], exact_charges: bool = False) -> None:
        model = load_model(load_card({"model": "sm"}, need_run=False).model)
        self._groups, self._exact_charges = Groups(model, {}), exact_charges
        self._standard_names = list(model.by_name)
        self._name_of = {pid: particle.name for pid, particle in model.by_pid.items()}
        self._declared: dict[str, set[int]] = {}
        # A shower's record is full of virtual ones, so these count only when they are final.
        self.only_final = {abs(particle.pid) for particle in model.particles if is_always_final(particle)}
        self.invisible, self.new = set(_INVISIBLE), set[int]()
        for header in headers:
            for code, names, body in _QNUMBERS.findall(header):
                self._declare(int(code), names.split(), dict(re.findall(r"\n *(\d) +(\S+)", body)))

    def _declare(self, pid: int, names: list[str], numbers: dict[str, str]) -> None:
        self.new.add(pid)
        for name, signed in zip(names, (pid, -pid), strict=False):
            self._declared.setdefault(name, set()).add(signed)
            self._name_of[signed] = name
        three_charges, colour = numbers.get("1"), numbers.get("3")
        if (three_charges, colour) == ("0", "1"):
            self.invisible.add(pid)

    def selection(self, text: str, option: str) -> Selection:
        """`text` is a name, or several with commas between them."""
        names = [name.strip() for name in text.translate(MINUS_SIGNS).split(",")]
        members = [self._codes(name, option) for name in names]
        if not self._exact_charges:
            members = [codes if codes == {JET} else codes | {-pid for pid in codes} for codes in members]
        pids = frozenset().union(*members)
        if pids == _LEPTONS:
            return Selection(",".join(names), pids, r"\ell", r"$\ell = e^{{\pm}}, \mu^{{\pm}}$")
        if names == [_PARTONS]:
            return Selection(_PARTONS, pids, "q/g", "quarks and gluons")
        symbol = "/".join(map(self._symbol, names, members))
        has_both = any(pid > 0 and -pid in pids and -pid in self._name_of for pid in pids)
        is_unnamed = not self._exact_charges and any(abs(pid) not in {*self._name_of, JET} for pid in pids)
        return Selection(",".join(names), pids, symbol, "both charges" if has_both or is_unnamed else "")

    def particles(self, text: str, option: str) -> Selection:
        """As `selection`, for an option that names particles. There `j` is the quarks and gluons, as in a card."""
        return self.selection(",".join(_PARTONS if name.strip() == "j" else name for name in text.split(",")), option)

    def _codes(self, name: str, option: str) -> set[int]:
        if re.fullmatch(r"-?[0-9]{1,10}", name):
            return {int(name)}
        if name in self._declared:
            return self._declared[name]
        if name in ("j", "l"):
            return {JET} if name == "j" else set(_LEPTONS)
        try:
            known = f"{name}-" if name in ("e", "mu", "tau") and not self._exact_charges else name
            return {particle.pid for particle in self._groups.resolve(parse_word(known, option))}
        except InputError:
            hint = suggestion(name, [*self._declared, *self._standard_names]) or "; give its PDG code"
            cause = "is neither in the Standard Model nor named in the files"
            raise InputError(f"{option}: '{printable(name)}' {cause}{hint}") from None

    def _symbol(self, name: str, codes: set[int]) -> str:
        if len({abs(pid) for pid in codes}) == 1:
            name = self._name_of.get(max(codes), name)
        return particle_symbol(name, both_charges=any(-pid in codes for pid in codes))
