"""Functions of one point, in Python and compiled, give the result of the same function of a batch."""

import ctypes
import importlib.util
import subprocess
import sys
from ctypes import POINTER, c_double, c_int, c_size_t, c_void_p

import cffi
import numpy as np
import pytest
from scipy import LowLevelCallable

from qais_hep import integrate

BOX = [(0, 1), (1, 3)]
SOURCE = """
#include <stddef.h>
double point(const double *x) { return x[0] * x[1]; }
double ndim_point(int n, double *x) { return x[0] * x[n - 1]; }
double point_ndim(double *x, size_t n, void *data) { return x[0] * x[n - 1]; }
double scaled(int n, double *x, void *data) { return *(double *)data * x[0] * x[n - 1]; }
double number(double x) { return x * x; }
"""
DECLARATIONS = "".join(f"{line.partition(' {')[0]};" for line in SOURCE.splitlines()[2:])
DOUBLES = POINTER(c_double)


def run(f, bounds=BOX, **options):
    return integrate(f, bounds, rtol=0, max_evals=2000, seed=1, **options).value


@pytest.fixture(scope="module")
def expected():
    return run(lambda x: x[:, 0] * x[:, 1])


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("compiled") / "libf.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", path], input=SOURCE, text=True, check=True)
    return str(path)


def typed(library, name, *arguments):
    function = getattr(ctypes.CDLL(library), name)
    function.argtypes, function.restype = arguments, c_double
    return function


def python_calls(f, **options):
    """How many Python functions 100,000 more points cost."""
    state, calls = integrate(f, BOX, max_evals=1000, seed=1, **options).state, []
    sys.setprofile(lambda frame, event, argument: calls.append(event == "call"))
    try:
        integrate(f, BOX, rtol=0, max_evals=100_000, state=state, seed=1, **options)
    finally:
        sys.setprofile(None)
    return sum(calls)


def test_python_functions_of_one_point_may_return_any_form(expected):
    assert run(lambda p: p[0] * p[1], vectorized=False) == expected
    value = run(lambda p: {"list": [p[0], 1], "wave": 1j * p[1]}, vectorized=False)
    assert value["list"] == pytest.approx([1, 2], rel=0.02)
    assert value["wave"] == pytest.approx(4j, rel=0.02)
    with pytest.raises(TypeError, match="same keys at every point"):
        run(lambda p: {p[0] < 0.5: 1}, vectorized=False)


def test_ctypes_functions_of_each_signature(library, expected):
    assert run(typed(library, "point", DOUBLES)) == expected
    assert run(typed(library, "point", np.ctypeslib.ndpointer(float))) == expected
    assert run(typed(library, "ndim_point", c_int, DOUBLES), workers=2) == expected
    assert run(typed(library, "point_ndim", DOUBLES, c_size_t, c_void_p)) == expected
    assert run(typed(library, "number", c_double), [(0, 3)]) == run(lambda x: x[:, 0] * x[:, 0], [(0, 3)])
    assert python_calls(typed(library, "point", DOUBLES)) < 20_000


def test_cffi_functions_from_a_library_a_callback_and_a_built_module(library, expected, tmp_path):
    ffi = cffi.FFI()
    ffi.cdef(DECLARATIONS)
    opened = ffi.dlopen(library)
    ffi.set_source("built", SOURCE, extra_compile_args=["-O0"])
    spec = importlib.util.spec_from_file_location("built", ffi.compile(tmpdir=str(tmp_path)))
    built = importlib.util.module_from_spec(spec)
    callback = ffi.callback("double(int, double *)", lambda n, x: x[0] * x[1])
    for f in (opened.point, opened.ndim_point, opened.point_ndim, callback, built.lib.ndim_point):
        assert run(f) == expected


def test_a_low_level_callable_gets_its_user_data(library, expected):
    data = c_double(2)
    f = LowLevelCallable(typed(library, "scaled", c_int, DOUBLES, c_void_p), ctypes.cast(ctypes.byref(data), c_void_p))
    assert run(f) == run(lambda x: 2 * x[:, 0] * x[:, 1])
    assert run(LowLevelCallable(typed(library, "ndim_point", c_int, DOUBLES))) == expected


def test_numba_functions_need_no_python_per_point(expected):
    numba = pytest.importorskip("numba")
    assert run(numba.cfunc("float64(intc, CPointer(float64))")(lambda n, x: x[0] * x[n - 1])) == expected
    jitted = numba.njit(lambda p: p[0] * p[1])
    assert run(jitted, vectorized=False) == expected
    assert python_calls(jitted, vectorized=False) < 20_000


def test_other_signatures_are_refused_before_they_are_called(library):
    with pytest.raises(TypeError, match="set argtypes"):
        run(ctypes.CDLL(library).point)
    with pytest.raises(TypeError, match=r"is double \(double, double\), but must be"):
        run(typed(library, "point", c_double, c_double))
    with pytest.raises(TypeError, match="takes one number, but the bounds have 2"):
        run(typed(library, "number", c_double))
    with pytest.raises(ValueError, match="null pointer"):
        run(ctypes.CFUNCTYPE(c_double, DOUBLES)())
