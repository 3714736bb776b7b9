"""A route made ready for the kernels, and the integration of its partial width."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count
from math import factorial, prod, sqrt
from typing import NamedTuple

import numpy as np

from bsmgen.amplitudes.diagrams import Diagrams, DiagramSearch, Line, Selection
from bsmgen.amplitudes.packing import pack
from bsmgen.amplitudes.program import Amplitude, WidthOf, build_amplitude, legs_of
from bsmgen.amplitudes.tables import LANES, AmplitudeTables
from bsmgen.amplitudes.workspace import workspace
from bsmgen.compiled.records import table
from bsmgen.decays.currents import Currents, diagrams_to_mesons
from bsmgen.decays.hadrons import (
    CHARGED,
    MESONS,
    TAU,
    TAU_MASS,
    TAU_MODES,
    TAU_NEUTRINO,
    TAU_WIDTH,
    HadronicCurrent,
    W,
    Z,
)
from bsmgen.decays.table import Route, Subsystem, threshold
from bsmgen.decays.thresholds import hadronic_floors, ramp
from bsmgen.model.model import Model
from bsmgen.model.particle import Particle
from bsmgen.model.vertex import Vertex
from bsmgen.phase_space.decay_planning import Part, Pole, dimensions, plan_trees
from bsmgen.phase_space.decay_trees import CHANNEL, PART, TREE, VETO, ChannelTables, new_points, survey_decays
from bsmgen.sampling.grid import new_trial
from bsmgen.sampling.integration import Integrator
from bsmgen.sampling.rows import new_row

PRECISION = 0.003  # of a partial width
_RARE_PRECISION = 0.007  # of one that is a small part of its table
_UNSEEN = 1e-3  # of such a part; an error below it does not show in any table
_MOST_ROUNDS = 11  # of doubling the points, since rounding noise would never converge
_NOISY = 0.02  # of the widths found together; a larger error gets a warning
_FLOATING_FLOOR = 0.25  # of the pole mass; the heavier of two bosons is hardly ever lighter
_FAR_FROM_POLE = (2.0, 3.0)  # a propagator's mass over the parent's, across which its width fades out
_MASSLESS = 1e-7  # of the parent's mass; rounding hides a smaller mass in a propagator
# On the virtual mass of a massless line that splits into massless particles, by whether those are coloured.
_PAIR_FLOORS = {True: 2 * MESONS[211].mass, False: 1e-3}

log = logging.getLogger(__name__)


class Veto(NamedTuple):
    """A range of the mass squared of a set of legs that is cut out."""

    legs: int
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Channel:
    """A route with its amplitude and its phase space. `norm` turns their product into a width in GeV."""

    route: Route
    amplitude: Amplitude
    trees: list[list[Part]]
    vetoes: list[Veto]
    floating: Pole | None
    norm: float
    strong_ratio: float


class Channels:
    """Builds each route's channel once, and integrates partial widths. `width_of` gives propagators their widths."""

    def __init__(self, model: Model, width_of: WidthOf) -> None:
        self.model, self.width_of = model, width_of
        self.currents = Currents(model)
        self._model_with = cache(self._extended_model)
        self._search = cache(self._new_search)
        self._all_diagrams = cache(self._find_diagrams)
        self.diagrams = cache(self._diagrams)
        self.internal_particles = cache(self._internal_particles)
        self.channel = cache(self._channel)
        self._strength = cache(self._current_strength)
        self._strong_ratio = cache(self._strong_ratio_at)

    def widths(self, routes: Sequence[Route], small: float = 0.0) -> np.ndarray:
        """The partial widths in GeV, each to PRECISION, or more roughly if it is `small`."""
        channels = [self.channel(route) for route in routes]
        widths = np.full(len(channels), np.inf)
        # Four bodies are slow to integrate and mostly negligible, which a glance at one of their trees shows.
        long = [n for n, route in enumerate(routes) if small and len(route.products) > 3]
        widths[long] = self._integrate([replace(channels[n], trees=channels[n].trees[:1]) for n in long], np.inf)
        notable = np.flatnonzero(widths >= _UNSEEN * small)
        widths[notable] = self._integrate([channels[n] for n in notable], small)
        return widths

    @staticmethod
    def _integrate(channels: list[Channel], small: float) -> np.ndarray:
        if not channels:
            return np.zeros(0)
        integrator = channel_integrator(pack([channel.amplitude for channel in channels]), channels)
        size = np.array([4 ** (len(channel.route.products) - 3) for channel in channels])
        integrator.adapt(lambda widths: 2000 * size * widths / (widths + 1e3 * small + 1e-4 * widths.sum() + 1e-300))
        rounds = count()

        def tolerance(widths: np.ndarray) -> np.ndarray:
            floor = small + _UNSEEN**2 * widths.sum()
            wanted = np.clip(floor, PRECISION * widths, _RARE_PRECISION * widths) + _UNSEEN * floor
            return wanted if next(rounds) < _MOST_ROUNDS else np.full(len(widths), np.inf)

        integrator.converge(tolerance)
        result = integrator.integrals()
        worst = result.errors.argmax()
        if result.errors[worst] > _NOISY * result.values.sum() + small:
            error = result.errors[worst] / result.values[worst]
            log.warning("the width of %s is known only to %.0f%%", channels[worst].route, 100 * error)
        return result.values

    def has_amplitude(self, route: Route) -> bool:
        return bool(self.diagrams(route)) and self.is_open(route) and bool(self.channel(route).amplitude)

    def is_open(self, route: Route) -> bool:
        """Whether there is room for the products, and for the hadrons that its quarks and gluons must make."""
        floors = hadronic_floors(route, self.internal_particles(route))
        has_room = all(floor < route.mass_range(legs)[1] for legs, floor in floors.items())
        return has_room and threshold(route.products) < route.parent.mass

    def _internal_particles(self, route: Route) -> list[Subsystem]:
        return [Subsystem(legs, particle) for legs, particle in self.diagrams(route).s_channels]

    def _diagrams(self, route: Route) -> Diagrams:
        if route.phase_space:
            return Diagrams(self.model, (route.parent,), route.products, {})
        without = {_line(subsystem) for subsystem in route.without}
        if not (route.sources and route.hadronic):
            search = self._search(route.assumed, route.virtual, route.effective)
            return self._all_diagrams(search, route.parent, route.products).without(without)
        couplings = {
            _line(source): self.currents.coupling(source.particle, route.hadronic)
            for source in route.sources
            if source not in route.without
        }
        selection = replace(_selection(route.virtual, route.effective), without=without)
        return diagrams_to_mesons(self._model_with(route.assumed), route, selection, couplings)

    def _new_search(
        self, assumed: tuple[Vertex, ...], virtual: tuple[Subsystem, ...], effective: bool
    ) -> DiagramSearch:
        return DiagramSearch(self._model_with(assumed), _selection(virtual, effective))

    @staticmethod
    def _find_diagrams(search: DiagramSearch, parent: Particle, products: tuple[Particle, ...]) -> Diagrams:
        return search.find([parent], products)

    def _extended_model(self, vertices: tuple[Vertex, ...]) -> Model:
        return replace(self.model, vertices=(*self.model.vertices, *vertices)) if vertices else self.model

    def _channel(self, route: Route, calibrated: bool = True) -> Channel:
        diagrams, width_of = self.diagrams(route), partial(self._width_below, route.parent.mass)
        amplitude = build_amplitude(diagrams, width_of, resonances=route.hadronic.resonances if route.hadronic else ())
        internal = self.internal_particles(route)
        poles = {_line(s): Pole(s.legs, s.particle.mass, width_of(s.particle.anti)) for s in internal}
        topologies = [[poles[line] for line in lines] for lines in diagrams.topologies()] if diagrams else []
        if route.sources and route.hadronic:
            peaks = _meson_poles(route.sources[0].legs, route.hadronic)
            topologies = [outer + inner for outer in topologies for inner in peaks]
        least = _massless_floors(route, poles.values()) | hadronic_floors(route, internal)
        vetoes = [Veto(legs, 0.0, floor**2) for legs, floor in least.items()]
        for legs, particle in route.vetoed:
            spare = route.mass_range(legs)[1] - particle.mass
            vetoes.append(Veto(legs, max(particle.mass - spare, 0.0) ** 2, np.inf))
        floating = self.floating_pole(route) if route.floating else None
        if floating:
            least[floating.legs] = _FLOATING_FLOOR * floating.mass
            amplitude.currents[floating.legs.bit_length() - 1].width = floating.width
        norm = _symmetry(route) / (2 * route.parent.mass * amplitude.initial_states)
        if route.hadronic and calibrated:
            norm *= self._strength(route.hadronic)
        trees = plan_trees([p.mass for p in route.products], route.mass_range, topologies, least, floating)
        return Channel(route, amplitude, trees, vetoes, floating, norm, self._strong_ratio(route.parent.mass))

    def _width_below(self, energy: float, particle: Particle) -> float:
        """Far below its pole a propagator has no width. A decoupled particle's may be absurd, and is slow to find."""
        share = 1 - ramp(particle.mass / energy, *_FAR_FROM_POLE)
        return share and share * self.width_of(particle)

    def floating_pole(self, route: Route) -> Pole | None:
        """The W or Z of a three-body route whose twin decays to the other two products, if there is one."""
        if len(route.products) == 3 and not route.hadronic:
            for leg, product in enumerate(route.products, 1):
                twin = Line(0b1110 ^ 1 << leg, product.pid)
                if abs(product.pid) in (Z, W) and twin in self.diagrams(route).joins and self.width_of(product):
                    return Pole(1 << leg, product.mass, self.width_of(product))
        return None

    def _strong_ratio_at(self, scale: float) -> float:
        running = self.model.running_alpha_s
        return sqrt(running(scale) / self.model.alpha_s) if running else 1.0

    def _current_strength(self, current: HadronicCurrent) -> float:
        """The factor that gives a current the measured rate of its tau decays."""
        if not current.tau_modes:
            return 1.0
        by_pid = self.model.by_pid
        tau = replace(by_pid[TAU], signed_mass=TAU_MASS)
        products = (by_pid[TAU_NEUTRINO], *(MESONS[pid] for pid in current.mesons))
        source = Subsystem((2 << len(products)) - 4, by_pid[-W])
        route = Route(tau, products, sources=(source,), hadronic=replace(current, flavours=CHARGED))
        measured = TAU_WIDTH * sum(TAU_MODES[mode] for mode in current.tau_modes) / 100
        strength = float(measured / self._integrate([self._channel(route, calibrated=False)], 0.0)[0])
        return strength if current.flavours == CHARGED else strength * self.currents.to_neutral_strength


