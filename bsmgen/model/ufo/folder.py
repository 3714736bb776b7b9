"""Reading the objects that a UFO folder defines, by following its statements instead of running them."""

import ast
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from bsmgen.errors import InputError
from bsmgen.inputs.ufo_files import UfoFiles
from bsmgen.model.ufo.evaluator import (
    FAULTS,
    LIBRARIES,
    Evaluator,
    ReadError,
    Record,
    Scope,
    Unread,
    combined,
    unsupported,
)
from bsmgen.model.ufo.syntax import parse_module

# Each class of object_library.py: the list that collects its objects, and its arguments in order.
CLASSES = {
    "Particle": ("all_particles", "pdg_code name antiname spin color mass width texname antitexname charge"),
    "Parameter": ("all_parameters", "name nature type value texname lhablock lhacode"),
    "Vertex": ("all_vertices", "name particles color lorentz couplings"),
    "Coupling": ("all_couplings", "name value order"),
    "Lorentz": ("all_lorentz", "name spins structure"),
    "Function": ("all_functions", "name arguments expression"),
    "CouplingOrder": ("all_orders", "name expansion_order hierarchy perturbative_expansion"),
    "FormFactor": ("all_form_factors", "name type value"),
    "Propagator": ("all_propagators", "name numerator denominator"),
}
_REQUIRED = ("parameters", "particles", "couplings", "lorentz", "vertices")
_OPTIONAL = ("function_library", "coupling_orders", "form_factors", "__init__")
# Tree-level rules need nothing from these, nor from the counterterms in CT_*.py.
_NOT_READ = ("write_param_card", "build_restrict", "restrictions", "decays", "running")


class _Jump(Exception):
    """A return, break or continue, with the value that it returns."""


