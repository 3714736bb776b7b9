"""The value of a Python expression, worked out on plain data.

An expression can reach numbers, text, containers, `Record`s and the functions listed here, and nothing else.
"""

import ast
import cmath
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

MAX_STEPS = 1_000_000
MAX_LENGTH = 1_000_000

Scope = MutableMapping[str, Any]


class ReadError(ValueError):
    """Something in a model's files that has no value here."""


# What a faulty expression can raise.
FAULTS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError, MemoryError)


class Record:
    """A module of the model, or one of its objects, such as a Particle. `place` is its file and line."""

    def __init__(self, kind: str, fields: dict[str, Any], place: str = "") -> None:
        self.kind, self.fields, self.place = kind, fields, place

    def __getitem__(self, name: str) -> Any:
        if name not in self.fields:
            raise ReadError(f"{self.kind} {self} has no '{name}'")
        return self.fields[name]

    def __repr__(self) -> str:
        return str(self.fields.get("name", self.fields.get("__name__", "")))

    def get(self, name: str, default: Any = None) -> Any:
        return self.fields.get(name, default)


class Unread:
    """Stands for a module that is not read, and for whatever comes out of it. Nothing may depend on its value."""

    def __init__(self, module: str) -> None:
        self.module = module

    def __call__(self, *arguments: Any, **keywords: Any) -> "Unread":
        return self

    def __bool__(self) -> bool:
        raise ReadError(f"it depends on the module {self.module}, which is not read")

    def __eq__(self, other: object) -> bool:
        return bool(self)

    def __repr__(self) -> str:
        return f"<from the module {self.module}, which is not read>"


def plain(value: Any) -> Any:
    """A complex number on the real axis becomes a real one, which can be compared and has no signed zero."""
    return value.real if isinstance(value, complex) and not value.imag else value


def _range(*bounds: int) -> list[int]:
    return list(_bounded(range(*bounds)))


def _bounded(value: Any) -> Any:
    if isinstance(value, str | list | tuple | range) and len(value) > MAX_LENGTH:
        raise ReadError(f"it makes a text or list longer than {MAX_LENGTH:,}")
    return float(value) if isinstance(value, int) and value.bit_length() > 64 else value


def _power(base: Any, exponent: Any) -> Any:
    is_small = isinstance(exponent, int) and abs(exponent) <= 64
    return base**exponent if is_small else (base * 1.0) ** exponent


def _times(left: Any, right: Any) -> Any:
    for sequence, times in ((left, right), (right, left)):
        if isinstance(sequence, str | list | tuple):
            _bounded(range(len(sequence) * times))
    return left * right


def _functions(module: Any) -> dict[str, Any]:
    slow = ("factorial", "comb", "perm")
    return {name: value for name, value in vars(module).items() if name[0] != "_" and name not in slow}


LIBRARIES = {"cmath": _functions(cmath), "math": _functions(math)}
BUILTINS: dict[str, Any] = {
    **{f.__name__: f for f in (abs, all, any, bool, complex, dict, enumerate, float, int, len, list, max, min)},
    **{f.__name__: f for f in (reversed, round, set, sorted, str, sum, tuple, zip)},
    "range": _range,
    "xrange": _range,
    "pow": _power,
    "print": lambda *arguments, **keywords: None,
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: _times,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
    ast.In: lambda item, container: item in container,
    ast.NotIn: lambda item, container: item not in container,
}
_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    **dict.fromkeys((int, float, complex), ("real", "imag", "conjugate")),
    str: ("endswith", "format", "join", "lower", "replace", "split", "startswith", "strip", "upper"),
    list: ("append", "extend", "index", "insert", "pop", "remove"),
    dict: ("get", "items", "iteritems", "itervalues", "keys", "pop", "update", "values"),
}


