"""Making the memory in which amplitudes are evaluated."""

import numpy as np

from bsmgen.amplitudes.form_factors import apply_function
from bsmgen.amplitudes.interpreter import run_program
from bsmgen.amplitudes.sources import SCRATCH_SLOTS
from bsmgen.amplitudes.tables import LANES, MAX_LEGS, SLOT, SUM, AmplitudeTables, Workspace
from bsmgen.compiled.addresses import address_of
from bsmgen.compiled.complex_lanes import aligned_zeros


def workspace(tables: AmplitudeTables, polarisation: tuple[float, float] = (0.0, 0.0)) -> Workspace:
    """Memory for one thread. The beams' `polarisation` acts in every program with two incoming legs."""
    programs = tables.programs
    sets = 1 << programs["legs"].max(initial=1)
    work = Workspace(
        routines=np.zeros(2, np.int64),
        polarisation=np.array(polarisation, float),
        external=np.zeros((MAX_LEGS, 4, LANES)),
        strong_ratios=np.ones(LANES),
        has_virtuality=np.zeros((LANES, sets), bool),
        virtuality=np.zeros((sets, 2, LANES)),
        scratch=aligned_zeros(SLOT * SCRATCH_SLOTS),
        slots=aligned_zeros(programs["end_slot"].max(initial=SLOT)),
        amplitudes=aligned_zeros(SLOT * (programs["live"] * programs["ranks"]).max(initial=1)),
        squares=np.zeros(LANES),
    )
    work.routines[0] = address_of(run_program, tables, 0, work, 0)
    if (tables.runs["function"] != SUM).any():  # few models have form factors, and the others need not compile them
        work.routines[1] = address_of(apply_function, 0, work.slots, 0, 0, 0)
    return work
