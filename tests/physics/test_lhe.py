"""Les Houches files, read back by pylhe."""

import gzip
from xml.etree import ElementTree

import numpy as np
import pylhe
import pytest

from qais_hep.physics import Collider, Events, Flat, PowerLaw, ToyPDF, mass, write_lhe

COUNT = 40
DRELL_YAN = [2, -2, 13, -13]


def made_up(weights):
    weights = np.asarray(weights, dtype=float)
    unit = 0.25
    return Events(np.empty((len(weights), 0)), weights, unit, unit * weights.sum(), 0.01, 0.0, 2 * len(weights))


def momenta_of(space, energy, count=COUNT):
    return space.map(np.random.default_rng(1).random((count, space.ndim)), energy)[0]


EVENTS = made_up(np.ones(COUNT))
MUONS = momenta_of(Collider(Flat([0.1056584] * 2), PowerLaw(low=20)), 13000)


def read(path):
    file = pylhe.LHEFile.fromfile(path)
    return file.init, list(file.events)


def column(events, *names):
    return np.array([[[getattr(p, name) for name in names] for p in event.particles] for event in events])


@pytest.mark.parametrize("name", ["events.lhe", "events.lhe.gz"])
def test_pylhe_reads_back_a_hadronic_file(tmp_path, name):
    pdf = ToyPDF()
    pdf.lhapdf_id = 11000
    write_lhe(tmp_path / name, EVENTS, MUONS, 13000, DRELL_YAN, pdf=pdf, alpha_qed=1 / 128)
    init, events = read(tmp_path / name)
    assert [file.name for file in tmp_path.iterdir()] == [name]
    assert init.initInfo == pylhe.LHEInitInfo(2212, 2212, 6500, 6500, 0, 0, 11000, 11000, 4, 1)
    assert (init.procInfo[0].xSection, init.procInfo[0].error) == (10, 0.01)
    p = column(events, "e", "px", "py", "pz")
    np.testing.assert_allclose(p[:, 2:], MUONS, rtol=1e-12)
    np.testing.assert_allclose(p[:, :2].sum(axis=1), p[:, 2:].sum(axis=1), atol=1e-8)
    np.testing.assert_array_equal(p[:, :2, 3], p[:, :2, 0] * [1, -1])
    np.testing.assert_allclose(column(events, "m")[..., 0], [[0, 0, 0.1056584, 0.1056584]] * COUNT, rtol=1e-5)
    expected = [[2, -1, 0, 0], [-2, -1, 0, 0], [13, 1, 1, 2], [-13, 1, 1, 2]]
    assert np.all(column(events, "id", "status", "mother1", "mother2") == expected)
    scales = mass(MUONS.sum(axis=1))
    np.testing.assert_allclose(
        [(e.eventinfo.weight, e.eventinfo.scale, e.eventinfo.aqed, e.eventinfo.aqcd) for e in events],
        [(10, scale, 1 / 128, pdf.alpha_s(scale)) for scale in scales],
    )


def test_a_compressed_file_is_the_plain_one(tmp_path):
    for name in ("a.lhe", "a.lhe.gz"):
        write_lhe(tmp_path / name, EVENTS, MUONS, 13000, [DRELL_YAN, [-1, 1, 13, -13]], np.ones((COUNT, 2)))
    assert gzip.decompress((tmp_path / "a.lhe.gz").read_bytes()) == (tmp_path / "a.lhe").read_bytes()


