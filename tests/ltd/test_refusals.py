"""What has no finite value, or none that can be computed here, is refused with its cause."""

import numpy as np
import pytest

import ltd
from benchmarks.loop_oracles import REFERENCES, references, square

SPACE_LIKE = np.array([[0.1, 1, 0, 0], [0.2, 0, 1.5, 0], [0, -0.3, 0.2, 1]])
P, ZERO = SPACE_LIKE[0], np.zeros(4)
LIGHT = [2.7, 2.7 * np.sin(0.4), 0, 2.7 * np.cos(0.4)]
ON_SHELL = [[2**0.5, 0, 0, 1], [2**0.5, 0, 0, -1]]


def lines(*signatures):
    return ltd.Graph(ltd.Propagator(signature, P * index, 1.0) for index, signature in enumerate(signatures))


def anomalous_triangle(detuning):
    """Three on-shell momenta that add up to zero with positive weights."""
    momenta = np.array([[1.5, 1, 0, 0.3], [1.2, -0.3, 0.5, 0], [-2.34, -0.79, -0.35, -0.3]])
    return ltd.Graph(map(ltd.Propagator, [1, 1, 1], momenta, np.sqrt(square(momenta)) * [1, 1, 1 + detuning]))


REFUSED = {
    "tadpole": (lines([1]), "ultraviolet"),
    "bubble": (ltd.one_loop([P, -P], 1.0), "ultraviolet.*propagators 1 and 2"),
    "sunrise": (ltd.from_edges([(0, 1)] * 3, {0: P, 1: -P}, 1.0), "ultraviolet"),
    "inner bubble": (lines([1, 0], [1, 0], [1, 0], [1, 0], [0, 1], [1, 1]), "ultraviolet.*propagators 5 and 6"),
    "overall": (ltd.from_edges([(0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (3, 1)], {}, 1.0), "ultraviolet.*3 loops"),
    "unused loop": (lines([1, 0], [1, 0], [1, 0]), "ultraviolet"),
    "collinear": (ltd.triangle([P, LIGHT]), "infrared.*collinear.*propagators 1 and 2"),
    "collinear, not adjacent": (ltd.box([P, LIGHT - P, SPACE_LIKE[1]]), "infrared.*collinear.*propagators 2 and 4"),
    "collinear, two loops": (ltd.ladder([LIGHT, *SPACE_LIKE[1:]], loops=2), "infrared.*collinear"),
    "unresolved masses": (ltd.triangle([P, LIGHT], 1e-8), "collinear.*double precision"),
    "soft": (ltd.triangle(ON_SHELL, [0, 1, 1]), "infrared.*soft.*propagator 1"),
    "soft in a box": (ltd.box([*ON_SHELL, P], [0, 1, 0.5, 1]), "infrared.*soft"),
    "doubled massless line": (ltd.triangle([P, ZERO], [0, 0, 1]), "infrared.*soft.*propagators 1 and 2"),
    "doubled line on shell": (ltd.triangle([ON_SHELL[0], ZERO], [1, 1, 0]), "infrared.*soft"),
    "scaleless": (ltd.triangle([ZERO, ZERO]), "infrared"),
    "soft, two loops": (ltd.kite(ZERO, [0, 0, 1, 1, 1]), "infrared.*soft"),
    "doubled line at threshold": (ltd.triangle([[2, 0, 0, 0], ZERO], 1.0), "divergent.*threshold"),
    "anomalous threshold": (anomalous_triangle(0), "anomalous threshold of propagators 1, 2 and 3"),
    "only three lines cut": (ltd.kite([2.5, 0, 0, 0], [2, 0.1, 0.1, 0.1, 2]), "one loop only.*2, 3 and 4 is open"),
    "at a two-loop threshold": (ltd.kite([2, 0, 0, 0], 1.0), "one loop only.*exactly at its threshold"),
    "pole outside the loop": (
        ltd.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)], {0: LIGHT, 3: -np.array(LIGHT)}, [1, 1, 1, 0]),
        "infinite.*propagator 4",
    ),
    "twice the loop momentum": (lines([1], [1], [2]), "not conserved"),
    "signatures of no graph": (lines([1, 0], [0, 1], [1, 1], [1, -1], [1, 0]), "not conserved"),
    "beyond floating point": (ltd.hexagon(1e40 * np.eye(4)[[1, 2, 3, 1, 2]], 1e40), "units"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_an_integral_without_a_value_is_refused_in_any_frame_and_routing(name):
    graph, cause = REFUSED[name]
    with pytest.raises(ValueError, match=cause):
        ltd.Integrand(graph)
    boost = np.eye(4)
    boost[:2, :2] = [[np.cosh(1.3), np.sinh(1.3)], [np.sinh(1.3), np.cosh(1.3)]]
    offsets = np.random.default_rng(1).normal(size=(graph.loops, 4))
    moved = [ltd.Propagator(q.signature, boost @ q.shift + q.signature @ offsets, q.mass) for q in graph.propagators]
    with pytest.raises(ValueError, match=cause):
        ltd.Integrand(ltd.Graph(moved))


@pytest.mark.parametrize(
    "graph",
    [
        ltd.triangle([P, LIGHT], [0, 1, 0]),
        ltd.triangle([ON_SHELL[0], P], [0, 1, 1]),
        ltd.triangle([P, ZERO], [1, 0, 0]),
        anomalous_triangle(1e-3),
        ltd.kite([1.999, 0, 0, 0], 1.0),
        ltd.kite(LIGHT, 1.0),
        ltd.kite(ZERO, [0, 1, 0, 0, 1]),
    ],
)
def test_their_finite_neighbours_are_accepted(graph, estimate):
    value, error = estimate(graph, 10)
    assert error < 0.02 * abs(value)


@pytest.mark.parametrize(
    "graph", [ltd.triangle([P, np.round(LIGHT, 5)]), ltd.triangle(np.round(ON_SHELL, 6), [0, 1, 1])]
)
def test_a_divergence_that_only_rounded_digits_avoid_is_warned_of(graph):
    with pytest.warns(RuntimeWarning, match="digits.*infrared divergent"):
        ltd.Integrand(graph)


def test_thresholds_are_found_in_exactly_the_references_that_have_them():
    for name, entry in references().items():
        graph = ltd.read(REFERENCES, name=name)
        if entry["has_thresholds"] and graph.loops > 1:
            with pytest.raises(ValueError, match=r"thresholds are supported at one loop only.*is open"):
                ltd.Integrand(graph)
        else:
            assert ltd.Integrand(graph).has_thresholds == entry["has_thresholds"]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ltd.one_loop(SPACE_LIKE, 1.0), "not conserved.*add up to"),
        (lambda: ltd.triangle([P, P, -2.0001 * P]), "not conserved"),
        (lambda: ltd.from_edges([(0, 1), (1, 2), (2, 0)], {0: P}), "not conserved"),
        (
            lambda: ltd.Graph([ltd.Propagator([1], P, 1, ends) for ends in [(0, 1), (2, 1), (2, 0)]]),
            "not conserved at vertex 1",
        ),
        (lambda: ltd.Graph([ltd.Propagator([1], P, 1, ends) for ends in [(0, 0), (0, 1), (1, 0)]]), "2 loops"),
        (lambda: ltd.box(SPACE_LIKE[:2]), "4 legs need 4 momenta"),
        (lambda: ltd.box(SPACE_LIKE, [1, 1]), "4 numbers"),
        (lambda: ltd.box(SPACE_LIKE[:, 1:]), "four components"),
        (lambda: ltd.box(SPACE_LIKE, -1), "zero or positive"),
        (lambda: ltd.box(SPACE_LIKE, 1 - 0.1j), "real numbers"),
        (lambda: ltd.box(SPACE_LIKE, np.nan), "finite"),
        (lambda: ltd.ladder(SPACE_LIKE, loops=5), "1 to 4 loops"),
        (lambda: lines([1, 0, 0, 0, 0]), "limit is 4"),
        (lambda: lines([1], [1, 0]), "propagator 2 has 2 entries"),
        (lambda: lines([0.5]), "integer"),
        (lambda: ltd.from_edges([(0, 1), (1, 2)], {}), "at least one loop"),
        (lambda: ltd.Integrand(ltd.box(SPACE_LIKE), scale=0), "scale must be a positive number"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
