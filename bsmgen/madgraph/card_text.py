"""The text of an imported card: YAML as a person would write it, with comments."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_WIDTH = 100
_COMMENT_COLUMN = 34
_PLAIN_KEY = re.compile(r"[A-Za-z_./][\w~+./-]*( [\w~+./-]+)*", re.ASCII)
_PLAIN_LINE = re.compile(r"[A-Za-z][\w~+\-<>=,()/$|@^ ]*", re.ASCII)
_SPECIAL_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null", ".inf", ".nan")
# Keys whose entries each get a line, however short they are.
_LISTED = ("processes", "decays.modes", "shower.settings", "model.parameters", "variations.points")

_COMMENTS = {
    "model.restriction": "MadGraph applies restrict_default.dat unasked, if the model has one",
    "model.invalid_parameters": "as in MadGraph: a parameter that the model lacks or fixes is a warning",
    "beams.ordered": "the first particle of a process line comes from beam 1 only",
    "orders": "a line without limits keeps the lowest coupling orders",
    "cuts": "on the particles out of the hard process, before any decay",
    "filter": "on the particles after the decays",
    "decays.particles": "`all` would decay every unstable particle, with spin correlations",
    "decays.widths": "widths are those of the model and the param card, unless they are auto",
    "variations.scale": "use_syst; `pdf: true` adds a weight for each member of the PDF set",
}


def card_text(card: Mapping[str, Any], sources: Sequence[str], notes: Sequence[str]) -> str:
    lines = _comment(f"Imported from MadGraph's {', '.join(sources)}.")
    if notes:
        lines += ["#", "# This card differs from MadGraph's run in these points:"]
        lines += [line for note in notes for line in _comment(note, bullet=True)]
    return "\n".join([*lines, "", *_block(card, "", "")]) + "\n"


def _comment(text: str, bullet: bool = False) -> list[str]:
    first, later = ("# - ", "#   ") if bullet else ("# ", "# ")
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(
        printable, _WIDTH, initial_indent=first, subsequent_indent=later, break_long_words=False, break_on_hyphens=False
    )


def _block(section: Mapping[str, Any], path: str, indent: str) -> Iterator[str]:
    for key, value in section.items():
        name, head = f"{path}{key}", f"{indent}{_flow(key)}:"
        is_spread = bool(value) and (name in _LISTED or (isinstance(value, dict) and not indent))
        line = head if is_spread else f"{head} {_flow(value)}"
        comment = _COMMENTS.get(name) if name != "model.restriction" or value == "default" else None
        yield f"{line:<{_COMMENT_COLUMN - 2}}  # {comment}" if comment else line
        if is_spread and isinstance(value, dict):
            yield from _block(value, f"{name}.", indent + "  ")
        elif is_spread:
            yield from (f"{indent}  - {text if _PLAIN_LINE.fullmatch(text) else json.dumps(text)}" for text in value)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, str):
        is_plain = re.fullmatch("-?[0-9]+", value) or _PLAIN_KEY.fullmatch(value)
        return value if is_plain and value.lower() not in _SPECIAL_WORDS else json.dumps(value)
    return json.dumps(value) if not isinstance(value, float) else repr(value).removesuffix(".0")
