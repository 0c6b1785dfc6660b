"""The circuit of a matrix-product state."""

import numpy as np
import pennylane as qml
import pytest
from scipy.stats import qmc

from qais_hep import MPS, Counts, Grid, Integrator, MPSCircuit, integrate


def peaks(x):
    centres = np.array([[0.2, 0.7, 0.4], [0.8, 0.3, 0.6]])[:, : x.shape[1]]
    return sum(height * np.exp(-40 * ((x - c) ** 2).sum(axis=1)) for height, c in zip((1, 2), centres, strict=True))


def learned(ndim, bond_dimension, f=peaks):
    return Integrator(f, [(0, 1)] * ndim, state=MPS(bond_dimension=bond_dimension), seed=1).train(5000)


def node(circuit, measurement):
    @qml.qnode(qml.device("lightning.qubit", wires=circuit.n_qubits, seed=1))
    def measured():
        circuit()
        return measurement(wires=range(circuit.grid.n_qubits))

    return measured


@pytest.mark.parametrize(
    ("ndim", "bond_dimension", "qubits"),
    [(3, 8, (2, 1, 3)), (2, 16, 3), (1, 1, 7), (2, 8, Grid([[0, 0.11, 0.3, 0.77, 1], [0, 0.5, 1]]))],
)
def test_lightning_measures_the_states_own_distribution(ndim, bond_dimension, qubits):
    state = learned(ndim, bond_dimension)
    circuit = MPSCircuit(state, qubits)
    x = state.transform(qmc.Sobol(ndim, seed=1).random(1 << 17))[0]
    drawn = np.histogramdd(x, circuit.grid.edges)[0].ravel() / len(x)
    assert node(circuit, qml.probs)() == pytest.approx(drawn, abs=5e-4)


def test_its_shots_integrate():
    circuit = MPSCircuit(learned(2, 8), 3)
    counts = Counts.of(qml.set_shots(node(circuit, qml.counts), 5000)(), circuit.grid)
    result = integrate(peaks, [(0, 1)] * 2, state=counts, estimator="shots", rtol=0, max_evals=10_000, seed=1)
    assert abs(result.value - peaks(qmc.Sobol(2, seed=1).random(1 << 16)).mean()) < 4 * result.error < 0.01


def test_the_gate_count_is_that_of_the_openqasm_program(qasm_probabilities):
    circuit = MPSCircuit(learned(2, 8), 2)
    program = circuit.to_openqasm()
    assert sum(line.startswith(("ry", "rz", "cx")) for line in program.splitlines()) == circuit.n_gates
    marginal = qasm_probabilities(program).reshape(16, -1).sum(axis=1)
    assert marginal == pytest.approx(node(circuit, qml.probs)(), abs=1e-10)


def test_gates_and_qubits_are_linear_in_the_dimension():
    def ridge(x):
        return np.exp(-30 * (np.diff(x) ** 2).mean(axis=1))

    circuits = [MPSCircuit(learned(ndim, 8, ridge)) for ndim in (2, 3, 6)]
    assert [circuit.n_qubits for circuit in circuits] == [18, 27, 54]
    assert circuits[2].n_gates - circuits[1].n_gates == 3 * (circuits[1].n_gates - circuits[0].n_gates)


def test_an_untrained_state_is_refused():
    with pytest.raises(TypeError, match="trained MPS"):
        MPSCircuit(MPS())
