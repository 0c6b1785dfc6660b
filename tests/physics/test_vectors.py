"""Four-vector helpers, against Scikit-HEP's `vector`."""

import numpy as np
import pytest
import vector

from qais_hep import physics


def random_momenta(seed):
    rng = np.random.default_rng(seed)
    space = rng.normal(size=(3, 200))
    energy = np.sqrt(np.square(space).sum(axis=0) + rng.uniform(0.01, 4, 200))
    return np.array([energy, *space]).T, vector.array(dict(zip(("E", "px", "py", "pz"), (energy, *space), strict=True)))


(P, THEIR_P), (Q, THEIR_Q) = random_momenta(1), random_momenta(2)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("mass", "mass"), ("pt", "pt"), ("rapidity", "rapidity"), ("pseudorapidity", "eta"), ("azimuth", "phi")],
)
def test_properties_agree_with_vector(ours, theirs):
    np.testing.assert_allclose(getattr(physics, ours)(P), getattr(THEIR_P, theirs), rtol=1e-10)
    assert getattr(physics, ours)(P.reshape(50, 4, 4)).shape == (50, 4)


def test_products_and_distances_agree_with_vector():
    np.testing.assert_allclose(physics.dot(P, Q), THEIR_P.dot(THEIR_Q), rtol=1e-10)
    np.testing.assert_allclose(physics.delta_r(P, Q), THEIR_P.deltaRapidityPhi(THEIR_Q), rtol=1e-10)


def test_boosts_agree_with_vector():
    for ours, theirs in [(physics.boost, THEIR_P.boost_p4), (physics.boost_to_rest, THEIR_P.boostCM_of_p4)]:
        expected = theirs(THEIR_Q)
        np.testing.assert_allclose(ours(P, Q).T, [expected.E, expected.px, expected.py, expected.pz], atol=1e-9)


def test_a_massless_particle_along_the_beam_has_infinite_rapidity_and_no_warning():
    with np.errstate(all="raise"):
        assert physics.rapidity([2, 0, 0, -2]) == physics.pseudorapidity([2, 0, 0, -2]) == -np.inf
        assert physics.mass([1, 0, 0, 1 + 1e-16]) == 0


def test_bad_vectors_are_refused():
    with pytest.raises(ValueError, match="last axis"):
        physics.mass(np.ones((4, 3)))
    with pytest.raises(ValueError, match="rest frame"):
        physics.boost(P, [1, 0, 0, 1])
