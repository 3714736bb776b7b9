"""Checks of the mistakes that authors of models make."""

from collections.abc import Iterable
from dataclasses import dataclass

from bsmgen.model.model import Model
from bsmgen.model_check.processes import ProcessChecks
from bsmgen.model_check.vertices import VertexChecks

_SHOWN = 10


@dataclass(frozen=True)
class Check:
    """One kind of check: how many things it tested, and a line for each that failed."""

    name: str
    tested: int
    failures: tuple[str, ...]


@dataclass(frozen=True)
class ModelReport:
    """`skipped` has a line for each vertex or process that is not supported. `str(report)` is the text to print."""

    model: str
    checks: tuple[Check, ...]
    skipped: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not any(check.failures for check in self.checks)

    def __str__(self) -> str:
        lines = [f"model {self.model}"]
        for check in self.checks:
            verdict = f"{len(check.failures)} of {check.tested} FAILED" if check.failures else f"{check.tested} passed"
            lines += [f"  {check.name}: {verdict}", *_shown(check.failures)]
        if self.skipped:
            lines += [f"  not supported, so not tested: {len(self.skipped)}", *_shown(self.skipped)]
        return "\n".join(lines)


def check_model(model: Model) -> ModelReport:
    """Test every vertex, and the 2 -> 2 processes that a massless gauge boson forms with it."""
    vertices = VertexChecks(model)
    checks = [
        _check("structures", vertices.structures()),
        _check("charge conservation", vertices.charge()),
        _check("colour conservation", vertices.colour()),
        _check("identical particles", vertices.symmetry()),
        _check("hermiticity", vertices.hermiticity()),
    ]
    processes = ProcessChecks(model)
    checks += [_check("Ward identities", processes.ward()), _check("Lorentz invariance", processes.lorentz())]
    return ModelReport(model.name, tuple(checks), (*vertices.skipped, *processes.skipped))


def _check(name: str, results: Iterable[str]) -> Check:
    """Each result says what is wrong, or is empty."""
    results = list(results)
    return Check(name, len(results), tuple(filter(None, results)))


def _shown(lines: tuple[str, ...]) -> list[str]:
    rest = [f"and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    return [f"    {line}" for line in (*lines[:_SHOWN], *rest)]
