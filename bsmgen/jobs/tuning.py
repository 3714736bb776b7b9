"""Settings of the interpreter for a process that bsmgen has to itself."""

import atexit
import gc
import os

_ALLOCATIONS_PER_COLLECTION = 500_000


def tune_process() -> None:
    """Our matrices are too small for threads, and set-up makes many objects but few cycles."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)  # spares the last collection
