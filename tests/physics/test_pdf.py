"""Parton densities: a set written here, a real set where LHAPDF_DATA_PATH has it, and the toy."""

import os
import pickle
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

from qais_hep.physics import PDF, ToyPDF

PARTONS = (-2, -1, 1, 2, 21)
FRACTIONS, SCALES = np.geomspace(1e-5, 1, 12), np.geomspace(2, 2000, 7)


def written(parton, x, scale, member=0):
    """Linear in log x and in log Q, so that interpolation is exact. It is negative at large x."""
    return (parton + 3 + member) * (-0.5 - np.log(x)) * np.log(scale)


def coupling(scale):
    return 0.3 - 0.03 * np.log(scale)


def write_set(folder, extra=""):
    (folder / "Small").mkdir(exist_ok=True)
    (folder / "Small/Small.info").write_text(
        f"SetDesc: For tests\nSetIndex: 990000\nFormat: lhagrid1\nNumMembers: 2\nParticle: 2212\n"
        f"Flavors: {list(PARTONS)}\nXMin: 1.0e-5\nXMax: 1\nQMin: 2\nQMax: 2000\nAlphaS_Type: ipol\n"
        f"AlphaS_Qs: {SCALES.tolist()}\nAlphaS_Vals: {coupling(SCALES).tolist()}\n{extra}"
    )
    for member in range(2):
        rows = [FRACTIONS, SCALES, PARTONS]
        rows += [[written(parton, x, scale, member) for parton in PARTONS] for x in FRACTIONS for scale in SCALES]
        grid = "\n".join(" ".join(map(str, row)) for row in rows)
        (folder / f"Small/Small_000{member}.dat").write_text(f"PdfType: central\nFormat: lhagrid1\n---\n{grid}\n---\n")


@pytest.fixture
def small(tmp_path, monkeypatch):
    """The folder of a set named Small, as the second of two in LHAPDF_DATA_PATH."""
    write_set(tmp_path)
    monkeypatch.setenv("LHAPDF_DATA_PATH", f"{tmp_path / 'empty'}{os.pathsep}{tmp_path}")
    monkeypatch.setitem(sys.modules, "lhapdf", None)
    return tmp_path


@pytest.mark.parametrize("member", [0, 1])
def test_a_set_gives_what_was_written(small, member):
    pdf = pickle.loads(pickle.dumps(PDF("Small", member)))
    x, scale = np.geomspace(1e-5, 1, 9)[:, None], np.geomspace(2, 2000, 5)
    for parton in PARTONS:
        np.testing.assert_allclose(pdf.xfx(parton, x, scale), written(parton, x, scale, member), rtol=1e-9)
    np.testing.assert_allclose(pdf.alpha_s(scale), coupling(scale), rtol=1e-9)
    assert pdf.xfx(0, 0.1, 10) == pdf.xfx(np.int64(21), 0.1, 10)
    assert isinstance(pdf.xfx(2, 0.1, 10), float)
    assert pdf.xfx(2, [], 10).shape == (0,)
    assert pdf.xfx(5, 0.1, 10) == 0
    assert pdf.lhapdf_id == 990000 + member


def test_a_set_may_forbid_negative_values(small):
    assert PDF("Small").xfx(2, 0.9, 10) < 0
    write_set(small, "ForcePositive: 1\n")
    assert PDF("Small").xfx(2, 0.9, 10) == 0


def test_a_member_may_follow_the_name(small):
    assert PDF("Small/1").xfx(2, 0.1, 10) == PDF("Small", 1).xfx(2, 0.1, 10)


def test_neopdf_is_not_asked_for_a_coupling_that_it_would_get_wrong(small):
    info = small / "Small/Small.info"
    info.write_text(info.read_text().partition("AlphaS_Type")[0] + "AlphaS_Type: ode\nAlphaS_MZ: 0.118\n")
    with pytest.raises(ValueError, match="no table of alpha_s"):
        PDF("Small").alpha_s(10)


