"""What a caller of Cuba's Vegas relies on. Tests that take `either` also run against the real Cuba."""

import math
import re

import numpy as np
import pytest
from scipy import stats

SPELLINGS = ["Vegas", "Vegas_", "llVegas", "llVegas_", "vegas", "vegas_", "llvegas", "llvegas_"]


def test_every_spelling_gives_the_same_result(either, probe):
    calls = probe(either, "nvec=7 ncomp=2 " + " ".join(f"entry={entry} go" for entry in SPELLINGS))
    assert [call.outputs for call in calls] == [calls[0].outputs] * 8
    assert calls[0].integral == pytest.approx([1, 2], rel=0.01)
    assert {call.processes[0].most_nvec for call in calls} == {7}


def test_iterations_have_the_exact_sizes_and_overshoot_maxeval(either, probe):
    calls = probe(
        either,
        "maxeval=4500 go maxeval=4501 go maxeval=0 go nincrease=0 maxeval=3000 go nincrease=-300 maxeval=2000 go "
        "nstart=20 maxeval=20 go nstart=30001 nincrease=1 maxeval=60000 go",
    )
    expected = [
        [1000, 1500, 2000],
        [1000, 1500, 2000, 2500],
        [1000],
        [1000] * 3,
        [1000, 700, 400],
        [20],
        [30001, 30002],
    ]
    assert [call.sizes for call in calls] == expected
    assert [call.neval for call in calls] == [sum(sizes) for sizes in expected]
    assert all([i.number for i in call.iterations] == list(range(1, len(call.sizes) + 1)) for call in calls)
    assert all(call.fail == 1 for call in calls)


def test_stopping_follows_both_tolerances_mineval_and_maxeval(either, probe):
    relative, absolute, least, outranked = probe(
        either,
        "ncomp=2 maxeval=1e6 epsrel=2e-3 go epsrel=0 epsabs=5e-3 go epsabs=0.1 mineval=30000 go maxeval=4000 go",
    )
    assert [call.fail for call in (relative, absolute, least, outranked)] == [0] * 4
    assert max(np.divide(relative.error, relative.integral)) <= 2e-3
    assert max(absolute.error) <= 5e-3
    assert max(relative.neval, absolute.neval) < 100_000
    assert least.neval == 32_500
    assert outranked.neval == 4500


@pytest.mark.parametrize("library", ["plain", "cuba"])
def test_weights_of_each_iteration_estimate_the_integral_and_its_histogram(request, library, probe):
    calls = probe(request.getfixturevalue(library), "maxeval=25000 " + " ".join(f"seed={n} go" for n in range(1, 25)))
    edges = np.linspace(0, 1, 5)
    exact = np.diff(edges / 2 + edges**2 / 2)
    bins = np.array([[iteration.bins for iteration in call.iterations] for call in calls])
    pulls = (bins.mean(axis=0) - exact) / stats.sem(bins, axis=0)
    assert np.abs(pulls).max() < 6
    # Every iteration covers the cube at least about as evenly as independent points would.
    assert (bins.std(axis=0) < 3 * np.sqrt(exact / np.array(calls[0].sizes)[:, None])).all()
    assert [iteration.weight for iteration in calls[0].iterations] == pytest.approx([1] * 9, abs=0.25)


def test_bit_2_makes_the_result_the_last_iterations_sum(either, probe):
    for call in probe(either, "flags=4 maxeval=1000 go maxeval=30000 go f=gaussian maxeval=2e5 epsrel=1e-2 go"):
        assert call.integral[0] == pytest.approx(call.iterations[-1].sum, rel=1e-12)


def test_a_histogram_from_the_last_iteration_is_better_than_cubas(plain, cuba, probe):
    def error(library):
        words = "ndim=5 flags=12 mineval=3e4 maxeval=3e4 nstart=3000 nincrease=3000 seed=1 go seed=2 go seed=3 go"
        edges = np.linspace(0, 1, 5)
        bins = [call.iterations[3].bins for call in probe(library, words)]
        return np.linalg.norm(bins - np.diff(edges / 2 + edges**2 / 2))

    assert error(plain) < error(cuba) / 2


def test_one_long_iteration_learns_and_the_shortest_ones_do_too(plain, probe):
    long, short = probe(plain, "f=gaussian nincrease=0 nstart=2e4 maxeval=2e4 go nstart=20 go")
    assert (long.neval, short.neval) == (20_000, 20_000)
    for call in (long, short):  # uniform points would give 0.1
        assert abs(call.integral[0] - 1) < 6 * call.error[0] + 1e-6 < 0.01


def test_nvec_and_nbatch_limit_the_calls_and_leave_the_result_alone(either, probe):
    calls = probe(either, "go nvec=64 go nbatch=10 go nvec=5000 nbatch=5000 go")
    assert [call.processes[0].most_nvec for call in calls[:3]] == [1, 64, 10]
    assert calls[3].processes[0].most_nvec >= 1000
    assert [call.integral for call in calls] == [pytest.approx(calls[0].integral, rel=1e-12)] * 4
    assert calls[0].processes[0].core == -1


