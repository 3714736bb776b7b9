"""The syntax of process lines and decay modes. The names in them are looked up later, in a model."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bsmgen.errors import InputError
from bsmgen.inputs.text import MINUS_SIGNS, excerpt

# The upper limit of a coupling order that has none, as in MadGraph.
ANY_ORDER = 99
LINE_LIMIT = 2000
MOST_OUTGOING = 6
DEEPEST_CHAIN = 10

_WORD = r"[^\s<>=,]+"
_PLAIN = r"[^\s<>=,/$|@(){}\[\]]"
_NAME = re.compile(rf"{_PLAIN}+(?:\({_PLAIN}*\){_PLAIN}*)*")
_TOKEN = re.compile(rf"{_NAME.pattern}|\{{[^{{}}]*\}}|\$ ?\$|[<>=]=|\S")
_COMMAND = re.compile(r"(generate|add process) ", re.IGNORECASE)
_ORDER_NAME = re.compile(r"([A-Za-z]\w*)(\^2)?")
_ORDER = re.compile(r"-?[0-9]{1,3}")
_HELICITY = r"[TLR]|[-+]?[0-3]|[-+]"
_RELATIONS = ("<=", ">=", "==", "=", "<", ">")
_EXCLUSIONS = {"/": "forbidden", "$$": "not_in_s_channel", "$": "vetoed"}
_END = ""


@dataclass(frozen=True)
class Word:
    """The name or PDG code of a particle, or the name of a group, and the place where it was written."""

    text: str
    where: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class LegWord(Word):
    """A word for an incoming or outgoing particle. `polarisation` has the entries of `{ }`, such as T, L or -2."""

    polarisation: tuple[str, ...] = ()


class RankedLimit(NamedTuple):
    """`NP^2==-1`: a squared order counted from the lowest that the process has, which is rank 1."""

    name: str
    relation: str
    rank: int


@dataclass(frozen=True)
class ProcessLine:
    """A collision, or one decay of its chain, in the language of docs/processes.md.

    `required` lists the choices between `|`, each with the s channels that a diagram must all have. `forbidden`,
    `not_in_s_channel` and `vetoed` are the words after `/`, `$$` and `$`. `limits` has the least and greatest power of
    each coupling in the amplitude, and `squared_limits` those in its square.
    """

    incoming: tuple[LegWord, ...]
    outgoing: tuple[LegWord, ...]
    text: str
    where: str
    required: tuple[tuple[Word, ...], ...] = ()
    forbidden: tuple[Word, ...] = ()
    not_in_s_channel: tuple[Word, ...] = ()
    vetoed: tuple[Word, ...] = ()
    limits: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    squared_limits: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    ranked_limit: RankedLimit | None = None
    decays: tuple["ProcessLine", ...] = ()
    process_id: int | None = None

    @property
    def resonances(self) -> tuple[Word, ...]:
        """The words between the arrows of `a b > X > c d`."""
        is_pair = len(self.incoming) == len(self.outgoing) == 2
        return tuple(word for choice in self.required for word in choice) if is_pair else ()

    @property
    def has_limits(self) -> bool:
        return bool(self.limits or self.squared_limits or self.ranked_limit)

    def parts(self) -> Iterator["ProcessLine"]:
        """This process and every decay under it."""
        yield self
        for decay in self.decays:
            yield from decay.parts()

    def words(self) -> Iterator[Word]:
        """Every name of a particle or a group in it, and in the decays under it."""
        for part in self.parts():
            yield from (*part.incoming, *(word for choice in part.required for word in choice), *part.outgoing)
            yield from (*part.forbidden, *part.not_in_s_channel, *part.vetoed)


@dataclass(frozen=True)
class ModeLine:
    """`parent > a b ...`."""

    parent: Word
    products: tuple[Word, ...]
    text: str
    where: str


def parse_word(text: str, where: str) -> Word:
    if not re.fullmatch(_WORD, text):
        raise InputError(f"{where}: {excerpt(text)} is not one name; write a list of names as [a, b]")
    return Word(text.translate(MINUS_SIGNS), where)


def parse_process(text: str, where: str) -> ProcessLine:
    text = _tidy(text, where)
    while command := _COMMAND.match(text):
        text = text[command.end() :]
    return _Parser(text, where).line()


def parse_mode(text: str, where: str) -> ModeLine:
    text = _tidy(text, where)
    match = re.fullmatch(rf"({_WORD}) ?> ?({_WORD}(?: {_WORD})+)", text)
    if sign := re.search(r"[,/$\[{@|]", text):
        raise InputError(
            f"{where}: {excerpt(text)}: '{sign[0]}' has no meaning in a decay mode; put spaces between the particles "
            "and one mode on a line, or write the decay as a chain in the process line"
        )
    if match is None:
        raise InputError(
            f"{where}: {excerpt(text)} is not a decay mode; write a particle and two or more products, as 'a > b c'"
        )
    return ModeLine(Word(match[1], where), tuple(Word(name, where) for name in match[2].split()), text, where)


def order_range(relation: str, order: int) -> tuple[int, int]:
    """The least and the greatest power that `relation order` allows. As in MadGraph, = means at most."""
    least = {"==": order, ">=": order, ">": order + 1}.get(relation, 0)
    most = {"==": order, "=": order, "<=": order, "<": order - 1}.get(relation, ANY_ORDER)
    return least, most


def narrow(limits: dict[str, tuple[int, int]], name: str, allowed: tuple[int, int]) -> None:
    """Add one more limit on the order `name` to those that there are."""
    least, most = limits.get(name, allowed)
    limits[name] = max(least, allowed[0]), min(most, allowed[1])


def _tidy(text: str, where: str) -> str:
    """Single spaces and a plain '>'. An arrow needs a space before it, since 'e->' is an electron and a '>'."""
    text = " ".join(text.translate(MINUS_SIGNS).split())
    if len(text) > LINE_LIMIT:
        raise InputError(f"{where}: the line is longer than the limit of {LINE_LIMIT} characters")
    return re.sub("(?<= )-{1,2}>|\u2192", ">", text)


class _Parser:
    """Reads a line from left to right:

    chain   = process { "," ( process | "(" chain ")" ) }
    process = legs ">" [ names { "|" names } ">" ] legs { ( "/" | "$" | "$$" ) names | limit | "@" number }
    """

    def __init__(self, text: str, where: str) -> None:
        self._text, self._where = text, where
        self._tokens = list(_TOKEN.finditer(text))
        self._at = 0
        self._process_id: int | None = None

    def line(self) -> ProcessLine:
        if bracket := re.search(r"\[[^\]]*\]?", self._text):
            raise InputError(
                f"{self._where}: {excerpt(self._text)}: {excerpt(bracket[0])} asks for loops or higher orders, but "
                "bsmgen computes tree diagrams only"
            )
        line = self._chain(depth=0)
        if self._peek() == ")":
            raise self._error("this parenthesis was never opened")
        return replace(line, text=self._text, process_id=self._process_id)

    def _chain(self, depth: int) -> ProcessLine:
        head = self._process(is_decay=depth > 0)
        decays = []
        while self._accept(",") and self._peek() not in (_END, ")"):
            decays.append(self._bracketed(depth + 1) if self._peek() == "(" else self._process(is_decay=True))
        return replace(head, decays=tuple(decays))

    def _bracketed(self, depth: int) -> ProcessLine:
        opening = self._at
        if depth > DEEPEST_CHAIN:
            raise self._error(f"a chain can be at most {DEEPEST_CHAIN} parentheses deep")
        self._take()
        chain = self._chain(depth)
        if not self._accept(")"):
            raise self._error("this parenthesis is never closed", opening)
        if self._peek() not in (_END, ",", ")", "@"):
            raise self._error("expected a comma after the parenthesis")
        if self._peek() == "@":
            self._read_process_id()
        return chain

    def _process(self, is_decay: bool) -> ProcessLine:
        start = self._at
        incoming = self._incoming(is_decay)
        required = self._required()
        first_out = self._at
        outgoing = self._legs()
        if len(outgoing) < 1 + is_decay:
            raise self._error("a decay needs two or more products" if is_decay else "expected an outgoing particle")
        if len(outgoing) > MOST_OUTGOING:
            cause = f"there can be at most {MOST_OUTGOING} outgoing particles; make more with decays after commas"
            raise self._error(cause, first_out)
        process = self._with_choices(ProcessLine(incoming, outgoing, "", self._where, required), is_decay)
        return replace(process, text=self._text[self._tokens[start].start() : self._tokens[self._at - 1].end()])

    def _incoming(self, is_decay: bool) -> tuple[LegWord, ...]:
        start, legs = self._at, []
        while self._is_name():
            legs.append(self._leg())
        if is_decay and (len(legs) != 1 or self._peek() != ">"):
            raise self._error("expected a decay after the comma, as in 'p p > t t~, t > W+ b'", start)
        if not is_decay and len(legs) == 1 and self._peek() == ">":
            raise InputError(
                f"{self._where}: {excerpt(self._text)} is not a process but a decay, which goes after a comma, as in "
                "'p p > t t~, t > W+ b'. Inside [...], such a line needs quotes around it"
            )
        if not is_decay and (len(legs) != 2 or self._peek() != ">"):
            raise InputError(
                f"{self._where}: {excerpt(self._text)} is not a process; write two incoming particles, '>' and the "
                "outgoing ones, with spaces between them, as in 'p p > t t~'"
            )
        if is_decay and legs[0].polarisation:
            raise self._error("write the polarisation where the particle is produced, not where it decays", start)
        self._take()
        return tuple(legs)

    def _required(self) -> tuple[tuple[Word, ...], ...]:
        """The s channels before a second arrow, if there is one."""
        start = self._at
        choices = [self._names()]
        while self._accept("|"):
            choices.append(self._names())
        if len(choices) == 1 and self._peek() != ">":
            self._at = start
            return ()
        if not all(choices):
            raise self._error("expected the name of an s channel")
        if not self._accept(">"):
            raise self._error("'|' separates s channels between two arrows; for outgoing particles use a group", start)
        return tuple(choices)

    def _legs(self) -> tuple[LegWord, ...]:
        legs = []
        while self._is_name() and not self._is_limit():
            legs.append(self._leg())
        return tuple(legs)

    def _leg(self) -> LegWord:
        name = self._take()
        if not self._peek().startswith("{"):
            return LegWord(name, self._where)
        entries = self._peek()[1:-1].upper()
        if not entries.strip(" ,") or re.sub(_HELICITY, "", entries).strip(" ,"):
            raise self._error("expected a polarisation such as {0}, {T}, {L}, {R}, {+} or {-}")
        self._take()
        return LegWord(name, self._where, tuple(re.findall(_HELICITY, entries)))

    def _names(self) -> tuple[Word, ...]:
        words = []
        while self._is_name() and not self._is_limit():
            words.append(Word(self._take(), self._where))
        return tuple(words)

    def _with_choices(self, process: ProcessLine, is_decay: bool) -> ProcessLine:
        """The process with all that follows its outgoing particles."""
        while (token := self._peek().replace(" ", "")) not in (_END, ",", ")"):
            if token in _EXCLUSIONS:
                self._take()
                if not (words := self._names()):
                    raise self._error(f"expected a particle after '{token}'")
                key = _EXCLUSIONS[token]
                process = replace(process, **{key: getattr(process, key) + words})
            elif token == "@":
                self._read_process_id()
            elif self._is_name() and self._peek(1) in _RELATIONS:
                process = self._with_limit(process, is_decay)
            elif token == "(":
                raise self._error("expected a comma before the parenthesis")
            else:
                raise self._error("expected a limit such as QED<=2, one of / $ $$ @, or a comma and a decay")
        return process

    def _with_limit(self, process: ProcessLine, is_decay: bool) -> ProcessLine:
        start = self._at
        named, relation, value = _ORDER_NAME.fullmatch(self._take()), self._take(), self._take()
        if not named or not _ORDER.fullmatch(value):
            raise self._error("this is not a limit such as QED<=2; a decay needs a comma before it", start)
        name, is_squared, order = named[1], bool(named[2]), int(value)
        if is_squared and is_decay:
            raise self._error("a squared order can limit the production only, before the first comma", start)
        if order < 0:
            if not is_squared or process.ranked_limit:
                raise self._error("only one order can be negative, and it must be squared, as in QED^2==-1", start)
            return replace(process, ranked_limit=RankedLimit(name, relation, -order))
        limits = dict(process.squared_limits if is_squared else process.limits)
        narrow(limits, name, order_range(relation, order))
        if limits[name][0] > limits[name][1]:
            raise self._error(f"no order of {name} is within these limits", start)
        return replace(process, squared_limits=limits) if is_squared else replace(process, limits=limits)

    def _read_process_id(self) -> None:
        start = self._at
        self._take()
        if self._process_id is not None or not re.fullmatch("[0-9]{1,9}", self._peek()):
            raise self._error("a line takes one process number, as in @2", start)
        self._process_id = int(self._take())
        ends_chain = any(token[0] == "," for token in self._tokens[:start])
        if ends_chain and self._peek() not in (_END, ",", ")"):
            raise self._error("limits on a whole chain are not supported; write them in the production or in a decay")

    def _is_name(self, ahead: int = 0) -> bool:
        return bool(_NAME.fullmatch(self._peek(ahead)))

    def _is_limit(self) -> bool:
        """Whether a limit starts here. `Z > 11 -11` is none: an arrow has at least two particles after it."""
        relation = self._peek(1)
        if relation != ">":
            return relation in _RELATIONS
        if not (_ORDER_NAME.fullmatch(self._peek()) and _ORDER.fullmatch(self._peek(2))):
            return False
        if self._is_name(3):
            return self._peek(4) in _RELATIONS
        return not self._peek(3).startswith("{")

    def _peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at][0] if at < len(self._tokens) else _END

    def _take(self) -> str:
        token = self._peek()
        self._at += 1
        return token

    def _accept(self, token: str) -> bool:
        return self._peek() == token and bool(self._take())

    def _error(self, cause: str, at: int | None = None) -> InputError:
        """Names the line, and the place in it by the text from there on."""
        at = self._at if at is None else at
        place = excerpt(self._text[self._tokens[at].start() :]) if at < len(self._tokens) else "its end"
        return InputError(f"{self._where}: {excerpt(self._text)}, at {place}: {cause}")
