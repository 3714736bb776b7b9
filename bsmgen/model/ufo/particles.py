"""The physical particles of a UFO model."""

from collections.abc import Sequence
from typing import Any

from bsmgen.model.particle import Particle
from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.folder import blaming
from bsmgen.model.ufo.formulas import Point
from bsmgen.model.ufo.parameters import Externals
from bsmgen.model.ufo.structures import written_out

_GOLDSTONE_FLAGS = ("goldstone", "goldstoneboson", "GoldstoneBoson")
# The codes that FeynRules gives to the Goldstone bosons of the Z and the W; some models flag them in no other way.
_GOLDSTONE_OF = {250: 23, 251: 24}
_USUAL_DENOMINATOR = "P(-1, id)*P(-1, id) - Mass(id)*Mass(id) + complex(0, 1)*Mass(id)*Width(id)"


def physical_particles(records: Sequence[Record], point: Point, externals: Externals) -> dict[Record, Particle]:
    """The particle of each record, antiparticles included, leaving out ghosts and Goldstone bosons."""
    by_pid: dict[int, Particle] = {}
    pids: dict[str, int] = {}
    particles = {}
    masses = {str(record.get("pdg_code")): str(record.get("mass")) for record in records}
    for record in records:
        with blaming(record):
            if _is_unphysical(record, masses):
                continue
            particle = _particle(record, point, externals)
            known = by_pid.setdefault(particle.pid, particle)
            by_pid.setdefault(known.anti.pid, known.anti)
            if known.name != particle.name:
                raise ReadError(f"its PDG code {particle.pid} is also that of {known}")
            for state in (known, known.anti):
                if pids.setdefault(state.name, state.pid) != state.pid:
                    raise ReadError(f"the name {state} is also that of the code {pids[state.name]}")
            particles[record] = known
    return particles


def _is_unphysical(record: Record, masses: dict[str, str]) -> bool:
    if record["spin"] < 0 or record.get("GhostNumber") or any(record.get(flag) for flag in _GOLDSTONE_FLAGS):
        return True
    vector = _GOLDSTONE_OF.get(abs(record["pdg_code"]))
    return record["spin"] == 1 and masses.get(str(vector)) == str(record["mass"])


def _particle(record: Record, point: Point, externals: Externals) -> Particle:
    name, antiname, spin = str(record["name"]), str(record["antiname"]), int(record["spin"])
    mass = point.number(record["mass"])[0]
    if mass.imag or str(record["mass"]) in point.truncated:
        raise ReadError(f"its mass {record['mass']} is not real at these parameters")
    unsupported = "" if record.get("propagating", True) else "the model marks it as not propagating"
    try:
        propagator = _propagator(record.get("propagator"), point)
    except ReadError as error:
        propagator, unsupported = None, f"its custom propagator ({record.place}) cannot be used: {error}"
    width = record.get("width")
    return Particle(
        pid=int(record["pdg_code"]),
        name=name,
        antiname="" if antiname == name else antiname,
        spin=spin,
        colour=int(record["color"]),
        charge=point.number(record["charge"])[0].real,
        signed_mass=abs(mass) if spin % 2 else mass.real,
        unsupported=unsupported,
        propagator=propagator,
        stated_width=None if str(width) in externals.auto_widths else _width(width, point),
        width_is_chosen=str(width) in externals.chosen_widths,
    )


def _width(formula: object, point: Point) -> float | None:
    try:
        return abs(point.number(formula)[0].real)
    except ReadError:
        return None


def _propagator(given: Any, point: Point) -> tuple[str, str] | None:
    """A model may give one for each gauge, the unitary one first."""
    if given and isinstance(given, list | dict):
        given = given[0]
    if not given:
        return None
    if not isinstance(given, Record) or given.kind != "Propagator":
        raise ReadError(f"{given} is no Propagator")
    denominator = given.get("denominator") or _USUAL_DENOMINATOR
    return written_out(str(given["numerator"]), point), written_out(str(denominator), point)
