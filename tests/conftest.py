import pytest

import bsmgen
from bsmgen.output.formats import FORMATS
from support.runs import top_prepared


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """No test's output should depend on whether it is the first to need a kernel, which gives a notice."""
    prepared = top_prepared()
    batch = prepared.generator().generate(1, 1)
    for event_format in FORMATS.values():
        event_format.events(batch, prepared.info)
    card = {"model": "sm", "beams": {"particles": ["e-", "e+"], "energy": 91}, "processes": ["e- e+ > Z0"], "events": 1}
    next(bsmgen.iter_batches(card))
    point = {"process": "u ubar > g g", "momenta": [[5, 0, 0, 5], [5, 0, 0, -5], [5, 3, 0, 4], [5, -3, 0, -4]]}
    bsmgen.matrix_elements(bsmgen.load_card({"model": "sm"}, need_run=False), [point], widths=False)
