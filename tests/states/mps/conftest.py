import numpy as np
import pytest

from qais_hep.states.mps._chain import CELLS, Chain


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