class Folder(Evaluator):
    """The contents of a UFO folder. `folder.all("Particle")` lists the objects of a class."""

    def __init__(self, files: UfoFiles) -> None:
        super().__init__()
        self.path, self._files = files.path, files
        self._place = ""
        self._library = {collection: list[Record]() for collection, _ in CLASSES.values()}
        self._modules: dict[str, Record | Unread] = {
            name: Record("module", {"__name__": name, **contents}) for name, contents in LIBRARIES.items()
        }
        classes = {kind: partial(self._create, kind) for kind in CLASSES}
        self._modules["object_library"] = Record("module", {"__name__": "object_library", **self._library, **classes})
        for name in _REQUIRED:
            if not files.has(f"{name}.py"):
                inner = [found.parent.name for found in sorted(self.path.glob("*/vertices.py"))]
                hint = f"; did you mean its folder {inner[0]}?" if inner else ""
                raise InputError(f"{self.path}: is not a UFO folder: it has no {name}.py{hint}")
        for name in (*_REQUIRED, *_OPTIONAL):
            self._module(name)

    def library_functions(self) -> dict[str, Any]:
        """The functions that function_library.py defines with `def`."""
        module = self._modules["function_library"]
        fields = module.fields if isinstance(module, Record) else {}
        return {name: value for name, value in fields.items() if callable(value) and name not in CLASSES}

    def all(self, kind: str) -> list[Record]:
        collection, package = CLASSES[kind][0], self._modules["__init__"]
        exported = package.get(collection) if isinstance(package, Record) else None
        records = exported if isinstance(exported, list) else self._library[collection]
        if not all(isinstance(record, Record) and record.kind == kind for record in records):
            raise InputError(f"{self.path}: {collection} holds something that is no {kind}")
        return records

    def attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Record) and name not in owner.fields:
            if owner is self._modules["object_library"]:
                return Unread("object_library")
            if (owner.kind, name) == ("Particle", "anti"):
                return partial(self._antiparticle, owner)
        return super().attribute(owner, name)

    def _create(self, kind: str, /, *arguments: Any, **keywords: Any) -> Record:
        collection, names = CLASSES[kind]
        record = Record(kind, dict(zip(names.split(), arguments, strict=False)) | keywords, self._place)
        self._library[collection].append(record)
        return record

    def _antiparticle(self, particle: Record) -> Record:
        changes = {"name": particle["antiname"], "antiname": particle["name"]}
        changes |= {key: -particle[key] for key in ("pdg_code", "charge")}
        changes["color"] = particle["color"] if particle["color"] in (1, 8) else -particle["color"]
        return self._create("Particle", **particle.fields | changes)

    def _module(self, name: str) -> Record | Unread:
        name = name.removeprefix(f"{self.path.name}.")
        if name not in self._modules:
            self._modules[name] = Unread(name)
            if name not in _NOT_READ and not name.startswith("CT_") and self._files.has(f"{name}.py"):
                self._read(name)
        return self._modules[name]

    def _read(self, name: str) -> None:
        file = self.path / f"{name}.py"
        # A package sees its submodules without importing them.
        seen = self._modules if name == "__init__" else {}
        self._modules[name] = module = Record("module", {**seen, "__name__": name, "__file__": str(file)})
        try:
            self._follow(parse_module(self._files.text(file.name), str(file)).body, module.fields, file)
        except _Jump as jump:
            raise InputError(f"{file}:{jump.args[0].lineno}: is outside any loop or function") from None
        except InputError as error:
            if name != "propagators":
                raise
            # Most models have this file and use nothing from it.
            self._modules[name] = Unread(f"propagators ({error})")

    def _follow(self, statements: list[ast.stmt], scope: Scope, file: Path) -> None:
        for statement in statements:
            self._place = f"{file}:{statement.lineno}"
            try:
                self._execute(statement, scope, file)
            except FAULTS as error:
                raise InputError(f"{file}:{statement.lineno}: {error}") from error

    def _execute(self, node: ast.stmt, scope: Scope, file: Path) -> None:
        match node:
            case ast.Assign():
                value = self.value(node.value, scope)
                for target in node.targets:
                    self.assign(target, value, scope)
            case ast.AugAssign():
                old = self.value(node.target, scope)
                new = combined(node.op, old, self.value(node.value, scope))
                if isinstance(old, list):
                    old[:] = new
                else:
                    self.assign(node.target, new, scope)
            case ast.Expr():
                self.value(node.value, scope)
            case ast.Import() | ast.ImportFrom():
                self._import(node, scope)
            case ast.If():
                self._follow(node.body if self.value(node.test, scope) else node.orelse, scope, file)
            case ast.For(orelse=[]):
                self._loop(node, scope, file)
            case ast.Try():
                # Models guard their optional imports, and an import never fails here.
                self._follow([*node.body, *node.orelse, *node.finalbody], scope, file)
            case ast.FunctionDef(decorator_list=[]):
                scope[node.name] = self._function(node, scope, file)
            case ast.Return() | ast.Break() | ast.Continue():
                raise _Jump(node, isinstance(node, ast.Return) and node.value and self.value(node.value, scope))
            case ast.Pass():
                pass
            case _:
                raise unsupported(node)

    def _import(self, node: ast.Import | ast.ImportFrom, scope: Scope) -> None:
        for alias in node.names:
            if isinstance(node, ast.Import) or node.module in (None, self.path.name):
                scope[alias.asname or alias.name.split(".")[0]] = self._module(alias.name)
                continue
            module = self._module(node.module or "")
            names = module.fields if isinstance(module, Record) else {}
            if alias.name == "*":
                scope.update({name: value for name, value in names.items() if name[0] != "_"})
            else:
                scope[alias.asname or alias.name] = names.get(alias.name, Unread(f"{node.module}.{alias.name}"))

    def _loop(self, node: ast.For, scope: Scope, file: Path) -> None:
        for item in self.value(node.iter, scope):
            self.step()
            self.assign(node.target, item, scope)
            try:
                self._follow(node.body, scope, file)
            except _Jump as jump:
                if isinstance(jump.args[0], ast.Return):
                    raise
                if isinstance(jump.args[0], ast.Break):
                    break

    def _function(self, node: ast.FunctionDef, scope: Scope, file: Path) -> Callable[..., Any]:
        names = [argument.arg for argument in node.args.args]
        defaults = {name: self.value(d, scope) for name, d in zip(names[::-1], node.args.defaults[::-1], strict=False)}

        def function(*arguments: Any, **keywords: Any) -> Any:
            self.step()
            given = defaults | dict(zip(names, arguments, strict=False)) | keywords
            if len(arguments) > len(names) or given.keys() != set(names):
                raise ReadError(f"{node.name} takes the arguments {', '.join(names)}")
            try:
                return self._follow(node.body, ChainMap(given, scope), file)
            except _Jump as jump:
                return jump.args[1]

        return function


@contextmanager
def blaming(record: Record) -> Iterator[None]:
    """Turn a fault in the use of an object into bad input, at the line that defines it."""
    try:
        yield
    except FAULTS as error:
        raise InputError(f"{record.place}: {record.kind} {record}: {error}") from error