def _selection(virtual: Iterable[Subsystem], effective: bool) -> Selection:
    through = {legs: [particle.anti.pid] for legs, particle in virtual}
    return Selection(through=through, effective=lambda vertex: effective)


def _massless_floors(route: Route, poles: Iterable[Pole]) -> dict[int, float]:
    """The least virtual mass of each massless line that splits into massless particles."""
    return {
        pole.legs: _PAIR_FLOORS[route.within(pole.legs)[0].colour != 1]
        for pole in poles
        if max(pole.mass, route.mass_range(pole.legs)[0]) < _MASSLESS * route.parent.mass
    }


def _line(subsystem: Subsystem) -> Line:
    return Line(subsystem.legs, subsystem.particle.anti.pid)


def _meson_poles(legs: int, current: HadronicCurrent) -> list[list[Pole]]:
    """The peaks of a hadronic current: the leading resonance of each meson with the last, inside the a1 if any."""
    *others, last = legs_of(legs)
    outer = [Pole(legs, mass, width) for mass, width, _, axial in current.resonances if axial]
    vectors = [(mass, width) for mass, width, _, axial in current.resonances if not axial]
    return [[*outer, Pole(1 << leg | 1 << last, *vectors[0])] for leg in others] or [[]]


def _symmetry(route: Route) -> float:
    """1 / n! for each n identical particles out of the same parent, real or virtual."""
    members = [Subsystem(1 << leg, product) for leg, product in enumerate(route.products, 1)]
    siblings = Counter(
        (particle.pid, tuple(outer.legs for outer in route.virtual if outer.legs & legs)) for legs, particle in members
    )
    return 1 / prod(map(factorial, siblings.values()))


