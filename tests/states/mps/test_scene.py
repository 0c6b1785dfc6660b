import numpy as np
import pytest
from scipy import stats

from qais_hep.states.mps._scene import Scene, dot

N = 1001


@pytest.fixture
def scene():
    rng = np.random.default_rng(1)
    return Scene.of(rng.random((N, 3)), rng.random(N) ** 20 * (rng.random(N) < 0.9), rng.random(N) / N)


@pytest.mark.parametrize("scale", [1, 1e-306, 1e300])
def test_masses_match_their_twin(scene, scale):
    mass = scene.height * scene.volume / dot(scene.height, scene.volume)
    scaled = Scene.of(scene.x, scale * scene.height, scene.volume)
    np.testing.assert_allclose(scaled.mass, mass, rtol=1e-12, atol=1e-13)
    assert mass.sum() == pytest.approx(1)
    assert scaled.effective == pytest.approx(1 / (mass @ mass))


def test_ratings_match_their_twin(scene, random_chain):
    chain = random_chain(3, 8)
    own = scene.volume * chain.density(scene.x)
    own /= own.sum()
    weight, rated = scene.mass / own, scene.rated(chain)
    np.testing.assert_allclose(scene.weights(chain), weight, rtol=1e-12)
    assert rated.variance == pytest.approx(weight @ scene.mass - 1)
    assert rated.spill == pytest.approx(own[weight < 0.5].sum())
    assert rated.points_to_see == pytest.approx(max(12 * weight @ scene.mass, weight[scene.mass > 1e-7].max() / 2))
    assert chain.variance == 0


def test_thinning_keeps_each_point_with_its_own_chance_and_in_any_place(scene):
    share = 0.3 * scene.mass + 0.7 * scene.power(0.5).mass + (0.1 + (scene.height == 0)) / N
    chance, rng = np.minimum(300 * share, 1), np.random.default_rng(2)
    by_place = np.argsort(scene.x[:, 0])
    kept, places = np.zeros(N), []
    for _ in range(2000):
        thinned = scene.thinned(1, 300, rng)
        chosen = by_place[np.searchsorted(scene.x[by_place, 0], thinned.x[:, 0])]
        kept[chosen] += 1 / 2000
        places.append(((chosen == chance.argmax()).argmax() + 0.5) / len(chosen))
    np.testing.assert_allclose(thinned.volume, (scene.volume / chance)[chosen])
    assert (np.abs(kept - chance) < 5 * np.sqrt(chance * (1 - chance) / 2000) + 1e-9).all()
    assert stats.kstest(places, "uniform").pvalue > 1e-3
