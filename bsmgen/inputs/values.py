"""The kinds of value that a setting can have. A reader turns a node of the card into a value, or refuses it."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import MISSING, Field, dataclass, field, fields
from decimal import Decimal
from typing import Any, TypeVar

from bsmgen.errors import InputError, suggestion
from bsmgen.inputs.document import Node
from bsmgen.inputs.process_line import Word, parse_word
from bsmgen.inputs.text import excerpt, parse_number

T = TypeVar("T")
Reader = Callable[[Node], T]

TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def setting(reader: Reader[Any], default: Any = MISSING) -> Any:
    """A dataclass field that is a key of the card. Without a default, the key is required."""
    if isinstance(default, dict):
        return field(default_factory=dict, metadata={"reader": reader})
    return field(default=default, metadata={"reader": reader})


def keys_of(kind: Any) -> dict[str, Field[Any]]:
    """The fields of the dataclass `kind` that are keys of the card."""
    return {item.name: item for item in fields(kind) if "reader" in item.metadata}


def read_settings(kind: Any, node: Node) -> dict[str, Any]:
    """The values of those settings of the dataclass `kind` that the node has."""
    settings = keys_of(kind)
    children = children_of(node)
    for name, child in children.items():
        if name not in settings:
            raise child.error(f"unknown key{_hint(name, settings)}")
    for name, item in settings.items():
        if name not in children and item.default is MISSING and item.default_factory is MISSING:
            raise InputError(f"{node.locate(name)}: this key is required")
    return {name: settings[name].metadata["reader"](child) for name, child in children.items()}


def section(kind: Callable[..., T]) -> Reader[T]:
    return lambda node: kind(**read_settings(kind, node))


def text(node: Node, expected: str = "text") -> str:
    if not isinstance(node.value, str) or not node.value.strip():
        raise mismatch(node, expected)
    return node.value.strip()


def file_name(node: Node) -> str:
    name = text(node, "a name")
    if re.search("[\x00-\x1f\x7f\ud800-\udc7f\udd00-\udfff]", name) or len(name) > 4096:
        raise node.error(f"{excerpt(name)} cannot be the name of a file")
    return name


def boolean(node: Node) -> bool:
    written = text(node, "true or false").lower()
    if written not in TRUTH:
        raise mismatch(node, "true or false")
    return TRUTH[written]


def keyword(*choices: str) -> Reader[str]:
    expected = " or ".join(choices)

    def read(node: Node) -> str:
        written = text(node, expected).lower()
        if written not in choices:
            raise mismatch(node, expected, suggestion(written, choices))
        return written

    return read


@dataclass(frozen=True)
class Number:
    """Reads a number from `least` to `most`. If `positive`, 0 is refused; if `endless`, inf means no limit.

    A number that is not 0 has at least the size `smallest`, so that its inverse can be squared.
    """

    least: float = 0
    most: float = 1e30
    positive: bool = False
    endless: bool = False
    smallest: float = 1e-100

    def __call__(self, node: Node) -> float:
        written = text(node, "a number")
        if self.endless and written.lower().lstrip("+.") in ("inf", "infinity"):
            return math.inf
        value = _number(node, written)
        if self.positive and value <= 0:
            raise mismatch(node, "a number above 0")
        if not self.least <= value <= self.most:
            raise mismatch(node, f"a number from {self.least:g} to {self.most:g}")
        if 0 < abs(value) < self.smallest:
            raise mismatch(node, f"{'' if self.positive else '0 or '}a number of size {self.smallest:g} or more")
        return value


def integer(least: int, most: int) -> Reader[int]:
    expected = f"a whole number from {least} to {most}"

    def read(node: Node) -> int:
        written = text(node, expected)
        value = _number(node, written)
        if re.fullmatch(r"[0-9]{1,3}\.000", written):
            raise node.error(f"{written} could be {value:.0f} or {1000 * value:.0f}; write it without the point")
        # A float would lose the last digits of a long seed.
        exact = Decimal(written) if re.fullmatch(r"\+?[0-9][0-9_]*", written) else Decimal(value)
        if not least <= exact <= most or exact != int(exact):
            raise mismatch(node, expected)
        return int(exact)

    return read


def word(node: Node) -> Word:
    return parse_word(text(node, "a name"), node.where)


def line(parse: Callable[[str, str], T]) -> Reader[T]:
    return lambda node: parse(text(node, "a line of text"), node.where)


def many(reader: Reader[T], at_least_one: bool = False) -> Reader[tuple[T, ...]]:
    """Reads a list. One item needs no brackets."""

    def read(node: Node) -> tuple[T, ...]:
        items = node.value if isinstance(node.value, list) else [] if node.value is None else [node]
        if at_least_one and not items:
            raise node.error("the list is empty")
        return tuple(map(reader, items))

    return read


def pair(reader: Reader[T]) -> Reader[tuple[T, T]]:
    def read(node: Node) -> tuple[T, T]:
        if not isinstance(node.value, list) or len(node.value) != 2:
            raise mismatch(node, "a list of two, as [a, b], one for each beam")
        return reader(node.value[0]), reader(node.value[1])

    return read


def by_word(reader: Reader[T]) -> Reader[dict[Word, T]]:
    """Reads a mapping whose keys are names chosen by the user."""
    return lambda node: {parse_word(name, child.where): reader(child) for name, child in children_of(node).items()}


def by_name(reader: Reader[T]) -> Reader[dict[str, T]]:
    return lambda node: {name.text: value for name, value in by_word(reader)(node).items()}


def mismatch(node: Node, expected: str, hint: str = "") -> InputError:
    if node.value is None:
        return node.error(f"has no value (a bare ~ or null is none); expected {expected}")
    if isinstance(node.value, str):
        return node.error(f"expected {expected}, not {excerpt(node.value)}{hint}")
    found = f"a list of {len(node.value)}" if isinstance(node.value, list) else "keys with values"
    return node.error(f"expected {expected}, not {found}")


def _number(node: Node, written: str) -> float:
    value = parse_number(re.sub(r"(?<=[0-9])_(?=[0-9])", "", written))
    if value is None:
        hint = "; write no commas and no units (energies are in GeV)" if re.search(r"(?i),|[0-9 ].?ev", written) else ""
        raise mismatch(node, "a finite number", hint)
    if re.fullmatch(r"[-+]?0[0-9_]+", written) and value:
        raise node.error(f"YAML reads {excerpt(written)} as octal; write it without leading zeros")
    return value


def children_of(node: Node) -> dict[str, Node]:
    if node.value is not None and not isinstance(node.value, dict):
        raise mismatch(node, "keys with values, as 'key: value'")
    return node.value or {}


def _hint(name: str, known: Iterable[str]) -> str:
    return f"{suggestion(name, known) or '.'} The keys here are {', '.join(known)}"
