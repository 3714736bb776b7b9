"""Names that stand for several particles: the built-in groups, the model's and the card's."""

from collections.abc import Mapping

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import Word
from bsmgen.model.model import Model, with_antiparticles
from bsmgen.model.particle import Particle

GLUON = 21
ANY = "any"


class Groups:
    """`j` and `p` hold the gluon and the lightest `flavours` quarks. A card's group holds exactly what it lists."""

    def __init__(self, model: Model, own: Mapping[str, tuple[Word, ...]], flavours: int) -> None:
        self._model = model
        partons = [model.by_pid[pid] for pid in (GLUON, *range(1, flavours + 1)) if pid in model.by_pid]
        built_in = {**model.groups, "j": partons, "p": partons, "pbar": partons, ANY: model.particles}
        self._members = {name: with_antiparticles(members) for name, members in built_in.items()}
        for name, words in own.items():
            if name.lower() in self._members or name in model.by_name:
                raise InputError(f"{words[0].where}: '{name}' already names a particle or a group")
            self._members[name.lower()] = tuple(dict.fromkeys(p for word in words for p in self.resolve(word)))

    def resolve(self, word: Word) -> tuple[Particle, ...]:
        """The particle that a word names, or the members of its group."""
        if word.text not in self._model.by_name and word.text.lower() in self._members:
            return self._members[word.text.lower()]
        return (self._model.find(word.text, word.where, self._members),)
