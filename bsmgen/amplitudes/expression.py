"""Expanding the text of a Lorentz or colour structure into a sum of products of named tensors."""

import ast
import cmath
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

MAX_POWER = 8
MAX_PRODUCTS = 20_000
_FIRST_PRIVATE_INDEX = -1_000_000


class StructureError(ValueError):
    """A structure that cannot be read, or that does not fit the legs of its vertex."""


class Factor(NamedTuple):
    name: str
    indices: tuple[int, ...]


class Product(NamedTuple):
    coefficient: complex
    factors: tuple[Factor, ...]


def expand(text: str) -> list[Product]:
    """Multiply out an expression such as `Gamma(3,2,-1)*(ProjM(-1,1) - ProjP(-1,1)/2)`."""
    try:
        products = _expand(ast.parse(" ".join(text.split()), mode="eval").body, count(_FIRST_PRIVATE_INDEX, -1))
    except StructureError:
        raise
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError) as error:
        raise StructureError(f"cannot read it ({error})") from error
    if not all(cmath.isfinite(product.coefficient) for product in products):
        raise StructureError("it has a coefficient that is not finite")
    return products


def _expand(node: ast.expr, private: Iterator[int]) -> list[Product]:
    match node:
        case ast.Constant(value=int() | float() | complex() as value):
            return [Product(complex(value), ())]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            return _scaled(_expand(operand, private), -1 if isinstance(op, ast.USub) else 1)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return _sum(node, private)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _multiplied(_expand(left, private), _expand(right, private), private)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _scaled(_expand(left, private), 1 / _number(right, private))
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return _power(_expand(left, private), _number(right, private), private)
        case ast.Call(func=ast.Name(id="complex"), args=[real, imaginary]):
            return [Product(_number(real, private) + 1j * _number(imaginary, private), ())]
        case ast.Call(func=ast.Name(id="sqrt") | ast.Attribute(attr="sqrt"), args=[argument]):
            return [Product(cmath.sqrt(_number(argument, private)), ())]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            indices = tuple(map(_index, arguments))
            if all(indices):
                return [Product(1, (Factor(name, indices),))]
            raise StructureError(f"{name} is not a tensor with numbered indices; form factors are not supported")
    raise StructureError(f"'{ast.unparse(node)}' is neither a number nor a tensor")


def _index(node: ast.expr) -> int:
    """The index that is written here, or 0 if it is none."""
    match node:
        case ast.Constant(value=int() as index) if index < -_FIRST_PRIVATE_INDEX:
            return index
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_index(operand)
    return 0


def _sum(node: ast.expr, private: Iterator[int]) -> list[Product]:
    """A chain of sums, walked in a loop because it can have thousands of terms."""
    products: list[Product] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        products += _scaled(_expand(node.right, private), -1 if isinstance(node.op, ast.Sub) else 1)
        node = node.left
    return products + _expand(node, private)


def _number(node: ast.expr, private: Iterator[int]) -> complex:
    products = _expand(node, private)
    if any(product.factors for product in products):
        raise StructureError(f"'{ast.unparse(node)}' must be a number: structures are polynomials in the momenta")
    return sum(product.coefficient for product in products)


def _scaled(products: list[Product], factor: complex) -> list[Product]:
    return [Product(factor * coefficient, factors) for coefficient, factors in products]


def _power(base: list[Product], exponent: complex, private: Iterator[int]) -> list[Product]:
    if not any(product.factors for product in base):
        return [Product(sum(product.coefficient for product in base) ** exponent, ())]
    if exponent not in range(MAX_POWER + 1):
        raise StructureError(f"the power of a tensor must be a whole number from 0 to {MAX_POWER}")
    result = [Product(1, ())]
    for _ in range(round(exponent.real)):
        result = _multiplied(result, base, private)
    return result


def _multiplied(left: list[Product], right: list[Product], private: Iterator[int]) -> list[Product]:
    if len(left) * len(right) > MAX_PRODUCTS:
        raise StructureError(f"it has more than {MAX_PRODUCTS} terms")
    return [
        Product(a.coefficient * b.coefficient, _sealed(a.factors, private) + _sealed(b.factors, private))
        for a in left
        for b in right
    ]


def _sealed(factors: tuple[Factor, ...], private: Iterator[int]) -> tuple[Factor, ...]:
    """Rename the indices already summed within `factors`, so that a further factor can use their names again."""
    uses = Counter(index for factor in factors for index in factor.indices if index < 0)
    renamed = {index: next(private) for index, times in uses.items() if times == 2}
    return tuple(Factor(name, tuple(renamed.get(i, i) for i in indices)) for name, indices in factors)
