"""The physical particles of a UFO model."""

from collections.abc import Sequence

from bsmgen.model.particle import Particle
from bsmgen.model.ufo.evaluator import ReadError, Record
from bsmgen.model.ufo.folder import blaming
from bsmgen.model.ufo.formulas import Point

SPINS = (1, 2, 3, 4, 5)
COLOURS = (1, 3, -3, 6, -6, 8)

_GOLDSTONE_FLAGS = ("goldstone", "goldstoneboson", "GoldstoneBoson")
# The codes that FeynRules gives to the Goldstone bosons of the Z and the W; some models flag them in no other way.
_GOLDSTONE_OF = {250: 23, 251: 24}


def physical_particles(records: Sequence[Record], point: Point) -> dict[Record, Particle]:
    """The particle of each record, antiparticles included, leaving out ghosts and Goldstone bosons."""
    by_pid: dict[int, Particle] = {}
    pids: dict[str, int] = {}
    particles = {}
    masses = {str(record.get("pdg_code")): str(record.get("mass")) for record in records}
    for record in records:
        with blaming(record):
            if _is_unphysical(record, masses):
                continue
            particle = _particle(record, point)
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


def _particle(record: Record, point: Point) -> Particle:
    name, antiname, spin = str(record["name"]), str(record["antiname"]), int(record["spin"])
    mass = point.number(record["mass"])[0]
    if mass.imag or str(record["mass"]) in point.truncated:
        raise ReadError(f"its mass {record['mass']} is not real at these parameters")
    return Particle(
        pid=int(record["pdg_code"]),
        name=name,
        antiname="" if antiname == name else antiname,
        spin=spin,
        colour=int(record["color"]),
        charge=point.number(record["charge"])[0].real,
        signed_mass=abs(mass) if spin % 2 else mass.real,
        unsupported=_why_no_propagator(record),
    )


def _why_no_propagator(record: Record) -> str:
    if record.get("propagator") is not None:
        return "the model gives it a custom propagator"
    return "" if record.get("propagating", True) else "the model marks it as not propagating"
