"""Expanding the text of a Lorentz or colour structure into a sum of products of named tensors and scalar functions."""

import ast
import cmath
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

MAX_POWER = 8
MAX_PRODUCTS = 20_000
_FIRST_PRIVATE_INDEX = -1_000_000

_COMPLEX_FUNCTIONS = "sqrt log exp sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
# Those of one argument, as a structure may call them.
FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    **{name: getattr(cmath, name) for name in _COMPLEX_FUNCTIONS.split()},
    "abs": abs,
    "re": lambda x: x.real,
    "im": lambda x: x.imag,
    "conjugate": lambda x: x.conjugate(),
}
# Those of two, which stand for operators.
OPERATORS: dict[str, Callable[[complex, complex], complex]] = {
    "product": lambda x, y: x * y,
    "power": lambda x, y: x**y,
    "if_positive": lambda x, y: y if x.real > 0 else 0,
    "unless_positive": lambda x, y: 0 if x.real > 0 else y,
}


class StructureError(ValueError):
    """A structure that cannot be read, or that does not fit the legs of its vertex."""


class Factor(NamedTuple):
    name: str
    indices: tuple[int, ...]


class Product(NamedTuple):
    coefficient: complex
    factors: tuple[Factor, ...]


class Function(NamedTuple):
    """A function of scalars that are made of momenta. Each argument is a sum."""

    name: str
    arguments: tuple[tuple["Monomial", ...], ...]


class Monomial(NamedTuple):
    coefficient: complex
    factors: tuple[Factor, ...] = ()
    functions: tuple[Function, ...] = ()


Sum = list[Monomial]


def expand(text: str) -> list[Product]:
    """Multiply out an expression such as `Gamma(3,2,-1)*(ProjM(-1,1) - ProjP(-1,1)/2)`."""
    terms = expand_with_functions(text)
    if any(term.functions for term in terms):
        raise StructureError("only a Lorentz structure can hold functions of momenta")
    return [Product(term.coefficient, term.factors) for term in terms]


def expand_with_functions(text: str) -> Sum:
    """As `expand`, for an expression that may have form factors, such as `Gamma(3,2,1) / (1 - P(-1,3)**2 / 0.71)`."""
    try:
        return _finite(_expand(ast.parse(" ".join(text.split()), mode="eval").body, count(_FIRST_PRIVATE_INDEX, -1)))
    except StructureError:
        raise
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError) as error:
        raise StructureError(f"cannot read it ({error})") from error


def value_of(function: str, arguments: Sequence[complex]) -> complex:
    """A real argument lies above a branch cut, whatever the sign of the zero that is its imaginary part."""
    first, *others = (complex(argument.real, argument.imag + 0.0) for argument in arguments)
    return OPERATORS[function](first, *others) if others else FUNCTIONS[function](first)


def _expand(node: ast.expr, private: Iterator[int]) -> Sum:
    match node:
        case ast.Constant(value=int() | float() | complex() as value):
            return [Monomial(complex(value))]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            return _scaled(_expand(operand, private), -1 if isinstance(op, ast.USub) else 1)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _sum(node, private)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _multiplied(_expand(left, private), _expand(right, private), private)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            reciprocal = _applied("power", _expand(right, private), [Monomial(-1)])
            return _multiplied(_expand(left, private), reciprocal, private)
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return _power(_expand(left, private), _expand(right, private), private)
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            return _choice(test, _expand(body, private), _expand(otherwise, private), private)
        case ast.Call(func=ast.Name(id="complex"), args=[real, imaginary]):
            return _expand(real, private) + _scaled(_expand(imaginary, private), 1j)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[argument]) if name in FUNCTIONS:
            return _applied(name, _expand(argument, private))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            indices = tuple(map(_index, arguments))
            if all(indices):
                return [Monomial(1, (Factor(name, indices),))]
            raise StructureError(f"{name} is neither a tensor with numbered indices nor a known function")
    raise StructureError(f"'{ast.unparse(node)}' is neither a number nor a tensor")


def _index(node: ast.expr) -> int:
    """The index that is written here, or 0 if it is none."""
    match node:
        case ast.Constant(value=int() as index) if index < -_FIRST_PRIVATE_INDEX:
            return index
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_index(operand)
    return 0


def _sum(node: ast.expr, private: Iterator[int]) -> Sum:
    """A chain of sums, walked in a loop because it can have thousands of terms."""
    terms: Sum = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        terms += _scaled(_expand(node.right, private), -1 if isinstance(node.op, ast.Sub) else 1)
        node = node.left
    return terms + _expand(node, private)


def _finite(terms: Sum) -> Sum:
    if not all(cmath.isfinite(term.coefficient) for term in terms):
        raise StructureError("it has a coefficient that is not finite")
    return terms