def test_the_official_module_is_preferred(small, monkeypatch):
    grid = SimpleNamespace(lhapdfID=7, xMin=1e-5, q2Min=4, q2Max=4e6)
    grid.xfxQ2, grid.alphasQ2 = lambda parton, x, q2: parton * x + q2, lambda q2: 1 / q2
    official = SimpleNamespace(
        paths=lambda: [str(small)], mkPDF=lambda name, member: {("Small", 1): grid}[name, member]
    )
    monkeypatch.setitem(sys.modules, "lhapdf", official)
    pdf = PDF("Small", 1)
    assert (pdf.xfx(2, [0.5, 0.25], 10).tolist(), pdf.alpha_s(10), pdf.lhapdf_id) == ([101, 100.5], 0.01, 7)
    with pytest.raises(FileNotFoundError, match="lhapdf install Other"):
        PDF("Other")


def test_a_missing_reader_says_what_to_install(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "neopdf.pdf", None)
    with pytest.raises(ImportError, match="pip install neopdf-hep"):
        PDF("Small")


def test_a_missing_set_or_member_says_what_to_install(small):
    with pytest.raises(FileNotFoundError, match=r"lhapdf install CT18NLO.*LHAPDF_DATA_PATH"):
        PDF("CT18NLO")
    with pytest.raises(FileNotFoundError, match="no member 2"):
        PDF("Small", 2)


@pytest.mark.parametrize(("name", "share"), [("Small_0000.dat", 0), ("Small_0000.dat", 0.5), ("Small.info", 0.2)])
def test_a_truncated_set_is_called_damaged(small, name, share):
    file = small / "Small" / name
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])
    with pytest.raises(ValueError, match="damaged"):
        PDF("Small")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((2, 1e-6, 10), "ends at x = 1e-05"),
        ((2, 1.5, 10), "at most 1"),
        ((2, np.nan, 10), "above 0"),
        ((2, 0.1, 1), "from 2 to 2000 GeV"),
        ((2, 0.1, -1), "must be positive"),
        (("u", 0.1, 10), "PDG id"),
    ],
)
def test_points_off_the_grid_are_refused(small, arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        PDF("Small").xfx(*arguments)


def test_ct10_gives_the_values_of_lhapdf():
    if not any(Path(folder, "CT10nlo").is_dir() for folder in os.environ.get("LHAPDF_DATA_PATH", "").split(os.pathsep)):
        pytest.skip("LHAPDF_DATA_PATH does not hold CT10nlo")
    pdf = PDF("CT10nlo")
    from_lhapdf_6_5_2 = {
        (21, 0.001, 10): 16.98168174696075,
        (21, 0.01, 100): 8.054043868932954,
        (2, 0.1, 91.1876): 0.601986373383688,
        (1, 0.3, 1000): 0.10199878767102823,
        (-2, 0.05, 50): 0.1818322698831282,
        (5, 0.01, 100): 0.2256020688322863,
    }
    assert {point: pdf.xfx(*point) for point in from_lhapdf_6_5_2} == pytest.approx(from_lhapdf_6_5_2, rel=1e-10)
    np.testing.assert_allclose(pdf.alpha_s([91.1876, 10]), [0.1180007, 0.17787802261768582], rtol=1e-6)
    assert pdf.lhapdf_id == 11000


def test_the_toy_obeys_the_sum_rules():
    toy = ToyPDF()
    momentum = sum(quad(lambda x, parton=parton: toy.xfx(parton, x, 10), 0, 1)[0] for parton in range(-5, 6))
    valence = [quad(lambda x, q=q: (toy.xfx(q, x, 10) - toy.xfx(-q, x, 10)) / x, 0, 1)[0] for q in (1, 2, 3)]
    assert [momentum, *valence] == pytest.approx([1, 1, 2, 0], abs=1e-5)
    assert toy.alpha_s(91.1876) == pytest.approx(0.118)
    assert toy.alpha_s(10) == pytest.approx(0.173, abs=1e-3)
