"""The values of a model's formulas at one point of its external parameters."""

import ast
import cmath
from collections import ChainMap, defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from bsmgen.model.ufo.evaluator import FAULTS, LIBRARIES, Evaluator, ReadError, Record, plain
from bsmgen.model.ufo.folder import Folder, blaming

Result = TypeVar("Result")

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
    """A model's parameters, functions and form factors, with each formula parsed once.

    `particle_parameters` names the mass and the width of each particle, free or not, by their SLHA block and index.
    `particle_codes` has the PDG code for each particle's name in lower case.
    """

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
        self.form_factors = {str(form_factor): form_factor for form_factor in folder.all("FormFactor")}
        self.by_lower_case: dict[str, list[str]] = defaultdict(list)
        for name in self.parameters:
            self.by_lower_case[str(name).lower()].append(name)
        self.particle_codes = {str(particle).lower(): particle.get("pdg_code") for particle in folder.all("Particle")}
        self.particle_parameters: dict[tuple[str, tuple[int, ...]], str] = {
            (block, (abs(code),)): str(particle.get(field))
            for particle in folder.all("Particle")
            for block, field in (("MASS", "mass"), ("DECAY", "width"))
            if isinstance(code := particle.get("pdg_code"), int) and str(particle.get(field)) in self.parameters
        }

    @staticmethod
    def argument_names(function: Record) -> list[str]:
        names = function["arguments"]
        return names.replace(",", " ").split() if isinstance(names, str) else list(names)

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
    are declared real but came out complex. `results` has what is `remembered`, each with its sources.
    """

    def __init__(self, formulas: Formulas, externals: Mapping[str, complex], context: Hashable = None) -> None:
        super().__init__()
        self.formulas, self.externals, self._context = formulas, externals, context
        self.results: dict[Hashable, tuple[Any, frozenset[str]]] = {}
        self.sources: dict[str, frozenset[str]] = {}
        self.truncated: list[str] = []
        self._evaluator = Evaluator()
        self._faults: dict[str, str] = {}
        self._used: list[set[str]] = [set()]
        self._depth = 0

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

    def moved(self, externals: Mapping[str, complex], context: Hashable) -> "Point":
        """Another point, which keeps all that the change leaves alone. `context` is what else the results depend on."""
        point = Point(self.formulas, externals, context)
        if context == self._context and externals.keys() == self.externals.keys():
            changed = {name for name, value in externals.items() if value != self.externals[name]}
            point.sources = {name: sources for name, sources in self.sources.items() if changed.isdisjoint(sources)}
            point.update({name: self.get(name) for name in point.sources if name in self})
            point.truncated = [name for name in self.truncated if name in point.sources]
            point.results = {key: result for key, result in self.results.items() if changed.isdisjoint(result[1])}
        return point

    def remembered(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        """The result of `work_out`, which is called again only once a parameter that it has used has changed."""
        if key not in self.results:
            self._used.append(set())
            try:
                self.results[key] = work_out(), frozenset(self._used[-1])
            finally:
                self._close_scope()
        result, sources = self.results[key]
        if len(self._used) > 1:
            self._used[-1].update(sources)
        return result

    def number(self, formula: Any) -> tuple[complex, frozenset[str]]:
        """The value of a formula, a parameter or a number, and the external parameters that it depends on."""
        if not self._depth:
            self._evaluator = Evaluator()  # each formula has a budget of its own
        self._depth += 1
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
            # Any parameter might mend a fault.
            self._used[-1].update(self.externals)
            raise ReadError(str(error)) from error
        finally:
            self._depth -= 1
            self._close_scope()

    def _close_scope(self) -> None:
        used = self._used.pop()
        self._used[-1].update(used)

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
        names = self.formulas.argument_names(function)

        def call(*arguments: Any) -> Any:
            self._evaluator.step()
            if len(arguments) != len(names):
                raise ReadError(f"{function} takes {len(names)} arguments")
            scope = ChainMap(dict(zip(names, arguments, strict=True)), self)
            return self._evaluator.value(self.formulas.tree(function["expression"]), scope)

        return call
