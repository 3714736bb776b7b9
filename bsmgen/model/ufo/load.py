"""A `Model` from a UFO model. Its files are read once, and a new point reworks only what its parameters change."""

import logging
import math
import threading
from functools import cached_property, lru_cache, partial
from pathlib import Path

from bsmgen.errors import InputError
from bsmgen.inputs.process_line import ANY_ORDER
from bsmgen.inputs.ufo_files import UfoFiles, ufo_files
from bsmgen.model.inputs import ModelInputs
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.running import RunningCoupling
from bsmgen.model.ufo.couplings import Couplings
from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.folder import Folder, blaming
from bsmgen.model.ufo.formulas import Formulas, Point
from bsmgen.model.ufo.names import usual_groups, with_usual_names
from bsmgen.model.ufo.parameters import Externals, listed
from bsmgen.model.ufo.particles import physical_particles
from bsmgen.model.ufo.restrictions import Defaults, restricted_defaults, restriction_texts
from bsmgen.model.ufo.vertices import missing_colour, tree_vertices
from bsmgen.model.vertex import Vertex

log = logging.getLogger(__name__)

# For a model that lacks them. They go into the event record and the shower, but into none of its couplings.
ALPHA_S, ALPHA_EM, Z_MASS = 0.118, 1 / 127.9, 91.1876

_BOTTOM = 5
_ONE_AT_A_TIME = threading.Lock()


def build_ufo(path: Path, inputs: ModelInputs) -> Model:
    """The tree-level rules of the UFO model at `path`, in unitary gauge."""
    with _ONE_AT_A_TIME:
        return _read(ufo_files(path)).model(inputs)


@lru_cache(maxsize=2)
def _read(files: UfoFiles) -> "_Ufo":
    return _Ufo(files)


class _Ufo:
    """What a model's files say, and the point at which it was last worked out."""

    def __init__(self, files: UfoFiles) -> None:
        self._files, self._name, self._folder = files, files.model_name, Folder(files)
        self._formulas = Formulas(self._folder)
        self._defaults = lru_cache(maxsize=2)(partial(restricted_defaults, self._formulas))
        self._point = Point(self._formulas, {})

    def model(self, inputs: ModelInputs) -> Model:
        defaults = self._defaults(restriction_texts(self._files, inputs.restriction, inputs.where("restriction")))
        externals = Externals(self._formulas, defaults, self._name, inputs)
        values, strong, alpha_s = _strong_sector(self._formulas, externals, inputs)
        self._point = point = self._point.moved(values, (externals.auto_widths, externals.chosen_widths))
        couplings = Couplings(point, strong)
        switched_off = [name for name, (_, most) in self._order_limits.items() if not most]
        records = self._folder.all("Particle")

        def particles() -> dict[Record, Particle]:
            return point.remembered(
                "particles", lambda: with_usual_names(physical_particles(records, point, externals))
            )

        def rules(record: Record) -> list[Vertex]:
            return point.remembered(record, lambda: tree_vertices(record, particles(), couplings, switched_off))

        distinct = tuple(dict.fromkeys(max(p, p.anti, key=lambda state: state.pid) for p in particles().values()))
        vertices = tuple(vertex for record in self._folder.all("Vertex") for vertex in rules(record))
        self._report(externals, couplings, inputs)
        z_mass = next((particle.mass for particle in distinct if particle.pid == 23 and particle.mass), Z_MASS)
        return Model(
            self._name,
            distinct,
            vertices,
            alpha_s,
            _alpha_em(point),
            running_alpha_s=RunningCoupling(alpha_s, z_mass) if inputs.running else None,
            groups={**usual_groups(distinct), "massless_b": self._massless_bottom(particles(), defaults)},
            order_limits=self._order_limits,
            order_hierarchy=self._hierarchy,
        )

    @cached_property
    def _order_limits(self) -> dict[str, tuple[int, int]]:
        orders = {str(order): order.get("expansion_order") for order in self._folder.all("CouplingOrder")}
        return {name: (0, int(most)) for name, most in orders.items() if most in range(ANY_ORDER)}

    @cached_property
    def _hierarchy(self) -> dict[str, int]:
        """The weight of each order. One that the model does not declare has MadGraph's default."""
        used: dict[str, int] = {}
        for coupling in self._folder.all("Coupling"):
            if isinstance(orders := coupling.get("order"), dict):
                used |= dict.fromkeys(map(str, orders), 1)
        if used.keys() == {"QCD", "QED"}:
            used["QED"] = 2
        for order in self._folder.all("CouplingOrder"):
            with blaming(order):
                used[str(order)] = int(order.get("hierarchy", used.get(str(order), 1)))
        return used

    @cached_property
    def _mended(self) -> list[str]:
        """The vertices whose colour is written as 1, though two of their legs are coloured."""
        mended = []
        for record in self._folder.all("Vertex"):
            with blaming(record):
                if any(missing_colour(record, index) for index in range(len(record["color"]))):
                    mended.append(f"{' '.join(map(str, record['particles']))} ({Path(record.place).name})")
        return mended

    def _massless_bottom(self, particles: dict[Record, Particle], defaults: Defaults) -> tuple[Particle, ...]:
        """The b quark, if the model or its restriction fixes its mass at zero. MadGraph then counts it in p and j."""
        for record, particle in particles.items():
            if particle.pid == _BOTTOM and not particle.mass:
                _, sources = self._point.number(record["mass"])
                return (particle,) if sources <= defaults.ties.keys() else ()
        return ()

    def _report(self, externals: Externals, couplings: Couplings, inputs: ModelInputs) -> None:
        path, point = self._files.path, self._point
        if inputs.slha.blocks:
            externals.report_ignored(point.remembered("masses", lambda: _masses(self._folder, point)))
        if self._order_limits:
            written = " ".join(f"{name}<={most}" for name, (_, most) in self._order_limits.items())
            log.info(f"the model {self._name} limits its diagrams to {written}")
        if self._mended:
            log.info(f"{path}: the colour 1 is read as Identity of the coloured legs in {listed(self._mended)}")
        if truncated := sorted(point.truncated):
            log.warning(f"{path}: declared real but complex here, so their real parts are used: {listed(truncated)}")
        if inputs.running and (frozen := couplings.frozen):
            log.warning(f"{path}: these couplings are no polynomial in g_s, and do not run: {listed(frozen)}")
        if inputs.running and "running.py" in self._files.names:
            log.warning(f"{path}: running.py is not used: only alpha_s runs")


def _strong_sector(
    formulas: Formulas, externals: Externals, inputs: ModelInputs
) -> tuple[dict[str, complex], dict[str, int], float]:
    """The input values, the power of g_s in those of them that run, and alpha_s."""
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
    return values, strong, alpha_s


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