def pack_channels(channels: Sequence[Channel]) -> ChannelTables:
    """The tables of the kernels, in which channel n uses program n."""
    rows, trees, parts, vetoes = list[dict](), list[dict](), list[dict](), list[dict]()
    for number, channel in enumerate(channels):
        first_tree, first_veto = len(trees), len(vetoes)
        for tree in channel.trees:
            trees.append({"channel": number, "first": len(parts), "end": len(parts) + len(tree)})
            parts += (part._asdict() for part in tree)
        vetoes += (veto._asdict() for veto in channel.vetoes)
        floating = channel.floating or Pole(0, 0.0, 0.0)
        rows.append(
            {
                "program": number,
                "products": len(channel.route.products),
                "first": first_tree,
                "end": len(trees),
                "first_veto": first_veto,
                "end_veto": len(vetoes),
                "floating": floating.legs,
                "floating_mass": floating.mass,
                "floating_width": floating.width,
                "mass": channel.route.parent.mass,
                "norm": channel.norm,
                "strong_ratio": channel.strong_ratio,
            }
        )
    return ChannelTables(table(CHANNEL, rows), table(TREE, trees), table(PART, parts), table(VETO, vetoes))


def channel_integrator(amplitudes: AmplitudeTables, channels: Sequence[Channel]) -> Integrator:
    """An integrator with a group for each channel. Their amplitudes are the first programs of `amplitudes`."""
    tables, work = pack_channels(channels), workspace(amplitudes)
    scratch = (new_trial(), new_points(tables), new_row(LANES), work)
    survey: Callable[..., None] = partial(survey_decays, amplitudes, tables, *scratch)
    sizes = np.array([dimensions(tree) for channel in channels for tree in channel.trees])
    return Integrator(survey, sizes, tables.trees["channel"].astype(np.int64))
