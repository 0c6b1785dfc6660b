"""The muon's decay width and its electron's energy spectrum, beside the closed form."""

import numpy as np

import qais_hep
from qais_hep import physics

FERMI, MUON, ELECTRON = 1.1663788e-5, 0.1056583755, 0.51099895e-3  # in powers of GeV
space = physics.Flat([ELECTRON, 0, 0])


def width(x):
    p, weight = space.map(x, MUON)
    electron, antineutrino, neutrino = p.swapaxes(0, 1)
    squared = 64 * FERMI**2 * physics.dot([MUON, 0, 0, 0], antineutrino) * physics.dot(electron, neutrino)
    return qais_hep.Observed(weight * squared / (2 * MUON), energy=electron[:, 0])


histograms = {"spectrum": qais_hep.Histogram("energy", 10, range=(0, MUON / 2))}
result = qais_hep.integrate(width, space.bounds, rtol=1e-4, histograms=histograms, seed=1)

r = (ELECTRON / MUON) ** 2
exact = FERMI**2 * MUON**5 / (192 * np.pi**3) * (1 - 8 * r + 8 * r**3 - r**4 - 12 * r**2 * np.log(r))
print(f"width  {result.value:.6e} +- {result.error:.1e} GeV  ({result.n_evals} evaluations)")
print(f"exact  {exact:.6e}")
print(result.histograms["spectrum"])