def test_signs_and_overweights_are_kept(tmp_path):
    source = made_up(np.tile([1, 1, -1, 2.5], COUNT // 4))
    write_lhe(tmp_path / "a.lhe", source, MUONS, 13000, DRELL_YAN)
    init, events = read(tmp_path / "a.lhe")
    weights = np.array([event.eventinfo.weight for event in events])
    assert init.initInfo.weightingStrategy == -4
    np.testing.assert_allclose(weights / weights[0], source.weights)
    assert weights.mean() == pytest.approx(init.procInfo[0].xSection)


@pytest.mark.parametrize("shares", [(0, 3, 1), (-2, -6, 0), (3, -1, 2)])
def test_each_subprocess_gets_its_share_of_the_cross_section(tmp_path, shares):
    count = 3000
    subprocesses = [[quark, -quark, 13, -13] for quark in (1, 2, 3)]
    momenta = momenta_of(Collider(Flat([0, 0]), PowerLaw(low=20)), 13000, count)
    write_lhe(tmp_path / "a.lhe", made_up(np.ones(count)), momenta, 13000, subprocesses, np.tile(shares, (count, 1)))
    init, events = read(tmp_path / "a.lhe")
    found = np.bincount(column(events, "id")[:, 0, 0] - 1, [event.eventinfo.weight for event in events], 3)
    np.testing.assert_allclose(found / count / init.procInfo[0].xSection, np.divide(shares, sum(shares)), atol=0.05)
    np.testing.assert_array_equal(found != 0, np.array(shares) != 0)


@pytest.mark.parametrize(
    ("particles", "tags"),
    [
        ([11, -11, 13, -13], [(0, 0)] * 4),
        ([2, -2, 13, -13], [(501, 0), (0, 501), (0, 0), (0, 0)]),
        ([11, -11, 1, -1, 21], [(0, 0), (0, 0), (501, 0), (0, 502), (502, 501)]),
        ([21, 2, 23, 2], [(501, 502), (502, 0), (0, 0), (501, 0)]),
        ([21, 21, 22, 22], [(502, 501), (501, 502), (0, 0), (0, 0)]),
        ([6, 5, -11, 12], [(501, 0), (501, 0), (0, 0), (0, 0)]),
    ],
)
def test_the_only_colour_flow_is_found(tmp_path, particles, tags):
    outgoing = len(particles) - (1 if particles[0] == 6 else 2)
    write_lhe(tmp_path / "a.lhe", EVENTS, momenta_of(Flat([0] * outgoing), 173), 173, particles)
    assert np.all(column(read(tmp_path / "a.lhe")[1], "color1", "color2") == tags)


def test_a_colour_flow_is_never_guessed(tmp_path):
    arguments = (tmp_path / "a.lhe", EVENTS, MUONS, 13000, [21, 21, 5, -5])
    with pytest.warns(UserWarning, match="do not fix a colour flow"):
        write_lhe(*arguments)
    assert not column(read(tmp_path / "a.lhe")[1], "color1", "color2").any()
    colors = [(501, 502), (502, 503), (501, 0), (0, 503)]
    write_lhe(*arguments, colors=colors, beams=(2212, -2212))
    init, events = read(tmp_path / "a.lhe")
    assert np.all(column(events, "color1", "color2") == colors)
    assert init.initInfo.beamB == -2212


@pytest.mark.parametrize(
    ("particles", "beams"), [([11, -11, 1, -1, 21], (11, -11, 45, 45)), ([23, 1, -1, 21], (23, 0, 90, 0))]
)
def test_particles_that_carry_all_the_energy_are_the_beams(tmp_path, particles, beams):
    write_lhe(tmp_path / "a.lhe", EVENTS, momenta_of(Flat([0] * 3), 90), 90, particles)
    init, events = read(tmp_path / "a.lhe")
    assert (init.initInfo.beamA, init.initInfo.beamB, init.initInfo.energyA, init.initInfo.energyB) == beams
    assert not column(events, "m")[:, -3:].any()


def test_a_comment_stays_text(tmp_path):
    comment = "m < 120 & pT > 5, 100%d </header><event> --> \N{GREEK SMALL LETTER MU}"
    write_lhe(tmp_path / "a.lhe", EVENTS, MUONS, 13000, DRELL_YAN, comment=comment + "\0")
    assert comment in ElementTree.parse(tmp_path / "a.lhe").findtext("header/qais")
    assert len(read(tmp_path / "a.lhe")[1]) == COUNT


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"momenta": MUONS[:5]}, r"shape \(40, outgoing, 4\)"),
        ({"momenta": MUONS + 1}, "zero transverse momentum"),
        ({"energy": 100}, "both together"),
        ({"energy": -1}, "positive"),
        ({"particles": [13, -13]}, "incoming particles and then the 2 outgoing"),
        ({"particles": ["u", "ubar", 13, -13]}, "PDG ids"),
        ({"particles": [DRELL_YAN, [1, 2]]}, "equal length"),
        ({"particles": [23, 13, -13]}, "of a decay must add up"),
        ({"particles": [DRELL_YAN] * 2}, "need shares"),
        ({"shares": np.ones((1, COUNT))}, "events, subprocesses"),
        ({"shares": np.zeros((COUNT, 1))}, "add up to zero"),
        ({"colors": [501, 501]}, "two tags"),
        ({"scale": [1, 2]}, "scale must be one finite number"),
        ({"beams": "pp"}, "pair of PDG ids"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_old_file(tmp_path, change, cause):
    (tmp_path / "a.lhe").write_text("old")
    arguments = {"momenta": MUONS, "energy": 13000, "particles": DRELL_YAN} | change
    with pytest.raises(ValueError, match=cause):
        write_lhe(tmp_path / "a.lhe", EVENTS, **arguments)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
