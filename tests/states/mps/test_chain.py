import dataclasses
import pickle

import numpy as np
import pytest

from qais_hep.states.mps._chain import BOND_DIMENSIONS, Chain

pytestmark = pytest.mark.usefixtures("each_instruction_set")


def twin(chain, x):
    """The conditional distribution functions at the points, and the density."""
    u, density, prior = np.empty_like(x), np.ones(len(x)), np.tile(chain.first, (len(x), 1))
    for site, axis in enumerate(chain.order):
        knots, emit, column = chain.knots[site], chain.emit[site], x[:, axis]
        cell = np.searchsorted(knots, column, side="right") - 1
        here = np.stack([np.interp(column, knots, state) for state in emit.T], axis=1)
        below = np.pad((np.diff(knots)[:, None] * (emit[1:] + emit[:-1]) / 2).cumsum(axis=0), ((1, 0), (0, 0)))
        u[:, axis] = (prior * (below[cell] + (column - knots[cell])[:, None] * (emit[cell] + here) / 2)).sum(axis=1)
        conditional = (prior * here).sum(axis=1)
        density *= conditional
        if site + 1 < chain.ndim:
            prior = prior * here / conditional[:, None] @ chain.move[site]
    return u, density


@pytest.mark.parametrize("chi", BOND_DIMENSIONS)
@pytest.mark.parametrize("ndim", [1, 2, 3, 5])
def test_kernels_match_their_twin(random_chain, ndim, chi):
    chain, u = random_chain(ndim, chi), np.random.default_rng(2).random((1001, ndim))
    x, density = chain.transform(u)
    back, expected = twin(chain, x)
    np.testing.assert_allclose(back, u, atol=1e-5)
    # Rounding moves about a millionth of the mass between cells, which only shows in the lightest.
    np.testing.assert_allclose(density, expected, rtol=1e-2)
    assert np.mean(np.abs(density / expected - 1)) < 3e-5
    np.testing.assert_allclose(chain.density(x), expected, rtol=2e-4)


@pytest.mark.parametrize("chi", BOND_DIMENSIONS)
def test_the_density_is_that_of_the_map_in_double_precision(random_chain, chi):
    """Along the last site q is linear in a cell, so 1 / (dx/du) of a chord is the mean of its ends' densities."""
    chain = random_chain(3, chi)
    u = np.tile([0.3, 0.6, 0.8], (20_000, 1))
    u[:, chain.order[-1]] = np.linspace(0.001, 0.999, len(u))
    x, density = chain.transform(u)
    x = x[:, chain.order[-1]]
    in_one_cell = np.diff(np.searchsorted(chain.knots[-1], x)) == 0
    earlier_sites = (density[1:] + density[:-1]) / 2 * np.diff(x) / np.diff(u[:, chain.order[-1]])
    assert np.median(np.abs(earlier_sites[in_one_cell] / np.median(earlier_sites) - 1)) < 1e-10


@pytest.mark.parametrize("chi", BOND_DIMENSIONS)
@pytest.mark.parametrize("thin", [slice(20), slice(25, 40), slice(45, None)])
def test_the_map_has_no_gap_even_where_the_density_is_tiny(random_chain, chi, thin):
    """Bisection finds where the last site crosses each knot. Every cell holds the mass that it claims."""
    chain = random_chain(2, chi)
    knots, axis = chain.knots[-1], chain.order[-1]
    chain.emit[-1, thin] *= 1e-6
    chain.emit[-1] /= np.trapezoid(chain.emit[-1], knots, axis=0)

    def last_site(column):
        u = np.full((len(column), 2), 0.4)
        u[:, axis] = column
        x, density = chain.transform(u)
        return x[:, axis], density

    low, high = np.zeros(len(knots)), np.ones(len(knots))
    for _ in range(60):
        middle = (low + high) / 2
        passed = last_site(middle)[0] >= knots
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    mass = np.diff(high)
    x = np.tile(chain.transform(np.full((1, 2), 0.4))[0], (len(knots), 1))
    x[:, axis] = knots.clip(max=1 - 1e-16)
    assert (mass > 0.999 * np.diff(twin(chain, x)[0][:, axis]) - 1e-15).all()
    (a, at_a), (b, at_b) = last_site(high[:-1] + mass / 4), last_site(high[1:] - mass / 4)
    claimed = np.diff(knots) * (at_a + (at_b - at_a) * ((knots[1:] + knots[:-1]) / 2 - a) / (b - a))
    np.testing.assert_allclose(mass, claimed / claimed.sum(), rtol=1e-10, atol=1e-15)


def test_points_have_the_same_bits_in_any_batch(random_chain):
    chain, u = random_chain(4, 16), np.random.default_rng(3).random((200, 4))
    pieces = [chain.transform(part) for part in np.split(u, [1, 34, 99])]
    for k, whole in enumerate(chain.transform(u)):
        assert np.array_equal(np.concatenate([piece[k] for piece in pieces]), whole)


def test_the_corners_map_strictly_inside(random_chain):
    for chain in (random_chain(2, 8), Chain.uniform(2)):
        x, density = chain.transform(np.array([[0.0, 0.0], [1.0, 1.0], [0.0, 1.0]]))
        assert ((x > 0) & (x < 1)).all()
        assert (density > 0).all()


def test_a_used_chain_can_go_to_a_worker(random_chain):
    chain, x = random_chain(3, 8), np.full((1, 3), 0.4)
    expected = chain.density(x)
    assert pickle.loads(pickle.dumps(chain)).density(x) == expected


def test_wrong_shapes_never_reach_the_kernels(random_chain):
    chain = random_chain(3, 8)
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        chain.density(np.zeros((5, 2)))
    with pytest.raises(ValueError, match="do not make a chain"):
        dataclasses.replace(chain, order=np.array([0, 1, 7]))
