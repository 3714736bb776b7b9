"""The groups that `define` makes, and what can be known of particles from their names alone."""

import re
from collections.abc import Collection, Iterable

from bsmgen.inputs.process_line import ProcessLine
from bsmgen.madgraph.lines import PLACEHOLDER, Line

# The group of every UFO model that holds the b quark if the model fixes its mass at zero, and else nothing.
MASSLESS_B = "massless_b"
EVERYTHING = "any"

_QUARKS = ("d", "u", "s", "c", "b")
_BY_CODE = {"21": "g", "22": "a", "23": "z", "24": "w+", "-24": "w-", "25": "h"}
for _code, _name in [*enumerate((*_QUARKS, "t"), 1), (12, "ve"), (14, "vm"), (16, "vt")]:
    _BY_CODE |= {f"{_code}": _name, f"-{_code}": f"{_name}~"}
for _code, _name in ((11, "e"), (13, "mu"), (15, "ta")):
    _BY_CODE |= {f"{_code}": f"{_name}-", f"-{_code}": f"{_name}+"}
# Names in older FeynRules models and in SARAH's, which count where a card says --modelname.
_SYNONYMS = {"m-": "mu-", "m+": "mu+", "tt-": "ta-", "tt+": "ta+", "tau-": "ta-", "tau+": "ta+"}
for _stem, _codes in {"d": (1, 3, 5), "u": (2, 4, 6), "e": (11, 13, 15), "nu": (12, 14, 16)}.items():
    for _n, _code in enumerate(_codes, 1):
        _SYNONYMS |= {f"{_stem}{_n}": _BY_CODE[f"{_code}"], f"{_stem}{_n}bar": _BY_CODE[f"-{_code}"]}

STANDARD_NAMES = frozenset(_BY_CODE.values())
BOTTOM = frozenset(["b", "b~", MASSLESS_B])
LEPTONS = frozenset(["e-", "e+", "mu-", "mu+", "ta-", "ta+"])
NEUTRINOS = frozenset(["ve", "ve~", "vm", "vm~", "vt", "vt~"])
# These mean the same in a card that does not define them.
LEPTON_GROUPS = {"l+": ["e+", "mu+"], "l-": ["e-", "mu-"], "vl": ["ve", "vm", "vt"], "vl~": ["ve~", "vm~", "vt~"]}


def usual_name(name: str) -> str:
    """MadGraph's own name for a particle of the Standard Model, and any other name in lower case."""
    return _BY_CODE.get(name) or _SYNONYMS.get(name.lower(), name.lower())


def usual_names(names: Iterable[str]) -> frozenset[str]:
    return frozenset(map(usual_name, names))


def partons(flavours: int) -> list[str]:
    return ["g", *_QUARKS[:flavours], *(f"{quark}~" for quark in _QUARKS[:flavours])]


def with_word_replaced(text: str, old: str, new: str) -> str:
    """A process line with one name in place of another."""
    return re.sub(rf"(?<![^\s>,(/$|]){re.escape(old)}(?![^\s>,)/$|{{@])", lambda _: new, text, flags=re.IGNORECASE)


class Multiparticles:
    """Each group is written out as it is defined, since a later `define` does not change an earlier one."""

    def __init__(self) -> None:
        self._members = {"p": partons(4), "j": partons(4), "all": [EVERYTHING], **LEPTON_GROUPS}
        self._spelling = {name: name for name in self._members}
        self.change_model()

    def change_model(self) -> None:
        """With each model MadGraph puts the b quark into p and j if it is massless, and takes it out if not."""
        for name in ("p", "j"):
            kept = [member for member in self._members[name] if usual_name(member) not in {*BOTTOM, "a"}]
            self._members[name] = [*kept, MASSLESS_B]

    def define(self, line: Line) -> None:
        """Take `define name = a b / c`. The equals sign is optional, and `|` stands between choices of s channels."""
        if PLACEHOLDER.search(line.text):
            raise line.unfilled()
        included, _, excluded = re.sub(r"[=|]", " ", line.text).partition("/")
        words = included.split()[1:]
        if len(words) < 2:
            raise line.error("expected a name and its particles, as in 'define q = u d s'")
        members, left_out = self.expanded(words[1:]), usual_names(self.expanded(excluded.replace("/", " ").split()))
        if left_out and EVERYTHING in members:
            raise line.error("particles cannot be taken out of `all` without the model; list those that stay")
        if left_out & BOTTOM or usual_names(members) >= {"b", "b~"}:
            left_out |= {MASSLESS_B}
        self.add(words[0], [member for member in members if usual_name(member) not in left_out])

    def add(self, name: str, members: list[str]) -> None:
        self._members[name.lower()], self._spelling[name.lower()] = members, name

    def group(self, word: str) -> str | None:
        """The group that a word names, as its definition spells it. A group called T leaves t to the top quark."""
        spelling = self._spelling.get(word.lower())
        return None if spelling != word and word in STANDARD_NAMES else spelling

    def expanded(self, words: Iterable[str]) -> list[str]:
        members = [member for word in words for member in (self._members[word.lower()] if self.group(word) else [word])]
        return list({usual_name(member): member for member in members}.values())

    def repeated(self, word: str) -> list[str]:
        """The legs that a word stands for: 3j is three jets."""
        short = re.fullmatch(r"([1-9])([A-Za-z].*)", word)
        return [short[2]] * int(short[1]) if short and not self.group(word) else [word]

    def kinds(self, word: str) -> frozenset[str]:
        return usual_names(self.expanded([word]))

    def most(self, process: ProcessLine, kinds: Collection[str], with_decays: bool = True) -> int:
        """The greatest number of these kinds among the undecayed particles of a line, or of its production alone."""
        total = 0
        for leg in (self.kinds(word) for written in process.outgoing for word in self.repeated(written.text)):
            decays = [decay for decay in process.decays if self.kinds(decay.incoming[0].text) & leg]
            undecayed = leg.difference(*(self.kinds(decay.incoming[0].text) for decay in decays))
            may_be_one = any(kind in kinds or kind == EVERYTHING for kind in undecayed)
            total += max([int(may_be_one), *(self.most(decay, kinds) for decay in decays if with_decays)])
        return total

    def final_kinds(self, processes: Iterable[ProcessLine]) -> frozenset[str]:
        """The kinds of particle that these lines leave undecayed."""
        found: set[str] = set()
        for process in processes:
            words = (word for part in process.parts() for leg in part.outgoing for word in self.repeated(leg.text))
            found.update(kind for kind in usual_names(self.expanded(words)) if self.most(process, [kind]))
        return frozenset(found)
