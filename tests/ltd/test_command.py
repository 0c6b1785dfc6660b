"""`qais loop`, and with it the engine on the reference integrals."""

import json
import runpy
from pathlib import Path

import pytest

from benchmarks.loop_oracles import REFERENCES, references
from qais_hep._cli import main

SUPPORTED = {
    name: entry
    for name, entry in references().items()
    if not entry["has_thresholds"] or len(entry["propagators"][0]["signature"]) == 1
}


@pytest.mark.parametrize("name", SUPPORTED)
def test_every_supported_reference_is_right_within_its_error(name, tmp_path, capsys):
    entry, path = SUPPORTED[name], tmp_path / "graph.json"
    path.write_text(json.dumps(entry))
    rtol = 1e-2 if len(entry["propagators"][0]["signature"]) == 3 else 1e-3
    assert main(["loop", str(path), "--rtol", str(rtol), "--max-evals", "1e7", "--seed", "1", "--json"]) == 0
    out = json.loads(capsys.readouterr().out)
    exact, error = complex(entry["real"], entry["imag"]), complex(out["real_error"], out["imag_error"])
    assert out["converged"]
    assert max(error.real, error.imag) <= 1.01 * rtol * abs(exact)
    assert abs(complex(out["real"], out["imag"]) - exact) < 5 * abs(error)


def test_a_seed_fixes_the_result_and_a_short_run_says_so(capsys):
    command = ["loop", str(REFERENCES), "--name", "box_P7", "--rtol", "1d-9", "--max-evals", "3000", "--seed", "7"]
    main([*command, "--json"])
    first = capsys.readouterr()
    main([*command, "--json"])
    assert capsys.readouterr() == first
    assert json.loads(first.out)["n_evals"] <= 3000
    assert "Not converged" in first.err
    main(command)
    assert "Not converged" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([str(REFERENCES), "--name", "kite_timelike"], "thresholds"), (["no-such-graph.json"], "no-such-graph.json")],
)
def test_a_refusal_prints_its_cause_and_no_number(arguments, cause, capsys):
    assert main(["loop", *arguments, "--json"]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err


def test_the_example_gives_the_pentagon_to_five_digits_within_a_million_evaluations(capsys):
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "pentagon.py"))
    result, exact = names["result"], references()["pentagon_P11"]["real"]
    assert result.n_evals <= 1_000_000
    assert result.error <= 1e-5 * abs(result.value)
    assert abs(result.value - exact) < 5 * result.error
    assert f"{exact:.8e}" in capsys.readouterr().out
