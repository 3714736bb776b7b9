"""What compiled code is written with. This is the only package that touches private parts of Numba."""

from bsmgen.compiled.decorators import embedded, inlined, kernel, routine, shared

__all__ = ["embedded", "inlined", "kernel", "routine", "shared"]
