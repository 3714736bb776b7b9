"""Names that stand for several particles: the built-in groups, the model's and the card's."""

from collections.abc import Iterable, Mapping

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import Word
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle

GLUON = 21
ANY = "any"
LIGHT_FLAVOURS = 5

# These give way to a particle or a group of the same name. The first four are MadGraph's.
_LEPTON_GROUPS = {
    "l+": (-11, -13),
    "l-": (11, 13),
    "vl": (12, 14, 16),
    "vl~": (-12, -14, -16),
    "lepton": (11, -11, 13, -13, 15, -15),
}

# What people call particles, whatever the model does, by the codes of the Particle Data Group.
_EVERYDAY_NAMES = {
    "charm": (4,),
    "bottom": (5,),
    "top": (6,),
    "electron": (11,),
    "positron": (11,),
    "muon": (13,),
    "tau": (15,),
    "neutrino": (12, 14, 16),
    "gluon": (21,),
    "photon": (22,),
    "w": (24,),
    "higgs": (25,),
    "graviton": (39,),
    "sbottom": (1000005, 2000005),
    "stop": (1000006, 2000006),
    "selectron": (1000011, 2000011),
    "smuon": (1000013, 2000013),
    "stau": (1000015, 2000015),
    "sneutrino": (1000012, 1000014, 1000016),
    "gluino": (1000021,),
    "neutralino": (1000022, 1000023, 1000025, 1000035),
    "chargino": (1000024, 1000037),
    "gravitino": (1000039,),
}


class Groups:
    """`j` and `p` hold the gluon and the lightest `flavours` quarks.

    A card's group holds exactly what it lists. It replaces a built-in group, or a particle's alias, of the same name.
    """

    def __init__(self, model: Model, own: Mapping[str, tuple[Word, ...]], flavours: int = LIGHT_FLAVOURS) -> None:
        self._model = model
        self._own: set[str] = set()
        partons = self._particles((GLUON, *range(1, flavours + 1)))
        built_in = {**model.groups, "j": partons, "p": partons, "pbar": partons, ANY: model.particles}
        self._members = {name: with_antiparticles(members) for name, members in built_in.items()}
        for name, pids in _LEPTON_GROUPS.items():
            if model.lookup(name) is None and (members := self._particles(pids)):
                self._members.setdefault(name, members)
        for name, words in own.items():
            is_particle = name in model.by_name and model.by_name[name].name == name
            if is_particle or name.lower() in map(str.lower, self._own):
                raise InputError(f"{words[0].where}: '{name}' already names a particle or a group")
            self._members[name.lower()] = tuple(dict.fromkeys(p for word in words for p in self.resolve(word)))
            self._own.add(name)

    def __contains__(self, name: str) -> bool:
        """Whether this is the name of a group or of a particle."""
        return name.lower() in self._members or self._model.lookup(name) is not None

    def resolve(self, word: Word) -> tuple[Particle, ...]:
        """The particle that a word names, or the members of its group."""
        if word.text in self._own or (word.text not in self._model.by_name and word.text.lower() in self._members):
            return self._members[word.text.lower()]
        meant = with_antiparticles(self._particles(_EVERYDAY_NAMES.get(word.text.lower(), ())))
        if meant and word.text not in self:
            if len(meant) == 1:
                return meant
            choices = ", ".join(map(str, meant))
            raise InputError(f"{word.where}: '{word}' could be any of {choices}; write one, or list some under groups")
        return (self._model.find(word.text, word.where, self._members),)

    def _particles(self, pids: Iterable[int]) -> tuple[Particle, ...]:
        return tuple(self._model.by_pid[pid] for pid in pids if pid in self._model.by_pid)
