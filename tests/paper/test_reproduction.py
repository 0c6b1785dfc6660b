"""The reproduction command, in its quick mode."""

import numpy as np
import pytest
from scipy.stats import qmc

from qais_hep._cli import main

plt = pytest.importorskip("matplotlib.pyplot")
pytest.importorskip("vegas")

from qais_hep._paper import _problems, _study  # noqa: E402

FIGURES = "allocation ansatz bias pentagon pentagon-runs ring three-peaks trainability training-methods"


def test_the_quick_mode_draws_every_figure_and_a_second_call_runs_nothing(tmp_path, capsys, monkeypatch):
    assert main(["paper", "--quick", "--out", str(tmp_path)]) == 0
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == FIGURES.split()
    assert all(plt.imread(path).std() > 0.05 for path in tmp_path.glob("*.png"))
    table = (tmp_path / "claims.md").read_text()
    assert table in capsys.readouterr().out
    assert "Quick mode" in table
    assert "nan" not in table

    monkeypatch.delattr(_study, "Integrator")
    monkeypatch.delattr(_study, "shot_stage")
    assert main(["paper", "--quick", "--out", str(tmp_path), "--only", "bias"]) == 0
    assert set((tmp_path / "claims.md").read_text().splitlines()) <= set(table.splitlines())


@pytest.mark.parametrize("problem", [_problems.two_gaussians(), _problems.three_peaks(2), _problems.three_peaks(3)])
def test_the_exact_values_agree_with_quadrature(problem):
    x = qmc.Sobol(problem.ndim, seed=0).random(1 << 19)
    assert np.mean(problem.f(x)) == pytest.approx(problem.exact, rel=5e-3)


def test_vegas_runs_without_stratification():
    # A stratified error on a linear function would be far below that of independent points.
    problem = _problems.Problem("slope", 2, lambda x: 1 + x[:, 0] - x[:, 1], 1.0)
    value, error, grid = _study.best_vegas(problem, 4000)
    y, x, jacobian = np.random.default_rng(0).random((4000, 2)), np.empty((4000, 2)), np.empty(4000)
    grid.map(y, x, jacobian)
    assert error == pytest.approx(np.std(jacobian * problem.f(x)) / 4000**0.5, rel=0.2)
    assert abs(value - 1) < 4 * error
