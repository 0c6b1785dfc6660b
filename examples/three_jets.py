"""e+ e- -> q qbar g through a photon: the share of events with three jets, beside the closed form.

The cut is JADE's: every pair of partons has a squared mass above Y_CUT s. One channel follows the gluon's emission from
the quark, and another that from the antiquark.
"""

import numpy as np
from scipy.special import spence

import qais_hep
from qais_hep import physics

ENERGY, Y_CUT, ALPHA_S, C_F = 35.0, 0.03, 0.14, 4 / 3
BEAMS = ENERGY / 2 * np.array([[1, 0, 0, 1], [1, 0, 0, -1]])


def rate(p):
    """|M|^2 / 2s, over the cross section for two jets."""
    quark, antiquark, gluon = p.swapaxes(0, 1)
    pairs = 2 * physics.dot([quark, antiquark, quark], [gluon, gluon, antiquark])
    numerator = sum(physics.dot(beam, parton) ** 2 for beam in BEAMS for parton in (quark, antiquark))
    squared = 384 * np.pi**2 * ALPHA_S * C_F * numerator / (ENERGY**2 * pairs[0] * pairs[1])
    return np.where(pairs.min(axis=0) > Y_CUT * ENERGY**2, squared, 0)


def integrand(x):
    p, weight = space.map(x, ENERGY)
    return weight * rate(p)


pole = physics.PowerLaw(1, low=np.sqrt(Y_CUT) * ENERGY)
emissions = [physics.DecayChain([0, 0, 0], tree) for tree in [(1, (0, 2, pole)), (0, (1, 2, pole))]]
space = physics.Channels(emissions).adapted(rate, ENERGY, seed=1)
result = qais_hep.integrate(integrand, space.bounds, rtol=1e-3, seed=1)

y = Y_CUT
logarithms = (3 - 6 * y) * np.log(y / (1 - 2 * y)) + 2 * np.log(y / (1 - y)) ** 2 + 4 * spence(1 - y / (1 - y))
exact = C_F * ALPHA_S / (2 * np.pi) * (logarithms + 5 / 2 - 6 * y - 9 / 2 * y**2 - np.pi**2 / 3)
print(f"three-jet rate  {result.value:.5f} +- {result.error:.5f}  ({result.n_evals} evaluations)")
print(f"exact           {exact:.5f}")
