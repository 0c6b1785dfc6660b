import numpy as np
import pytest

from qais_hep._core.instructions import SUPPORTED, kernel
from qais_hep.states.mps import _chain, _fit, _layout, _scout
from qais_hep.states.mps._chain import CELLS, Chain


@pytest.fixture(params=SUPPORTED)
def each_instruction_set(request, monkeypatch):
    """Runs a test on every build of the kernels that this CPU supports."""
    for name, module in {"chain": _chain, "fit": _fit, "layout": _layout, "scout": _scout}.items():
        ffi, lib = kernel(module.__package__, name, request.param)
        monkeypatch.setattr(module, "ffi", ffi, raising=False)
        monkeypatch.setattr(module, "lib", lib)


@pytest.fixture
def random_chain():
    """Makes a chain with uneven cells, lumpy emissions and shuffled axes."""

    def make(ndim, chi, seed=1):
        rng = np.random.default_rng(seed)
        widths = rng.random((ndim, CELLS)) ** 3 + 1e-4
        knots = np.pad(widths.cumsum(axis=1), ((0, 0), (1, 0)))
        knots /= knots[:, -1:].copy()
        emit = rng.random((ndim, CELLS + 1, chi)) ** 4 + 1e-3
        emit /= np.trapezoid(emit, knots[:, :, None], axis=1)[:, None]
        move, first = rng.dirichlet(np.full(chi, 0.3), (ndim - 1, chi)), rng.dirichlet(np.ones(chi))
        return Chain(rng.permutation(ndim), knots, emit, move, first)

    return make
