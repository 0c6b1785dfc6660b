"""Files as people save them."""

import contextlib
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ltd
from benchmarks.loop_oracles import REFERENCES

BOX = ltd.box([[1.5, 0, 0, 0.25], [1.5, 0, 0, -0.25], [-1.5, 0.5, 0, 0]], [0.5, 0.5, 0.5, 0.125])
MOMENTA = """{
  "name": "bo\N{LATIN SMALL LETTER I WITH CIRCUMFLEX}te // 1d0",
  "momenta": [[1.5, 0, 0, 0.25], [1.5, 0, 0, -0.25], [-1.5, 0.5, 0, 0]],
  "masses": [0.5, 0.5, 0.5, 0.125]
}"""
PROPAGATORS = json.dumps({"propagators": [vars(line) for line in BOX.propagators]}, indent=1)
DECIMAL = r"-?\d+\.\d+"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "graph.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ltd.read(path, **options)

    return read


@pytest.mark.parametrize("text", [MOMENTA, PROPAGATORS], ids=["momenta", "propagators"])
@pytest.mark.parametrize(
    "save",
    [
        *(
            lambda text, name=name: text.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", " # note\r"),
        lambda text: re.sub(f"({DECIMAL})", r'" \1"', text),
        lambda text: re.sub(f"({DECIMAL})", r"\1d0", text),
        lambda text: re.sub(f"({DECIMAL})", r'"\1D+00"', text),
        lambda text: text.replace("0.125", "+1.25d-1").replace(" 0.5", " .5"),
        lambda text: text.replace("-1.5", "\N{MINUS SIGN}1.5").replace("  ", "\N{NO-BREAK SPACE}"),
        lambda text: f"```json\n{text}\n```",
        lambda text: text.replace("te //", "\N{KATAKANA LETTER SO}").encode("cp932", errors="ignore"),
        str.upper,
        str.title,
        lambda text: text.replace("]", ", /* last */ ]"),
        lambda text: f"[{text}]",
    ],
)
def test_every_way_of_saving_gives_the_same_graph(text, save, read):
    assert read(save(text)) == BOX


def test_all_momenta_may_share_one_mass(read):
    text = '{"External Momenta": [[1, 0, 0, 2], [1, 0, 0, -2], [-2, 0, 0, 0]], "mass": 3}'
    assert read(text) == ltd.triangle([[1, 0, 0, 2], [1, 0, 0, -2]], 3)


def test_an_entry_of_a_list_is_chosen_by_name():
    assert ltd.read(REFERENCES, name="kite_euclidean").loops == 2
    with pytest.raises(ValueError, match=r"17 integrals; choose one.*pentagon_P11"):
        ltd.read(REFERENCES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (MOMENTA[:-12], "line 4.*cut short"),
        (MOMENTA.encode("utf-16")[:-1], "not valid utf-16"),
        (MOMENTA.replace("0.5, 0.125", "0.5 0.125"), "line 4, column 28: .*'0.125"),
        (MOMENTA.replace("0.125", '"0,125"'), "masses, entry 4: .*decimal point"),
        (MOMENTA.replace("0.25]", "0,25]"), "momentum 1: expected four numbers"),
        (MOMENTA.replace("0.125", "NaN"), "masses, entry 4: expected a finite number"),
        (MOMENTA.replace("0.125", "1e999"), "masses, entry 4: expected a finite number"),
        (MOMENTA.replace("0.125", "true"), "masses, entry 4: .*found true"),
        (MOMENTA.replace("masses", "mases"), '"masses" is missing; is "mases" meant'),
        (MOMENTA.replace('"name"', '"MASSES": 1, "name"'), '"masses" is given twice'),
        (MOMENTA.replace('"name"', '"propagators"'), "both"),
        (MOMENTA.replace('"name"', '"numerator"'), '"numerator" is not supported'),
        (MOMENTA.replace("[0.5, 0.5, 0.5, 0.125]", "0.5"), "not conserved"),
        (PROPAGATORS.replace('"mass": 0.125', '"mass": -1'), "propagator 4: mass must be"),
        (PROPAGATORS.replace('"mass": 0.125', '"m": 1'), 'propagator 4: "mass" is missing'),
        (PROPAGATORS.replace('"mass": 0.125', '"mass": 1, "power": 2'), 'propagator 4: "power" is not supported'),
        ('{"shifts": []}', 'needs "propagators".*"shifts"'),
        ("[" * 100_000, "nested"),
    ],
    ids=range(19),
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(content, message, read):
    with pytest.raises(ValueError, match=f"graph.json: .*{message}"):
        read(content)


def test_a_damaged_file_gives_a_graph_or_a_value_error(read):
    pieces = st.sampled_from([b"[]", b"{}", b"null", b'"', b"-", b"1e99", b"1e-320", b"0", b"[[1]]", b","]) | st.binary(
        max_size=3
    )

    @settings(max_examples=400, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from([MOMENTA, re.sub(r"\s", "", PROPAGATORS)]), st.integers(0, 330), st.integers(0, 4), pieces)
    def check(text, start, length, piece):
        data, start = text.encode(), start % len(text)
        with contextlib.suppress(ValueError):
            assert abs(ltd.Integrand(read(data[:start] + piece + data[start + length :]))([0.3, 0.4, 0.6])) < float(
                "inf"
            )

    check()
