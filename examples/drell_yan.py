"""p p -> Z/photon -> mu- mu+ at leading order: the cross section in pb, a mass plot and an event file.

Name an LHAPDF set on the command line, or else a toy proton stands in. The plot needs matplotlib.
"""

import sys

import numpy as np

from qais_hep import Histogram, Integrator, Observed, physics, plots

ENERGY, Z_MASS, Z_WIDTH, ALPHA, SIN2 = 13000, 91.1876, 2.4952, 1 / 128, 0.231
QUARKS = [1, 2, 3, 4, 5, -1, -2, -3, -4, -5]  # from the proton along +z
pdf = physics.PDF(sys.argv[1]) if sys.argv[1:] else physics.ToyPDF()
space = physics.Collider(physics.Flat([0, 0]), physics.BreitWigner(Z_MASS, Z_WIDTH, low=60, high=120))


def subprocesses(p):
    """f(x1) f(x2) |M|^2 / 2s for each quark, as an array (n, quarks)."""
    (x1, x2), mass = space.fractions(p, ENERGY).T, physics.mass(p.sum(axis=1))
    cosine = np.tanh((physics.rapidity(p[:, 0]) - physics.rapidity(p[:, 1])) / 2)  # in the pair's rest frame
    z = mass**2 / (mass**2 - Z_MASS**2 + 1j * Z_MASS * Z_WIDTH) / (SIN2 * (1 - SIN2))
    terms = []
    for quark in QUARKS:
        charge, isospin = (-1 / 3, -1 / 2) if quark % 2 else (2 / 3, 1 / 2)
        helicities = sum(
            abs(z * to_quark * to_muon - charge) ** 2 * (1 + hand * muon_hand * np.sign(quark) * cosine) ** 2
            for hand, to_quark in [(-1, isospin - charge * SIN2), (1, -charge * SIN2)]
            for muon_hand, to_muon in [(-1, SIN2 - 1 / 2), (1, SIN2)]
        )
        terms.append(helicities * pdf.xfx(quark, x1, mass) * pdf.xfx(-quark, x2, mass))
    return np.transpose(physics.GEV2_TO_PB * (4 * np.pi * ALPHA) ** 2 / 12 * np.array(terms) / (x1 * x2 * 2 * mass**2))


def cross_section(x):
    p, weight = space.map(x, ENERGY)
    return Observed(weight * subprocesses(p).sum(axis=1), mass=physics.mass(p.sum(axis=1)))


integrator = Integrator(
    cross_section, space.bounds, histograms={"mass": Histogram("mass", 30, range=(60, 120))}, seed=1
)
integrator.train(40_000)
result = integrator.integrate(rtol=1e-3, min_evals=80_000)  # the bins need more points than the total
print(result)

axes = plots.histogram(result.histograms["mass"])
axes.set(xlabel="mass of the muon pair / GeV", ylabel="pb / GeV", yscale="log")
axes.figure.savefig("drell_yan.png")

events = integrator.events(5000)
p, _ = space.map(events.points, ENERGY)
particles = [[quark, -quark, 13, -13] for quark in QUARKS]
physics.write_lhe("drell_yan.lhe", events, p, ENERGY, particles, subprocesses(p), pdf=pdf, alpha_qed=ALPHA)
print(events)
