"""A `Model` from a UFO folder."""

import logging
import math
from pathlib import Path

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ANY_ORDER
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.running import RunningCoupling
from bsmgen.model.ufo.couplings import Couplings
from bsmgen.model.ufo.evaluator import ReadError
from bsmgen.model.ufo.folder import Folder
from bsmgen.model.ufo.formulas import Formulas, Point
from bsmgen.model.ufo.names import usual_groups, with_usual_names
from bsmgen.model.ufo.parameters import Externals, listed
from bsmgen.model.ufo.particles import physical_particles
from bsmgen.model.ufo.vertices import tree_vertices

log = logging.getLogger(__name__)

# For a model that lacks them. They go into the event record and the shower, but into none of its couplings.
ALPHA_S, ALPHA_EM, Z_MASS = 0.118, 1 / 127.9, 91.1876


def build_ufo(folder: Path, inputs: ModelInputs) -> Model:
    """The tree-level rules of the UFO model in `folder`, in unitary gauge."""
    contents = Folder(folder)
    formulas = Formulas(contents)
    externals = Externals(formulas, folder, inputs)
    point, strong, alpha_s = _strong_sector(formulas, externals, inputs)
    particles = with_usual_names(physical_particles(contents.all("Particle"), point))
    couplings = Couplings(point, strong)
    limits = _order_limits(contents)
    switched_off = [name for name, (_, most) in limits.items() if not most]
    vertices = tuple(tree_vertices(contents, particles, couplings, switched_off))
    distinct = tuple(dict.fromkeys(max(p, p.anti, key=lambda state: state.pid) for p in particles.values()))
    externals.report_ignored(_masses(contents, point))
    if point.truncated:
        log.warning(
            f"{folder}: declared real but complex here, so their real parts are used: {listed(point.truncated)}"
        )
    if inputs.running and couplings.frozen:
        log.warning(f"{folder}: these couplings are no polynomial in g_s, and do not run: {listed(couplings.frozen)}")
    if inputs.running and (folder / "running.py").is_file():
        log.warning(f"{folder}: running.py is not used: only alpha_s runs")
    z_mass = next((particle.mass for particle in distinct if particle.pid == 23 and particle.mass), Z_MASS)
    running = RunningCoupling(alpha_s, z_mass) if inputs.running else None
    groups = usual_groups(distinct)
    return Model(folder.name, distinct, vertices, alpha_s, _alpha_em(point), running, groups, order_limits=limits)


def _strong_sector(
    formulas: Formulas, externals: Externals, inputs: ModelInputs
) -> tuple[Point, dict[str, int], float]:
    """The input point, the power of g_s in those of its parameters that run, and alpha_s."""
    values, strong = dict(externals.values), {}
    alpha_s = ALPHA_S
    # G is the reserved name of g_s.
    if "G" in values:
        strong["G"], alpha_s = 1, abs(values["G"]) ** 2 / (4 * math.pi)
    if externals.strong:
        strong[externals.strong] = 2
        alpha_s = values[externals.strong] = _real(Point(formulas, values), externals.strong) or 0.0
    if not 0 < alpha_s < 1:
        raise InputError(f"{inputs.where('name')}: alpha_s is {alpha_s:g}; it must be between 0 and 1")
    return Point(formulas, values), strong, alpha_s


def _order_limits(contents: Folder) -> dict[str, tuple[int, int]]:
    """The model's own limits on coupling orders."""
    orders = {str(order): order.get("expansion_order") for order in contents.all("CouplingOrder")}
    limits = {name: (0, int(most)) for name, most in orders.items() if most in range(ANY_ORDER)}
    if limits:
        written = " ".join(f"{name}<={most}" for name, (_, most) in limits.items())
        log.info(f"the model {contents.path.name} limits its diagrams to {written}")
    return limits


def _masses(contents: Folder, point: Point) -> dict[int, float]:
    """The mass that the model gives to each PDG code, unphysical particles included."""
    masses = {record.get("pdg_code"): _real(point, record.get("mass")) for record in contents.all("Particle")}
    return {abs(pid): mass for pid, mass in masses.items() if mass is not None}


def _alpha_em(point: Point) -> float:
    charge, inverse = _real(point, "ee"), _real(point, "aEWM1")
    return _real(point, "aEW") or (charge and charge**2 / (4 * math.pi)) or (inverse and 1 / inverse) or ALPHA_EM


def _real(point: Point, formula: object) -> float | None:
    try:
        return point.number(formula)[0].real
    except ReadError:
        return None
