import numpy as np
import pytest

from benchmarks import _cost
from benchmarks import _figures as figures
from benchmarks._figures import Run
from benchmarks.cases import Case

CASE = Case("standard", 0, "made_up", 2, exact=-2.0)


def normal_runs(spread, error, bias=0.0, calls=100):
    values = np.random.default_rng(1).normal(CASE.exact - bias, spread, 10_000)
    return [Run(value, error, calls) for value in values]


def test_errors_are_relative_and_rescaled_to_the_budget():
    found = figures.errors(CASE, normal_runs(spread=0.2, error=0.1, calls=400), budget=100)
    assert found == pytest.approx((0.1, 0.2), rel=0.03)


def test_gain_is_a_ratio_of_variances_with_a_cap():
    assert [figures.gain(3.0, ours) for ours in (6.0, 1.0, 1e-3, 0.0)] == [0.25, 9, 1e4, 1e4]


@pytest.mark.parametrize(("spread", "expected"), [(0.1, (0.683, 0.954, 0)), (0.5, (0.159, 0.311, 0.317))])
def test_coverage_follows_the_normal_distribution(spread, expected):
    pulls = [figures.pull(CASE, run) for run in normal_runs(spread, error=0.1)]
    assert figures.coverage(pulls) == pytest.approx(expected, abs=0.015)


def test_bias_is_in_units_of_the_error():
    assert np.mean(figures.deviations(CASE, normal_runs(0.1, 0.1, bias=0.03))) == pytest.approx(0.3, abs=0.03)


def test_race_ends_at_the_first_budget_that_is_accurate_enough():
    def integrate(repeat, budget):
        return Run(CASE.exact * (1 + (-1) ** repeat * 3 / budget), 0.0, budget, seconds=budget)

    assert _cost.with_hindsight(CASE, integrate, range(3), cut_off=10**6) == (32_000, True)
    assert _cost.with_hindsight(CASE, integrate, range(3), cut_off=20_000) == (20_000, False)


def test_wrong_value_with_a_small_error_does_not_reach_the_target():
    assert _cost.asked(CASE, Run(-2.0001, 1e-4, 10, seconds=1.0)).reached
    assert not _cost.asked(CASE, Run(-1.9, 1e-4, 10, seconds=1.0)).reached
