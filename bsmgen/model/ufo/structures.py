"""The text of a UFO's structures and propagators, with form factors and functions written out and parameters filled in.

What comes out holds only numbers, tensors, arithmetic, the `FUNCTIONS` and conditions of the form `a if x < y else b`.
"""

import ast
import re
from collections.abc import Mapping
from functools import cache

from bsmgen.model.ufo.evaluator import FAULTS, ReadError
from bsmgen.model.ufo.formulas import Point

_TRIGONOMETRIC = [f"{inverse}{name}{h}" for name in ("sin", "cos", "tan") for inverse in ("", "a") for h in ("", "h")]
FUNCTIONS = ("sqrt", "log", "exp", "abs", "re", "im", "conjugate", "complex", *_TRIGONOMETRIC)

_OTHER_NAMES = {"complexconjugate": "conjugate", "real": "re", "imag": "im", "fabs": "abs"}
_TENSORS = "Metric P Epsilon Identity IdentityL Gamma Gamma5 ProjM ProjP Sigma PSlash C Mass Width".split()  # noqa: SIM905
_PLAIN_WORDS = {*_TENSORS, "complex", "cmath", "sqrt"}
_WORD = re.compile(r"\b[A-Za-z_]\w*")
_MOMENTUM = re.compile(r"\b(?:P|PSlash) ?\([^()]*\)")
_NAMED_INDEX = re.compile(r"""['"](\w+)['"]""")
_FIRST_NAMED_INDEX = -500
_LENGTH_LIMIT = 200_000  # nodes, once all functions are written out


def lorentz_text(structure: str, point: Point) -> str:
    """A Lorentz structure for incoming momenta; a UFO counts them as outgoing."""
    text = numbered(structure)
    return _reversed_momenta(text if _is_plain(text) else written_out(text, point))


@cache
def numbered(structure: str) -> str:
    """A structure with numbers for the summed indices, which propagators and the oldest models write as names."""
    names = dict.fromkeys(_NAMED_INDEX.findall(structure))
    numbers = {name: str(_FIRST_NAMED_INDEX - n) for n, name in enumerate(names)}
    return _NAMED_INDEX.sub(lambda match: numbers[match[1]], " ".join(structure.split()))


def written_out(text: str, point: Point) -> str:
    try:
        return ast.unparse(_Writer(point).written(point.formulas.tree(numbered(text)), {}))
    except FAULTS as error:
        raise ReadError("it is nested too deeply" if isinstance(error, RecursionError) else str(error)) from error


@cache
def _is_plain(text: str) -> bool:
    return _PLAIN_WORDS.issuperset(_WORD.findall(text))


def _reversed_momenta(text: str) -> str:
    return _MOMENTUM.sub(r"(-\g<0>)", text)


Arguments = Mapping[str, ast.expr]


class _Writer:
    def __init__(self, point: Point) -> None:
        self._point, self._formulas, self._length = point, point.formulas, 0

    def written(self, node: ast.expr, arguments: Arguments) -> ast.expr:
        """`arguments` are those of the model's function whose formula this is part of."""
        self._length += sum(1 for _ in ast.walk(arguments.get(node.id, node))) if isinstance(node, ast.Name) else 1
        if self._length > _LENGTH_LIMIT:
            raise ReadError("its form factor is too long")
        match node:
            case ast.Constant(value=int() | float() | complex()):
                return node
            case ast.Name(id=name) if name in arguments:
                return arguments[name]
            case ast.Name(id=name) if name in self._formulas.form_factors:
                return self.written(self._formulas.tree(numbered(str(self._formulas.form_factors[name]["value"]))), {})
            case ast.Name() | ast.Attribute(value=ast.Name(id="cmath" | "math")):
                return _number(self._point.number(ast.unparse(node))[0])
            case ast.Attribute(attr="real" | "imag"):
                return self._call(node.attr, [self.written(node.value, arguments)])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return ast.UnaryOp(node.op, self.written(node.operand, arguments))
            case ast.BinOp():
                return ast.BinOp(self.written(node.left, arguments), node.op, self.written(node.right, arguments))
            case ast.Compare():
                left, *others = (self.written(side, arguments) for side in (node.left, *node.comparators))
                return ast.Compare(left, node.ops, others)
            case ast.BoolOp():
                return ast.BoolOp(node.op, [self.written(value, arguments) for value in node.values])
            case ast.IfExp():
                return _choice(*(self.written(part, arguments) for part in (node.test, node.body, node.orelse)))
            case ast.Call(func=ast.Name(id=name)) if name in _TENSORS:
                return node
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(value=ast.Name(id="cmath" | "math"), attr=name)):
                return self._call(name, [self.written(argument, arguments) for argument in node.args])
            case ast.Call(func=ast.Attribute(value=value, attr="conjugate"), args=[]):
                return self._call("conjugate", [self.written(value, arguments)])
        raise ReadError(f"'{ast.unparse(node)[:60]}' is not supported in a structure")

    def _call(self, name: str, values: list[ast.expr]) -> ast.expr:
        if (usual := _OTHER_NAMES.get(name, name)) in FUNCTIONS:
            return ast.Call(ast.Name(usual), values, [])
        if function := self._formulas.library.get(name):
            names = self._formulas.argument_names(function)
            if len(names) != len(values):
                raise ReadError(f"{name} takes {len(names)} arguments")
            return self.written(self._formulas.tree(function["expression"]), dict(zip(names, values, strict=True)))
        call = ast.unparse(ast.Call(ast.Name(name), values, []))
        if name in self._formulas.functions and not _MOMENTUM.search(call):
            return _number(self._point.number(call)[0])
        raise ReadError(f"{name} is neither a tensor nor a formula of function_library.py")


def _number(value: complex) -> ast.expr:
    text = f"complex({value.real!r}, {value.imag!r})" if value.imag else repr(value.real)
    return ast.parse(text, mode="eval").body


def _choice(test: ast.expr, body: ast.expr, otherwise: ast.expr) -> ast.expr:
    """`body if test else otherwise`, in steps that each make one comparison."""
    match test:
        case ast.Compare(ops=[_]):
            return ast.IfExp(test, body, otherwise)
        case ast.Compare(left=left, ops=[first, *ops], comparators=[middle, *rest]):
            inner = _choice(ast.Compare(middle, ops, rest), body, otherwise)
            return ast.IfExp(ast.Compare(left, [first], [middle]), inner, otherwise)
        case ast.BoolOp(op=op, values=[first, *rest]):
            inner = _choice(ast.BoolOp(op, rest) if len(rest) > 1 else rest[0], body, otherwise)
            return _choice(first, inner, otherwise) if isinstance(op, ast.And) else _choice(first, body, inner)
    return ast.IfExp(ast.Compare(test, [ast.NotEq()], [ast.Constant(0)]), body, otherwise)
