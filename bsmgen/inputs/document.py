"""A card as a tree of text, in which every value knows where it was written.

YAML's own typing is not used: it makes text of 1e5, False of `no` and 8 of 010. The setting that a value belongs to
converts it.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyslha
import yaml

from bsmgen.errors import InputError
from bsmgen.inputs.slha_documents import document_text
from bsmgen.inputs.text import excerpt

DEPTH_LIMIT = 10
VALUE_LIMIT = 500_000
# Only aliases can give a card more values than characters, and they may add this many.
_SHORT_CARD_LIMIT = 10_000

# PyYAML's parser in C is ten times as fast, which long cards need, but its messages say less.
_LONG_TEXT = 100_000
_FAST_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_CORE_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = (None, "!", *(_CORE_TAG + kind for kind in ("str", "int", "float", "bool", "seq", "map")))
# The keys of these mappings are the user's own names, in which letter case counts.
_NAMED_BY_USER = (
    "groups",
    "model.parameters",
    "model.masses",
    "model.widths",
    "model.lifetimes",
    "decays.branching_ratios",
)
_CUT_SECTIONS = ("cuts", "filter")
_POINTS = "variations.points"


@dataclass(frozen=True)
class Node:
    """A value, None if it was left empty. `place` is such as "card.yaml:7" and `key` such as "beams.energy"."""

    value: "str | list[Node] | dict[str, Node] | None"
    place: str
    key: str

    @property
    def where(self) -> str:
        return f"{self.place}: {self.key}" if self.key else self.place

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def locate(self, key: str) -> str:
        """Where the dotted `key` below this node is written; for an absent key, where it would belong."""
        node = self
        for name in key.split("."):
            if not isinstance(node.value, dict) or name not in node.value:
                break
            node = node.value[name]
        return f"{node.place}: {_join(self.key, key)}"


def from_yaml(text: str, source: str) -> Node:
    # YAML takes a lone - for the start of a list, but here it is the name of standard output.
    text = re.sub(r"(?im)^( *output *: +)-(?= *$| +#)", r"\1'-'", _without_tabs(text, source))
    return replace(_Composer(text, source, numbered=True).document(""), place=source)


def from_python(value: object, source: str, key: str = "", depth: int = 0) -> Node:
    if depth > DEPTH_LIMIT:
        raise InputError(f"{source}: {key}: is nested more than {DEPTH_LIMIT} deep")
    if isinstance(value, pyslha.Doc):
        return Node(document_text(value, f"{source}: {key}"), source, key)
    if isinstance(value, Mapping):
        children: dict[str, Node] = {}
        for written, item in value.items():
            name = _name(key, str(written))
            _add(children, name, from_python(item, source, _join(key, name), depth + 1))
        return Node(children, source, key)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return Node([from_python(item, source, key, depth + 1) for item in value], source, key)
    return Node(None if value is None else str(value), source, key)


def with_override(root: Node, override: str) -> Node:
    """The tree after `--set KEY=VALUE`."""
    dotted, equals, text = (part.strip() for part in override.partition("="))
    written = dotted.split(".")
    if not equals or not all(written) or len(written) > DEPTH_LIMIT:
        raise InputError(f"--set {excerpt(override)}: expected KEY=VALUE, such as beams.energy=13600")
    names: list[str] = []
    for name in written:
        names.append(_name(".".join(names), name))
    key = ".".join(names)
    value = Node("-", "--set", key) if text == "-" else _Composer(text, "--set", numbered=False).document(key)
    return _set(root, names, value)


def to_yaml(root: Node) -> str:
    """ASCII text from which `from_yaml` gets the same values."""
    return str(yaml.serialize(_yaml_node(root), Dumper=yaml.BaseDumper, width=1_000_000))


def with_name_expanded(model: Node) -> Node:
    """`model: sm` is short for `model: {name: sm}`."""
    if not isinstance(model.value, str):
        return model
    return replace(model, value={"name": replace(model, key=_join(model.key, "name"))})


def _set(node: Node, names: list[str], value: Node) -> Node:
    if not names:
        return value
    if node.key in ("model", "shower"):
        node = with_name_expanded(node)
    children = node.value or {}
    if not isinstance(children, dict):
        raise value.error(f"{node.key or 'the card'} has no keys below it; set it whole")
    child = children.get(names[0], Node(None, value.place, _join(node.key, names[0])))
    return replace(node, value=children | {names[0]: _set(child, names[1:], value)})


def _yaml_node(node: Node) -> yaml.Node:
    if isinstance(node.value, dict):
        pairs = [(_yaml_node(replace(node, value=name)), _yaml_node(child)) for name, child in node.value.items()]
        return yaml.MappingNode(_CORE_TAG + "map", pairs, flow_style=False)
    if isinstance(node.value, list):
        items = [_yaml_node(item) for item in node.value]
        return yaml.SequenceNode(_CORE_TAG + "seq", items, flow_style=not any(" " in str(i.value) for i in items))
    if node.value is None:
        return yaml.ScalarNode(_CORE_TAG + "str", "null")
    if "\n" in node.value:
        return yaml.ScalarNode(_CORE_TAG + "str", node.value, style="|")
    quoted = node.value in _NULLS or not node.value.isprintable()
    return yaml.ScalarNode(_CORE_TAG + "str", node.value, style='"' if quoted else None)


class _Composer:
    """Builds the tree from YAML's events. An alias is written out, so that it counts towards the limits."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.text = text
        self.source = source
        self.numbered = numbered
        self.anchors: dict[str, Node] = {}
        self.count = 0
        self.limit = min(_SHORT_CARD_LIMIT + len(text), VALUE_LIMIT)

    def document(self, key: str) -> Node:
        loader = _FAST_LOADER if len(self.text) > _LONG_TEXT else yaml.BaseLoader
        events: Iterator[Any] = iter(yaml.parse(self.text, loader))
        root = Node(None, self.source, key)
        try:
            for event in events:
                if isinstance(event, yaml.NodeEvent):
                    node = self._node(event, events, key, self._place(event.start_mark), 0)
                    if root.value is not None and node.value is not None:
                        raise node.error("a second YAML document starts here; a card is one")
                    root = root if node.value is None else node
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error, key) from None
        except yaml.reader.ReaderError as error:
            line = self.text.count("\n", 0, error.position) + 1
            place = f"{self.source}:{line}" if self.numbered else self.source
            raise Node(None, place, key).error("holds a character that YAML does not allow") from None
        except (ValueError, OverflowError):  # PyYAML lets these out for an escape such as "\UFFFFFFFF".
            raise root.error("holds an escape or directive that is not valid YAML") from None
        return root

    def _node(self, event: Any, events: Iterator[Any], key: str, place: str, depth: int) -> Node:
        node = Node(None, place, key)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise node.error(f"the alias *{event.anchor} has no anchor before it")
            return self._copy(self.anchors[str(event.anchor)], key, place, depth)
        self._count(node, depth)
        if event.tag not in _HARMLESS_TAGS:
            raise node.error(f"the YAML tag {excerpt(event.tag)} is not allowed")
        if isinstance(event, yaml.SequenceStartEvent):
            items = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                items.append(self._node(item, events, key, self._place(item.start_mark), depth + 1))
            node = replace(node, value=items)
        elif isinstance(event, yaml.MappingStartEvent):
            node = replace(node, value=self._children(events, key, depth))
        elif event.style or event.value not in _NULLS:
            node = replace(node, value=event.value)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _children(self, events: Iterator[Any], key: str, depth: int) -> dict[str, Node]:
        children: dict[str, Node] = {}
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            place = self._place(event.start_mark)
            if not isinstance(event, yaml.ScalarEvent):
                raise Node(None, place, key).error("a key must be a word; is this an unfilled {{template}}?")
            name = _name(key, event.value)
            _add(children, name, self._node(next(events), events, _join(key, name), place, depth + 1))
        return children

    def _copy(self, original: Node, key: str, place: str, depth: int) -> Node:
        value = original.value
        self._count(Node(value, place, key), depth)
        if isinstance(value, list):
            value = [self._copy(item, key, place, depth + 1) for item in value]
        elif isinstance(value, dict):
            value = {name: self._copy(child, _join(key, name), place, depth + 1) for name, child in value.items()}
        return Node(value, place, key)

    def _count(self, node: Node, depth: int) -> None:
        # Aliases of one long text make a bomb too.
        self.count += 1 + (len(node.value) // 100 if isinstance(node.value, str) else 0)
        if depth > DEPTH_LIMIT:
            raise node.error(f"is nested more than {DEPTH_LIMIT} deep")
        if self.count > self.limit:
            raise node.error(f"the card has more than the limit of {self.limit:,} values, with aliases written out")

    def _place(self, mark: Any) -> str:
        return f"{self.source}:{mark.line + 1}" if self.numbered and mark else self.source

    def _syntax_error(self, error: yaml.MarkedYAMLError, key: str) -> InputError:
        # An open bracket or quote, or a key with no colon, is noticed only on a later line.
        began = error.context_mark if error.context and "block" not in error.context else None
        cause = " ".join(filter(None, (error.context, error.problem)))
        hint = "check the indentation, that brackets and quotes are closed, and that each colon has a space after it"
        return Node(None, self._place(began or error.problem_mark), key).error(f"not valid YAML ({cause}); {hint}")


def _without_tabs(text: str, source: str) -> str:
    """YAML forbids tabs. They are read as spaces unless the meaning would depend on their width."""
    indents = [(line, re.match(r"[ \t]*(?=[^ \t#])|", row)) for line, row in enumerate(text.split("\n"), 1)]
    with_tab = [line for line, indent in indents if indent and "\t" in indent[0]]
    if with_tab and any(indent and " " in indent[0] for _, indent in indents):
        raise InputError(f"{source}:{with_tab[0]}: the card is indented with both tabs and spaces; use spaces")
    return text.replace("\t", " ")


def _name(parent: str, written: str) -> str:
    name = written.strip()
    names_particles = parent in _CUT_SECTIONS and not name.lower().endswith(("_min", "_max"))
    return name if parent in _NAMED_BY_USER or names_particles or parent.startswith(_POINTS) else name.lower()


def _join(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else name


def _add(children: dict[str, Node], name: str, child: Node) -> None:
    if name in children:
        raise child.error(f"this key is given twice, first at {children[name].place}; keep one")
    children[name] = child