def _number(terms: Sum) -> complex | None:
    """The value of a sum, if it is a plain number."""
    if any(term.factors or term.functions for term in terms):
        return None
    return sum((term.coefficient for term in terms), 0j)


def _is_scalar(terms: Sum) -> bool:
    """Whether a sum is made of momenta alone, with all their indices contracted."""
    for term in terms:
        if any(name not in ("P", "Metric", "Epsilon") for name, _ in term.factors):
            return False
        uses = Counter(index for name, indices in term.factors for index in (indices[:1] if name == "P" else indices))
        if any(index > 0 or times != 2 for index, times in uses.items()):
            return False
    return True


def _scaled(terms: Sum, factor: complex) -> Sum:
    return [Monomial(factor * coefficient, factors, functions) for coefficient, factors, functions in terms]


def _applied(name: str, *arguments: Sum) -> Sum:
    """A function of sums, which is worked out at once if they are numbers."""
    numbers = [number for number in map(_number, arguments) if number is not None]
    if len(numbers) == len(arguments):
        return [Monomial(value_of(name, numbers))]
    if not all(map(_is_scalar, arguments)):
        raise StructureError("a denominator, or the argument of a function, has an index that is not contracted")
    sums = tuple(tuple(map(_with_real_momenta, _finite(argument))) for argument in arguments)
    return [Monomial(1, (), (Function(name, sums),))]


def _with_real_momenta(term: Monomial) -> Monomial:
    """The term with its product of momenta kept real, lest a rounding error choose the side of a branch cut."""
    if not term.factors:
        return term
    numbers: dict[int, int] = {}  # so that equal products are written alike, and computed once
    factors = tuple(
        Factor(name, tuple(numbers.setdefault(i, -1 - len(numbers)) if i < 0 else i for i in indices))
        for name, indices in term.factors
    )
    return Monomial(term.coefficient, (), (*term.functions, Function("re", ((Monomial(1, factors),),))))


def _choice(test: ast.expr, body: Sum, otherwise: Sum, private: Iterator[int]) -> Sum:
    """`body if test else otherwise`."""
    match test:
        case ast.Compare(left=left, ops=[comparison], comparators=[right]):
            excess = _expand(left, private) + _scaled(_expand(right, private), -1)
        case _:
            comparison, excess = ast.NotEq(), _expand(test, private)
    if isinstance(comparison, ast.Lt | ast.GtE):
        excess = _scaled(excess, -1)
    elif isinstance(comparison, ast.Eq | ast.NotEq):
        excess = _applied("abs", excess)
    elif not isinstance(comparison, ast.Gt | ast.LtE):
        raise StructureError(f"'{ast.unparse(test)}' does not compare two numbers")
    if isinstance(comparison, ast.GtE | ast.LtE | ast.Eq):
        body, otherwise = otherwise, body
    return _applied("if_positive", excess, body) + _applied("unless_positive", excess, otherwise)


def _power(base: Sum, exponent: Sum, private: Iterator[int]) -> Sum:
    """A vector to an even power is a power of its square."""
    power = _number(exponent)
    is_small = power is not None and power in range(MAX_POWER + 1)
    if _is_scalar(base) and not (is_small and len(base) == 1 and base[0].factors):
        return _applied("power", base, exponent)
    if power is not None and not is_small and power.real % 2 == 0:
        return _applied("power", _multiplied(base, base, private), _scaled(exponent, 0.5))
    if power is None or not is_small:
        raise StructureError(f"the power of a tensor must be a whole number from 0 to {MAX_POWER}")
    result = [Monomial(1)]
    for _ in range(round(power.real)):
        result = _multiplied(result, base, private)
    return result


def _multiplied(left: Sum, right: Sum, private: Iterator[int]) -> Sum:
    if all(len(terms) > 1 and _number(terms) is None and _is_scalar(terms) for terms in (left, right)):
        return _applied("product", left, right)  # multiplied out, these would grow long and lose precision
    if len(left) * len(right) > MAX_PRODUCTS:
        raise StructureError(f"it has more than {MAX_PRODUCTS} terms")
    return [
        Monomial(
            a.coefficient * b.coefficient,
            _sealed(a.factors, private) + _sealed(b.factors, private),
            a.functions + b.functions,
        )
        for a in left
        for b in right
    ]


def _sealed(factors: Sequence[Factor], private: Iterator[int]) -> tuple[Factor, ...]:
    """Rename the indices already summed within `factors`, so that a further factor can use their names again."""
    uses = Counter(index for factor in factors for index in factor.indices if index < 0)
    renamed = {index: next(private) for index, times in uses.items() if times == 2}
    return tuple(Factor(name, tuple(renamed.get(i, i) for i in indices)) for name, indices in factors)
