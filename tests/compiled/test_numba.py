"""The private parts of Numba that bsmgen/compiled relies on. If a new Numba breaks one, its name is in the failure."""

import pkgutil

import numba
import numpy as np
import pytest

from bsmgen.compiled import inlined, kernel, routine, shared
from bsmgen.compiled.addresses import address_of, call_at
from bsmgen.compiled.cache import KernelCache, cache_root
from bsmgen.compiled.lanes import LANES, load, multiply_add, store
from bsmgen.compiled.repeated import repeated
from bsmgen.compiled.views import as_views

PRIVATE_NAMES = [
    "numba.core.caching:FunctionCache._impl_class",
    "numba.core.caching:FunctionCache._load_overload",
    "numba.core.caching:CompileResultCacheImpl._locator_classes",
    "numba.core.caching:CompileResultCacheImpl.reduce",
    "numba.core.caching:CompileResultCacheImpl.rebuild",
    "numba.core.caching:UserProvidedCacheLocator.get_suitable_cache_subpath",
    "numba.core.dispatcher:Dispatcher._compilation_chain_init_hook",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.callconv:CPUCallConv.get_function_type",
    "numba.core.callconv:CPUCallConv.call_function",
    "numba.core.codegen:JITCodeLibrary.get_pointer_to_function",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.config:CACHE_DIR",
    "numba.core.config:LOOP_VECTORIZE",
]


@pytest.mark.parametrize("name", PRIVATE_NAMES)
def test_numba_still_has(name):
    assert pkgutil.resolve_name(name) is not None


def test_a_kernel_is_kept_in_our_cache():
    @kernel
    def answer():
        return 42

    assert answer() == 42
    assert isinstance(answer._cache, KernelCache)
    assert answer.stats.cache_path.startswith(str(cache_root()))
    assert KernelCache.load_overload(answer._cache, (), answer.targetctx).entry_point() == 42


def test_a_repeated_kernel_takes_new_arrays_and_raises_as_usual():
    @kernel
    def first(values):
        if not len(values):
            raise RuntimeError("empty")
        return values[0]

    call = repeated(first)
    assert [call(np.arange(start, 5.0)) for start in (1, 3)] == [1, 3]
    with pytest.raises(RuntimeError, match="empty"):
        call(np.zeros(0))


def test_a_routine_is_compiled_once_for_all_constants_and_sizes_of_integer():
    @routine
    def doubled(number):
        return 2 * number

    assert numba.njit(lambda: doubled(1) + doubled(2) + doubled(np.int32(3)))() == 12
    assert len(doubled.overloads) == 1


def test_a_view_is_indexed_sliced_and_looped_over_like_an_array():
    @inlined
    def tail_sum(row):
        total = 0.0
        for value in row[1:]:
            total += value
        return total

    @kernel
    def fill(matrix, out):
        matrix, out = as_views((matrix, out))
        for n in range(len(matrix)):
            out[n] = tail_sum(matrix[n]) * matrix[n, 0] + matrix.shape[1]

    matrix, out = np.arange(6.0).reshape(2, 3), np.zeros(2)
    fill(matrix, out)
    assert list(out) == [3, 30]


def test_lanes_in_a_function_that_is_called_through_its_address():
    @shared
    def update(values, factor):
        row = load(values, 1)
        store(values, 1, multiply_add(row, factor, row / 2))

    @kernel
    def call(address, values):
        call_at(address, (values, 3.0))

    values = np.arange(LANES + 2.0)
    call(address_of(update, values, 0.0), values)
    assert list(values) == [0, *(3.5 * np.arange(1, LANES + 1)), LANES + 1]
