"""Files of every format version still open, mean the same, and can be resumed."""

import json
import shutil
from pathlib import Path

import pytest

import qais_hep
from qais_hep._storage import FORMAT_VERSION

FOLDERS = [Path(__file__).parent / "formats" / f"v{version}" for version in range(1, FORMAT_VERSION + 1)]

pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def test_stored_files_give_the_numbers_that_they_were_written_with(folder, samples):
    for name, numbers in expected(folder)["files"].items():
        assert samples.contents(folder / name) == pytest.approx(numbers, rel=1e-5), name


def test_the_files_hold_each_kind_of_chain_and_of_lattice_stage(folder):
    stored = b"".join(path.read_bytes() for path in folder.glob("*.qais"))
    for name in ("chain", "sheared_chain", "lattice_stage", "whole_lattice_stage"):
        assert f'"{name}"'.encode() in stored, name


def test_stored_checkpoints_resume(folder, samples, tmp_path):
    for name, (integrand, _, method) in samples.CHECKPOINTS.items():
        path = shutil.copy(folder / f"checkpoint-{name}.qais", tmp_path)
        result = qais_hep.integrate(integrand, samples.BOUNDS, checkpoint=path, **samples.OPTIONS, **method)
        assert result.n_evals == samples.OPTIONS["max_evals"]
        assert abs(result.value["real"] - samples.EXACT) < 6 * result.error["real"] < 0.3


def test_no_record_has_lost_a_field_or_gained_one_without_a_default(folder, samples):
    now = samples.schema()
    for name, then in expected(folder)["records"].items():
        assert set(then) <= set(now[name]), name
        assert {field for field, needed in now[name].items() if needed} <= set(then), name
