"""The physics examples, run as they stand and checked against results that use no phase-space map."""

import os
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pylhe
import pytest
from scipy.integrate import dblquad, quad

from qais_hep import physics

ROOT = Path(__file__).resolve().parents[2]
HAS_CT10 = any(Path(folder, "CT10nlo").is_dir() for folder in os.environ.get("LHAPDF_DATA_PATH", "").split(os.pathsep))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script in an empty folder, and returns its variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def run_script(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *arguments])
        return runpy.run_path(str(path))

    return run_script


def assert_right(result, exact, rtol):
    assert result.converged
    assert result.error <= rtol * result.value
    assert abs(result.value - exact) < 4.5 * result.error + 1e-6 * exact


def assert_histogram_is_right(result, name, exact):
    histogram = result.histograms[name]
    assert np.all(np.abs(histogram.value - exact) < 5 * histogram.error + 1e-4 * exact)
    assert np.median(histogram.error / exact) < 0.05
    assert histogram.value.sum() + histogram.underflow + histogram.overflow == pytest.approx(result.value, 1e-9, 0)


def gauss(edges, n=24):
    """Gauss-Legendre nodes and weights (intervals, n)."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    half = np.diff(edges)[:, None] / 2
    return np.asarray(edges)[:-1, None] + half * (1 + nodes), half * weights


def by_rapidity(pdf, first, second, mass, energy=13000):
    """Nodes y and terms of the integral of x1 f(x1) x2 f(x2) dy, on a last axis, for masses of any shape."""
    (nodes,), (weights,) = gauss([-1, 1], 160)
    mass = np.asarray(mass)[..., None]
    reach = np.log(energy / mass)
    x1, x2 = mass / energy * np.exp([reach * nodes, -reach * nodes])
    return reach * nodes, reach * weights * pdf.xfx(first, x1, mass) * pdf.xfx(second, x2, mass)


def test_muon_decay_has_the_known_width_and_the_michel_spectrum(run):
    script = run(ROOT / "examples/muon_decay.py")
    assert script["exact"] == pytest.approx(6.582119569e-25 / 2.1969811e-6, rel=5e-3, abs=0)  # the measured lifetime
    assert_right(script["result"], script["exact"], 1e-4)
    muon, electron = script["MUON"], script["ELECTRON"]
    end = (muon**2 + electron**2) / (2 * muon)
    energy, step = gauss(np.linspace(0, muon / 2, 11).clip(electron), 200)
    michel = np.sqrt(energy**2 - electron**2) * (3 * end * energy - 2 * energy**2 - electron**2)
    spectrum = script["FERMI"] ** 2 * muon / (6 * np.pi**3) * np.sum(michel * step, axis=1)
    assert_histogram_is_right(script["result"], "spectrum", spectrum)


def test_three_jet_rate_is_the_integral_over_energy_fractions(run):
    script = run(ROOT / "examples/three_jets.py")
    y = script["Y_CUT"]
    integral, _ = dblquad(lambda a, b: (a**2 + b**2) / ((1 - a) * (1 - b)), 2 * y, 1 - y, lambda b: 1 + y - b, 1 - y)
    exact = 2 * script["ALPHA_S"] / (3 * np.pi) * integral
    assert script["exact"] == pytest.approx(exact)
    assert_right(script["result"], exact, 1e-3)


@pytest.mark.parametrize(
    "arguments", [[], pytest.param(["CT10nlo"], marks=pytest.mark.skipif(not HAS_CT10, reason="no CT10nlo"))]
)
def test_drell_yan_agrees_with_a_quadrature_in_its_total_its_plot_and_its_events(run, arguments):
    script = run(ROOT / "examples/drell_yan.py", *arguments)
    mass, step = gauss(np.linspace(60, 120, 31), 6)
    sin2, z_mass, s = script["SIN2"], script["Z_MASS"], mass**2
    propagator = s / (s - z_mass**2 + 1j * z_mass * script["Z_WIDTH"]) / (4 * sin2 * (1 - sin2))
    interference, resonance = propagator.real, abs(propagator) ** 2
    bins, asymmetry = {}, 0
    for quark in script["QUARKS"]:
        # The textbook's form, in vector and axial couplings.
        charge, axial = (-1 / 3, -1 / 2) if quark % 2 else (2 / 3, 1 / 2)
        vector, muon = axial - 2 * charge * sin2, 2 * sin2 - 1 / 2
        even = charge**2 - 2 * charge * vector * muon * interference
        even += (vector**2 + axial**2) * (muon**2 + 1 / 4) * resonance
        odd = 2 * charge * axial * interference - 4 * vector * axial * muon * resonance
        luminosity = by_rapidity(script["pdf"], quark, -quark, mass)[1].sum(axis=-1)
        factor = 0.3893793721e9 * 4 * np.pi * script["ALPHA"] ** 2 / (9 * s) * 2 * step / mass * luminosity
        bins[quark] = np.sum(factor * even, axis=1)
        asymmetry += 3 / 8 * np.sum(factor * odd)
    spectrum = sum(bins.values())
    total = spectrum.sum()
    assert_right(script["result"], total, 1e-3)
    assert_histogram_is_right(script["result"], "mass", spectrum)
    assert Path("drell_yan.png").read_bytes().startswith(b"\x89PNG")

    file = pylhe.LHEFile.fromfile("drell_yan.lhe")
    events, (process,) = list(file.events), file.init.procInfo
    assert len(events) == 5000
    assert abs(process.xSection - total) < 4.5 * process.error < 0.05 * total
    weights = np.array([event.eventinfo.weight for event in events])
    quarks = np.array([event.particles[0].id for event in events])
    p = np.array([[(p.e, p.px, p.py, p.pz) for p in event.particles[2:]] for event in events])
    pair = p.sum(axis=1)
    forward = np.sign(quarks * physics.boost_to_rest(p[:, 0], pair)[:, 3])
    assert abs(np.average(forward, weights=weights) - asymmetry / total) < 4 / np.sqrt(5000)
    for found, expected in [
        (np.histogram(physics.mass(pair), 30, (60, 120), weights=weights)[0], spectrum),
        (np.array([weights[quarks == quark].sum() for quark in bins]), np.sum(list(bins.values()), axis=1)),
    ]:
        counts = 5000 * expected / total
        assert np.all(np.abs(5000 * found / weights.sum() - counts) <= 5 * np.sqrt(counts))


def test_the_manuals_first_script_has_twenty_lines_and_the_right_cross_section(run, tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/events.md").read_text(), re.DOTALL)[1]
    assert len([line for line in code.splitlines() if line]) <= 20
    (tmp_path / "script.py").write_text(code)
    script = run(tmp_path / "script.py")

    def spectrum(mass):
        luminosity = 2 * by_rapidity(script["pdf"], 2, -1, mass)[1].sum()
        partonic = 0.652**4 / (576 * np.pi) * mass**2 / ((mass**2 - 80.4**2) ** 2 + (80.4 * 2.1) ** 2)
        return 0.3893793721e9 * partonic * 2 / mass * luminosity

    assert_right(script["result"], quad(spectrum, 50, 13000, points=[70, 80.4, 90, 200, 1000], limit=200)[0], 1e-3)
    assert pylhe.LHEFile.count_events("w.lhe.gz") == len(script["events"])
