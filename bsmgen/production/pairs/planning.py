"""The 2 -> 2 processes of a run: those that it can produce, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from bsmgen.amplitudes.program import Amplitude
from bsmgen.compiled.records import table
from bsmgen.decays.plan import DecayPlan
from bsmgen.inputs.settings.card import Card
from bsmgen.model.model import Model
from bsmgen.pdf.interpolation import EMPTY_GRID
from bsmgen.production.beams import Collider
from bsmgen.production.environment import PICOBARN_GEV2, alpha_s_table, beam_table
from bsmgen.production.pairs import tables
from bsmgen.production.pairs.intervals import T_CHANNEL, U_CHANNEL, Interval, lightest_exchange, plan_intervals
from bsmgen.production.pairs.tables import ScatteringTables
from bsmgen.production.scales import scale_rule
from bsmgen.production.subprocesses import Subprocess, families

_SCALE_CHOICES = {"mean_mt": tables.MEAN_MT, "half_ht": tables.MEAN_MT, "sqrt_s_hat": tables.SQRT_S_HAT}


@dataclass(frozen=True, eq=False)
class PairProcess:
    """A subprocess that the run can produce. `share` is the fraction of its cascades that the card allows."""

    subprocess: Subprocess
    amplitude: Amplitude  # that of its family, which may name other flavours
    intervals: list[Interval]
    share: float


def pair_processes(
    card: Card, model: Model, plan: DecayPlan, collider: Collider, subprocesses: Sequence[Subprocess]
) -> list[PairProcess]:
    """Those of the subprocesses that the couplings, the cuts and the limits on decays leave."""
    processes = {}
    least_energy = min((subprocess.threshold for subprocess in subprocesses), default=0.0)
    for family in families(subprocesses, model, plan.catalogue.widths_above(least_energy)):
        if intervals := plan_intervals(family.members[0], family.amplitude, collider, card.cuts):
            for member in family.members:
                if share := prod(map(plan.share, member.outgoing)):
                    processes[member] = PairProcess(member, family.amplitude, intervals, share)
    return [processes[subprocess] for subprocess in subprocesses if subprocess in processes]


def programs_of(processes: Sequence[PairProcess]) -> dict[Amplitude, int]:
    """The distinct amplitudes, each with the number of its program."""
    return {amplitude: n for n, amplitude in enumerate(dict.fromkeys(process.amplitude for process in processes))}


def scattering_tables(
    card: Card, model: Model, collider: Collider, processes: Sequence[PairProcess]
) -> ScatteringTables:
    settings = {
        "s": collider.s,
        "rapidity": collider.rapidity,
        "pt_min": card.cuts.pt_min,
        "eta_max": card.cuts.eta_max,
        "scale": 0.0 if isinstance(card.scale, str) else card.scale,
        "alpha_s": model.alpha_s,
    }
    intervals = (
        interval._asdict() | {"subprocess": n} for n, process in enumerate(processes) for interval in process.intervals
    )
    programs = programs_of(processes)
    subprocesses = (_subprocess_row(card, process) | {"program": programs[process.amplitude]} for process in processes)
    return ScatteringTables(
        collider=table(tables.COLLIDER, [settings]),
        beams=beam_table(collider),
        subprocesses=table(tables.SUBPROCESS, subprocesses),
        intervals=table(tables.INTERVAL, intervals),
        alpha_s=alpha_s_table(card, model, collider),
        pdf=collider.pdf.grid if collider.pdf else EMPTY_GRID,
    )


def _subprocess_row(card: Card, process: PairProcess) -> dict[str, float]:
    subprocess, amplitude = process.subprocess, process.amplitude
    a, b, c, d = subprocess.incoming + subprocess.outgoing
    copies = (2 if subprocess.mirrored else 1) * subprocess.copies
    rule = scale_rule(card.scale, amplitude, bool(subprocess.resonances))
    return {
        "a": a.pid,
        "b": b.pid,
        "mirrored": subprocess.mirrored,
        "scale_choice": _SCALE_CHOICES[rule] if isinstance(rule, str) else tables.FIXED_SCALE,
        "mass_a": a.mass,
        "mass_b": b.mass,
        "mass_c": c.mass,
        "mass_d": d.mass,
        "mass_t": lightest_exchange(amplitude, T_CHANNEL),
        "mass_u": lightest_exchange(amplitude, U_CHANNEL),
        "norm": PICOBARN_GEV2 * card.k_factor * copies * process.share / amplitude.initial_states,
    }
