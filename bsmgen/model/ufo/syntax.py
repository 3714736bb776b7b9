"""Parsing the text of a UFO file, which may be Python 2."""

import ast
import re
import warnings

from bsmgen.errors import InputError

# Strings and comments come first in the pattern, so that nothing inside them is rewritten.
_PYTHON_2 = re.compile(
    r"""(?P<kept>\#[^\n]*|'''[\s\S]*?'''|\"\"\"[\s\S]*?\"\"\"|'(?:[^'\\\n]|\\[\s\S])*'|"(?:[^"\\\n]|\\[\s\S])*")
    |(?P<print>\bprint\b(?![ ]*\()(?:[ ]*>>)?[ ]*(?=[^\s\#]))
    |(?P<raises>\braise[ ]+[\w.]+[ ]*,)
    |(?P<excepts>\bexcept[ ]+(?:[\w.]+|\([\w., ]*\))[ ]*),
    |(?<![\w.])(?P<long>[0-9]+)[lL]\b
    |(?P<unequal><>)
    |(?P<prefix>\b[uU][rR](?=['"]))""",
    re.VERBOSE,
)


def parse_module(text: str, source: str) -> ast.Module:
    try:
        try:
            return _parse(text)
        except SyntaxError:
            return _parse(_PYTHON_2.sub(_modern, text.expandtabs(8)))
    except SyntaxError as error:
        raise InputError(f"{source}:{error.lineno}: is neither Python 2 nor Python 3: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{source}: has an expression that is nested too deeply") from None


def _parse(text: str) -> ast.Module:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # TeX names are full of stray backslashes
        return ast.parse(text)


def _modern(match: re.Match[str]) -> str:
    match match.lastgroup:
        case "print":
            return "_ = "
        case "raises":
            return "raise RuntimeError; "
        case "excepts":
            return f"{match['excepts']} as "
        case "long":
            return match["long"]
        case "unequal":
            return "!="
        case "prefix":
            return "r"
    return match[0]
