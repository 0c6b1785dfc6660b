"""An interpreter of OpenQASM that shares nothing with the exporter."""

import re

import numpy as np
import pytest
from scipy.linalg import expm

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
FIXED = {"h": (X + Z) / 2**0.5, "s": np.diag([1, 1j]), "sdg": np.diag([1, -1j]), "cx": np.eye(4)[[0, 1, 3, 2]]}


@pytest.fixture(scope="session")
def qasm_probabilities():
    """Maps a program to the probabilities of its bit strings, with q[0] the most significant."""

    def run(program):
        n = int(re.search(r"qreg q\[(\d+)\]", program)[1])
        state = np.eye(1, 2**n, dtype=complex).reshape((2,) * n)
        for name, angle, operands in re.findall(r"^(\w+)(?:\((.*)\))? (q\[.*);", program, re.MULTILINE):
            if name not in ("qreg", "measure"):
                wires = [int(wire) for wire in re.findall(r"\d+", operands)]
                gate = expm(-0.5j * float(angle) * {"rx": X, "ry": Y, "rz": Z}[name]) if angle else FIXED[name]
                front = np.moveaxis(state, wires, range(len(wires)))
                state = np.moveaxis(
                    (gate @ front.reshape(len(gate), -1)).reshape(front.shape), range(len(wires)), wires
                )
        return np.abs(state.ravel()) ** 2

    return run