class Evaluator:
    """Evaluates expressions, within a budget of loop passes and calls."""

    def __init__(self) -> None:
        self._steps = 0

    def step(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise ReadError(f"the model's loops and functions take more than {MAX_STEPS:,} steps")

    def value(self, node: ast.expr, scope: Scope) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return _named(node.id, scope)
            case ast.BinOp():
                return self._chain(node, scope)
            case ast.Attribute():
                return self.attribute(self.value(node.value, scope), node.attr)
            case ast.Call():
                return self._call(node, scope)
            case ast.UnaryOp():
                return combined(node.op, self.value(node.operand, scope))
            case ast.List():
                return self._items(node.elts, scope)
            case ast.Tuple():
                return tuple(self._items(node.elts, scope))
            case ast.Dict() if all(node.keys):
                keys = [self.value(key, scope) for key in node.keys if key]
                return dict(zip(keys, self._items(node.values, scope), strict=True))
        return self._rarer_value(node, scope)

    def attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Record):
            return owner[name]
        if isinstance(owner, Unread):
            return owner
        if name not in _ATTRIBUTES.get(type(owner), ()):
            raise ReadError(f"'.{name}' of a {type(owner).__name__} is not supported")
        return getattr(owner, name.removeprefix("iter"))

    def assign(self, target: ast.expr, value: Any, scope: Scope) -> None:
        match target:
            case ast.Name():
                scope[target.id] = value
            case ast.Tuple() | ast.List():
                for inner, item in zip(target.elts, value, strict=True):
                    self.assign(inner, item, scope)
            case ast.Subscript():
                self.value(target.value, scope)[self.value(target.slice, scope)] = value
            case ast.Attribute() if isinstance(owner := self.value(target.value, scope), Record | Unread):
                if isinstance(owner, Record):
                    owner.fields[target.attr] = value
            case _:
                raise unsupported(target)

    def _chain(self, node: ast.expr, scope: Scope) -> Any:
        """A chain of operations, walked in a loop because it can have thousands of terms."""
        pending = []
        while isinstance(node, ast.BinOp):
            pending.append(node)
            node = node.left
        result = self.value(node, scope)
        for link in reversed(pending):
            result = combined(link.op, result, self.value(link.right, scope))
        return result

    def _call(self, node: ast.Call, scope: Scope) -> Any:
        function = self.value(node.func, scope)
        if not callable(function):
            raise ReadError(f"'{ast.unparse(node.func)}' is not a function")
        keywords: dict[str, Any] = {}
        for keyword in node.keywords:
            value = self.value(keyword.value, scope)
            keywords |= {keyword.arg: value} if keyword.arg else value
        return _bounded(plain(function(*self._items(node.args, scope), **keywords)))

    def _items(self, nodes: list[ast.expr], scope: Scope) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            items += self.value(node.value, scope) if isinstance(node, ast.Starred) else [self.value(node, scope)]
        return items

    def _rarer_value(self, node: ast.expr, scope: Scope) -> Any:
        match node:
            case ast.IfExp():
                return self.value(node.body if self.value(node.test, scope) else node.orelse, scope)
            case ast.Compare():
                sides = self._items([node.left, *node.comparators], scope)
                return all(combined(op, *sides[n : n + 2]) for n, op in enumerate(node.ops))
            case ast.BoolOp():
                for operand in node.values:
                    if bool(result := self.value(operand, scope)) == isinstance(node.op, ast.Or):
                        break
                return result
            case ast.Subscript():
                owner = self.value(node.value, scope)
                return owner if isinstance(owner, Unread) else owner[self.value(node.slice, scope)]
            case ast.Slice():
                return slice(*(part and self.value(part, scope) for part in (node.lower, node.upper, node.step)))
            case ast.ListComp() | ast.GeneratorExp():
                return [self.value(node.elt, inner) for inner in self._loops(node.generators, scope)]
            case ast.DictComp():
                return dict(self._items([node.key, node.value], s) for s in self._loops(node.generators, scope))
            case ast.JoinedStr():
                return _bounded("".join(self._items(node.values, scope)))
            case ast.FormattedValue(conversion=-1, format_spec=None):
                return str(self.value(node.value, scope))
        raise unsupported(node)

    def _loops(self, loops: list[ast.comprehension], scope: Scope) -> Iterator[Scope]:
        if not loops:
            yield scope
            return
        inner = ChainMap({}, scope)
        for item in self.value(loops[0].iter, scope):
            self.step()
            self.assign(loops[0].target, item, inner)
            if all(self.value(test, inner) for test in loops[0].ifs):
                yield from self._loops(loops[1:], inner)


def combined(op: ast.AST, *operands: Any) -> Any:
    if type(op) not in OPERATORS:
        raise ReadError(f"the operator {type(op).__name__} is not supported")
    result = OPERATORS[type(op)](*operands)
    return result if type(result) is float else _bounded(plain(result))


def unsupported(node: ast.AST) -> ReadError:
    text = ast.unparse(node).split("\n")[0][:60]
    return ReadError(f"'{text}' is not supported: the folder is read as data, not run")


def _named(name: str, scope: Scope) -> Any:
    try:
        return scope[name]
    except KeyError:
        if name not in BUILTINS:
            raise ReadError(f"'{name}' is not defined") from None
        return BUILTINS[name]
