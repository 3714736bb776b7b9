"""The values of a model's formulas at one point of its external parameters."""

import ast
import cmath
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

from bsmgen.model.ufo.evaluator import FAULTS, LIBRARIES, Evaluator, ReadError, Record, plain
from bsmgen.model.ufo.folder import Folder, blaming

# An imaginary part below this fraction of a real parameter is rounding.
_ROUNDING = 1e-9
_USUAL_NAMES = {
    **LIBRARIES["cmath"],
    **{name: Record("module", {"__name__": name, **contents}) for name, contents in LIBRARIES.items()},
    "complexconjugate": lambda z: z.conjugate(),
    "re": lambda z: z.real,
    "im": lambda z: z.imag,
}


class Formulas:
    """A model's parameters and functions, with each formula parsed once."""

    def __init__(self, folder: Folder) -> None:
        self.parameters: dict[str, Record] = {}
        self.functions = _USUAL_NAMES | folder.library_functions()
        self._trees: dict[str, ast.expr] = {}
        for parameter in folder.all("Parameter"):
            with blaming(parameter):
                if parameter["nature"] not in ("external", "internal"):
                    raise ReadError("its nature must be 'external' or 'internal'")
                self.parameters[parameter["name"]] = parameter
        self.library = {str(function): function for function in folder.all("Function")}

    def tree(self, text: str) -> ast.expr:
        if text not in self._trees:
            try:
                self._trees[text] = ast.parse(" ".join(text.split()), mode="eval").body
            except SyntaxError as error:
                raise ReadError(f"its formula cannot be read: {error.msg}") from None
        return self._trees[text]


class Point(dict[str, Any]):
    """Every name that a formula can use, worked out from the `externals` when first needed.

    `sources[name]` has the external parameters that a parameter depends on. `truncated` lists the parameters that
    are declared real but came out complex.
    """

    def __init__(self, formulas: Formulas, externals: Mapping[str, complex]) -> None:
        super().__init__()
        self.formulas, self.externals = formulas, externals
        self.sources: dict[str, frozenset[str]] = {}
        self.truncated: list[str] = []
        self._evaluator = Evaluator()
        self._faults: dict[str, str] = {}
        self._used: list[set[str]] = [set()]

    def __getitem__(self, name: str) -> Any:
        value = super().__getitem__(name)
        self._used[-1].update(self.sources.get(name, ()))
        return value

    def __missing__(self, name: str) -> Any:
        if name in self.externals:
            self[name], self.sources[name] = plain(self.externals[name]), frozenset([name])
        elif name in self.formulas.parameters:
            self[name] = self._internal(name)
        elif name in self.formulas.library:
            self[name] = self._function(self.formulas.library[name])
        else:
            self[name] = self.formulas.functions[name] if name != "ZERO" else 0.0
        return self.get(name)

    def number(self, formula: Any) -> tuple[complex, frozenset[str]]:
        """The value of a formula, a parameter or a number, and the external parameters that it depends on."""
        if len(self._used) == 1:
            self._evaluator = Evaluator()  # each formula has a budget of its own
        self._used.append(set())
        try:
            if isinstance(formula, Record):
                formula = self[formula["name"]]
            elif isinstance(formula, str):
                formula = self._evaluator.value(self.formulas.tree(formula), self)
            if not isinstance(formula, int | float | complex) or not cmath.isfinite(formula):
                raise ReadError(f"{str(formula)[:60]} is not a finite number")
            return formula * 1.0, frozenset(self._used[-1])
        except FAULTS as error:
            raise ReadError(str(error)) from error
        finally:
            self._used.pop()

    def _internal(self, name: str) -> complex:
        if name in self._faults:
            raise ReadError(self._faults[name])
        parameter = self.formulas.parameters[name]
        self._faults[name] = f"{name} depends on itself"
        try:
            value, self.sources[name] = self.number(parameter["value"])
        except ReadError as error:
            is_placed = str(error).startswith("the parameter ")
            self._faults[name] = str(error) if is_placed else f"the parameter {name} ({parameter.place}): {error}"
            raise ReadError(self._faults[name]) from error
        if parameter.get("type") != "real":
            return plain(value)
        if abs(value.imag) > _ROUNDING * max(abs(value), _ROUNDING):
            self.truncated.append(name)
        return value.real

    def _function(self, function: Record) -> Callable[..., Any]:
        names = function["arguments"]
        names = names.replace(",", " ").split() if isinstance(names, str) else names

        def call(*arguments: Any) -> Any:
            self._evaluator.step()
            if len(arguments) != len(names):
                raise ReadError(f"{function} takes {len(names)} arguments")
            scope = ChainMap(dict(zip(names, arguments, strict=True)), self)
            return self._evaluator.value(self.formulas.tree(function["expression"]), scope)

        return call
