"""The amplitudes in a prepared run of version 1, which were stored as currents and steps, as programs of today."""

from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from bsmgen.amplitudes.colour import singlet_colour
from bsmgen.amplitudes.currents import AMPUTATED, EXTERNAL, HADRONIC, PROPAGATED, Current, Step
from bsmgen.amplitudes.lorentz import Contraction, Tensors, sparse_parts, vertex_bases
from bsmgen.amplitudes.packing import Plan, pack_plans
from bsmgen.amplitudes.tables import COMPONENTS, AmplitudeTables, Record
from bsmgen.model.particle import Particle

Arrays = Mapping[str, np.ndarray]

_KINDS = (EXTERNAL, EXTERNAL, HADRONIC, PROPAGATED, AMPUTATED)


def amplitude_tables(arrays: Arrays) -> AmplitudeTables:
    """The same programs under the same numbers, and in the same basis of colours."""
    structure = cache(partial(_structure, arrays))
    plans = []
    for program in arrays["programs"]:
        currents: list[Current] = []
        for row in arrays["currents"][program["first"] : program["end"]]:
            current, span = _current(row), slice(row["first"], row["end"])
            if current.kind == HADRONIC:
                current.resonances = tuple(arrays["resonances"][span].tolist())
            for step in arrays["steps"][span] if current.kind in (PROPAGATED, AMPUTATED) else ():
                inputs = tuple(currents[step[name]] for name in "abc" if step[name] >= 0)
                spins = tuple(end.particle.spin for end in (current, *inputs))
                lorentz = structure(spins, int(step["first"]), int(step["end"]), int(step["monomials"]))
                current.steps.append(Step(complex(step["coupling"]), int(step["strong_power"]), inputs, lorentz))
            currents.append(current)
        ranks, shape = program["ranks"], (program["ranks"] + program["flows"], program["colours"])
        mixing = arrays["mixing"][program["mixing"] :][: shape[0] * shape[1]].reshape(shape)
        plans.append(Plan(currents, int(program["incoming"]), mixing[:ranks], 0, mixing[ranks:]))
    return pack_plans(plans, in_collision_frame=True)


def _current(row: Record) -> Current:
    """Only the spin and the mass of its particle matter, and its colour is in the couplings and the mixing."""
    particle, legs = Particle(1, "", spin=int(row["spin"]), signed_mass=float(row["mass"])), int(row["legs"])
    return Current(_KINDS[row["kind"]], legs, particle, singlet_colour(legs.bit_count()), width=float(row["width"]))


def _structure(arrays: Arrays, spins: tuple[int, ...], first: int, end: int, first_monomial: int) -> Contraction:
    """The structure with these entries, each a sum of monomials in the components of the momenta."""
    tensors: Tensors = {}
    for entry in arrays["entries"][first:end]:
        components = [entry[name] for name in ("out", "a", "b", "c")[: len(spins)]]
        for monomial in arrays["monomials"][first_monomial:][entry["first"] : entry["end"]]:
            # After a leading 1, each hexadecimal digit is a momentum component: 4 * leg + mu.
            factors = sorted(divmod(int(digit, 16), 4) for digit in f"{monomial['factors']:x}"[1:])
            shape = [COMPONENTS[spin] for spin in spins] + [4] * len(factors)
            key = (tuple(leg for leg, _ in factors), ())
            if key not in tensors:
                tensors[key] = np.zeros(shape, complex)
            tensors[key][(*components, *(mu for _, mu in factors))] += monomial["value"]
    return Contraction(sparse_parts(tensors, vertex_bases(spins)), tuple(range(len(spins))), 1)