def test_a_seed_fixes_the_result_and_zero_is_a_seed(either, probe):
    calls = probe(either, "seed=0 go seed=-5 go seed=5 go seed=0 go seed=-5 go")
    assert [call.outputs for call in calls[3:]] == [call.outputs for call in calls[:2]]
    assert len({call.integral[0] for call in calls}) == 3


def test_flags_without_a_meaning_here_change_nothing(ours, probe):
    calls = probe(ours, f"go flags=8 go flags=192 go flags={4 << 8} go flags={-(1 << 31)} go")
    assert [call.outputs for call in calls] == [calls[0].outputs] * 5
    assert not calls.stdout + calls.stderr


def test_prob_is_near_one_when_iterations_disagree_and_absent_after_one(either, probe):
    drifting, single = probe(either, "drift=0.2 go drift=0 maxeval=1 go")
    assert drifting.prob[0] > 0.999
    assert single.prob == [-999]


def test_prob_seldom_raises_a_false_alarm(plain, probe):
    shapes = ["smooth", "gaussian", "rough"]
    calls = probe(plain, " ".join(f"f={shapes[seed % 3]} seed={seed} go" for seed in range(60)))
    probs = np.array([call.prob[0] for call in calls])
    assert np.mean(probs > 0.95) < 0.2
    assert 0.03 < np.median(probs) < 0.8


def test_minus_999_aborts_and_counts_the_whole_batch(either, probe):
    calls = probe(either, "abort_at=2700 go nbatch=100 abort_at=2601 go abort_at=2600 go")
    assert [(call.fail, call.neval) for call in calls] == [(-99, 3500), (-99, 2700), (-99, 2600)]
    assert [call.processes[0].points for call in calls] == [2700, 2601, 2600]
    assert not calls.stderr


def test_dimensions_and_components_out_of_range_have_their_codes(either, probe):
    calls = probe(either, "ndim=0 go ndim=1025 go ncomp=0 go ndim=3 ncomp=100001 go ncomp=1 ndim=1 go")
    assert [call.fail for call in calls] == [-1, -1, -2, -2, 1]
    assert calls[-1].integral[0] == pytest.approx(1, abs=1e-2)


def test_a_slot_carries_the_state_to_the_next_call(either, probe):
    short = "maxeval=1000"
    _, cold, warm, ignored, reset, other, _ = calls = probe(
        either,
        f"f=gaussian gridno=-2 maxeval=40000 go {short} gridno=0 go gridno=2 go gridno=11 go gridno=-2 go "
        "gridno=2 ndim=2 go gridno=0 go",
    )
    assert (cold.starts_trained, warm.starts_trained) == (False, True)
    assert ignored.outputs == reset.outputs == cold.outputs
    assert other.outputs == calls[-1].outputs


def test_a_slot_is_filled_after_an_abort_and_serves_other_components(either, probe):
    _, warm, cold = probe(either, "f=gaussian gridno=1 maxeval=1e5 abort_at=50000 go ncomp=2 maxeval=1 go gridno=0 go")
    assert (cold.starts_trained, warm.starts_trained) == (False, True)


def layout(text):
    return re.sub(r"(?<=\] )\S+ \+- \S+|(?<=chisq )\S+", "#", text)


def test_verbose_output_has_cubas_layout(plain, cuba, probe):
    words = "ncomp=2 maxeval=4000 go flags=1 go flags=2 nvec=9 nbatch=5 epsabs=1e-30 go flags=3 statefile=s go"
    ours = probe(plain, f"{words} maxeval=5000 flags=1 go".replace("=s", "=one"))
    theirs = probe(cuba, f"{words} maxeval=5000 flags=1 go".replace("=s", "=two"))
    assert layout(ours.stdout).replace("one", "two") == layout(theirs.stdout)


def test_verbose_output_ends_on_the_result_and_its_chi_square(either, probe):
    calls = probe(either, "flags=1 go")
    value, error, chi_square, degrees = re.findall(r"\] (\S+) \+- (\S+)\s+chisq (\S+) \((\d+) df", calls.stdout)[-1]
    assert (value, error) == (f"{calls[0].integral[0]:g}", f"{calls[0].error[0]:g}")
    assert calls[0].prob[0] == pytest.approx(stats.chi2.cdf(float(chi_square), int(degrees)), abs=5e-3)


def test_cubaverbose_and_its_variable_are_a_lower_bound(either, probe):
    assert "Iteration 5" in probe(either, "go", CUBAVERBOSE=1).stdout
    calls = probe(either, "level=0 cubaverbose go level=2 cubaverbose go", CUBAVERBOSE=1)
    assert calls.stdout.count("Iteration 5") == calls.stdout.count("nstart 1000") == 1


def test_cubaverbose_also_takes_a_value(plain, probe):
    assert "Iteration 5" in probe(plain, "level=1 cubaverbose_by_value go").stdout


def test_far_fewer_evaluations_than_cuba_reach_a_tolerance(plain, cuba, probe):
    (ours,), (theirs,) = (probe(library, "f=gaussian epsrel=3e-4 maxeval=1e8 go") for library in (plain, cuba))
    assert ours.fail == theirs.fail == 0
    assert abs(ours.integral[0] - theirs.integral[0]) < 5 * math.hypot(ours.error[0], theirs.error[0])
    assert ours.neval < theirs.neval / 3
