"""Writes the sample files of the current format version, which every later release must open.

    python tests/storage/write_formats.py

Run it only while that version is unreleased. After a release, a change that these files do not survive needs a new
version and a migration.
"""

import contextlib
import dataclasses
import enum
import json
import shutil
from pathlib import Path

import numpy as np

import qais_hep
from qais_hep._storage import FORMAT_VERSION, _codec
from qais_hep.states.mps._chain import Chain

FORMATS = Path(__file__).parent / "formats"
BOUNDS = [(0, 2), (0, 1)]
EXACT = 2.0
OPTIONS = {"rtol": 0, "max_evals": 6000, "histograms": {"x": qais_hep.Histogram(lambda x: x[:, 0], 2, (0, 2))}}


def f(x):
    return {"real": x[:, 0] * x[:, 1] * 2, "complex": x[:, 0] * 1j}


def cut(x):
    """The same real integral, rough enough for a whole lattice."""
    return {name: 2 * part * (x[:, 0] > 2 * x[:, 1]) for name, part in f(x).items()}


def ridge(x):
    return np.exp(-(((x[:, 0] - 1) / 0.3) ** 2) - ((x[:, 0] - 2 * x[:, 1]) / 0.03) ** 2)


CHECKPOINTS = {
    "learning": (f, 1100, {}),
    "measuring": (f, 5500, {}),
    "whole": (cut, 3000, {"state": Chain.uniform(2), "max_batch": 400}),
    "shots": (f, 5500, {"estimator": "shots"}),
    "circuit": (f, 5500, {"state": qais_hep.PQC(2)}),
}


def interrupted_after(patience, integrand):
    sizes = []

    def impatient(x):
        if sum(sizes) >= patience:
            raise KeyboardInterrupt
        sizes.append(len(x))
        return integrand(x)

    return impatient


def schema():
    """For each record of the package, its stored fields or members, and whether each must be in a file."""
    described = {}
    for name in sorted(_codec._homes()):
        kind = _codec._kind(name)
        if issubclass(kind, enum.Enum):
            described[name] = dict.fromkeys(kind.__members__, False)
        elif issubclass(kind, tuple):
            described[name] = {field: field not in kind._field_defaults for field in kind._fields}
        else:
            stored = (field for field in dataclasses.fields(kind) if field.name in _codec._fields(kind))
            described[name] = {one.name: one.default is one.default_factory is dataclasses.MISSING for one in stored}
    return described


def contents(path):
    """The numbers that a file stands for."""
    loaded = qais_hep.load(path)
    if not isinstance(loaded, qais_hep.Result):
        return loaded.density(np.array([[0.2, 0.3], [0.9, 0.6]])).tolist()
    bins = loaded.histograms["x"].value["real"]
    return [loaded.value["real"], loaded.value["complex"].imag, loaded.error["real"], loaded.n_evals, *bins.tolist()]


def write_all(folder):
    folder.mkdir(parents=True)
    jobs = [qais_hep.integrate(f, BOUNDS, seed=seed, **OPTIONS | {"max_evals": 1000}) for seed in (1, 2)]
    qais_hep.merge(jobs).save(folder / "result.qais")
    qais_hep.Integrator(f, BOUNDS, seed=1).train(3000).save(folder / "state-mps.qais")
    qais_hep.Integrator(ridge, BOUNDS, seed=1).train(3000).save(folder / "state-sheared.qais")
    qais_hep.Integrator(f, BOUNDS, seed=1, state=qais_hep.PQC(2)).train(1000).save(folder / "state-pqc.qais")
    for name, (integrand, patience, method) in CHECKPOINTS.items():
        path, impatient = folder / f"checkpoint-{name}.qais", interrupted_after(patience, integrand)
        with contextlib.suppress(KeyboardInterrupt):
            qais_hep.integrate(impatient, BOUNDS, seed=1, checkpoint=path, **OPTIONS, **method)
    expected = {"files": {path.name: contents(path) for path in sorted(folder.iterdir())}, "records": schema()}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    shutil.rmtree(FORMATS / f"v{FORMAT_VERSION}", ignore_errors=True)
    write_all(FORMATS / f"v{FORMAT_VERSION}")
