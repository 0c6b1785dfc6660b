"""Reads a graph from a file."""

import os
from collections.abc import Hashable
from difflib import get_close_matches
from typing import Any

from ._graph import Graph, Propagator
from ._text import Fields, decode, number, parse, shown
from ._topologies import one_loop

MAX_BYTES = 4 << 20
PROPAGATOR_KEYS = ("signature", "shift", "mass", "vertices")
# What other programs use to describe another integral than a product of plain propagators.
UNSUPPORTED_KEYS = ("power", "powers", "exponent", "exponents", "numerator", "width", "widths")


def read(path: str | os.PathLike[str], *, name: str | None = None) -> Graph:
    """The graph in a JSON file, which gives `propagators`, or one loop's external `momenta` and `masses`.

    Parameters
    ----------
    path : path
    name : str, optional
        Picks the entry with this `name`, if the file holds a list of integrals.

    Raises
    ------
    ValueError
        With the place in the file and the cause.
    """
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"the file is larger than {MAX_BYTES >> 20} MB")
        return _graph(_entry(parse(decode(data)), name))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _entry(content: Any, name: str | None) -> Fields:
    entries = content if isinstance(content, list) else [content]
    if not entries or not all(isinstance(entry, Fields) for entry in entries):
        raise ValueError(f'expected an object with "propagators", or "momenta" and "masses"; found {shown(content)}')
    if isinstance(content, list) and "signature" in entries[0]:
        entries = [Fields([("propagators", content)])]
    chosen: list[Fields] = [entry for entry in entries if name is None or str(entry.get("name")).strip() == name]
    if len(chosen) != 1:
        names = ", ".join(shown(entry["name"]) for entry in entries if "name" in entry) or "none"
        which = "; choose one by its name (--name)" if name is None else f" named {shown(name)}"
        raise ValueError(f"the file holds {len(chosen)} integrals{which}. Its names are: {names}")
    return chosen[0]


def _graph(entry: Fields) -> Graph:
    momenta = "external_momenta" if "external_momenta" in entry else "momenta"
    masses = "mass" if "mass" in entry else "masses"
    _check_keys(entry, ("propagators", momenta, masses), "")
    for first, second in [
        ("external_momenta", "momenta"),
        ("mass", "masses"),
        ("propagators", momenta),
        ("propagators", masses),
    ]:
        if first in entry and second in entry:
            raise ValueError(f'the file gives both "{first}" and "{second}"; keep one of them')
    if "propagators" in entry:
        lines = _list(entry["propagators"], "propagators")
        return Graph(_propagator(line, f"propagator {index}") for index, line in enumerate(lines, 1))
    if momenta not in entry:
        keys = ", ".join(map(shown, entry)) or "none"
        raise ValueError(f'the file needs "propagators", or "momenta" and "masses"; its keys are: {keys}')
    if "loops" in entry and number(entry["loops"], "loops") != 1:
        raise ValueError('"momenta" and "masses" describe one loop; give "propagators" for more')
    given = _required(entry, masses, "")
    return one_loop(
        [_vector(row, f"momentum {index}") for index, row in enumerate(_list(entry[momenta], momenta), 1)],
        _numbers(given, masses) if isinstance(given, list) else number(given, masses),
    )


def _propagator(fields: Any, place: str) -> Propagator:
    if not isinstance(fields, Fields):
        raise ValueError(f'{place}: expected an object with "signature", "shift" and "mass", found {shown(fields)}')
    _check_keys(fields, PROPAGATOR_KEYS, f"{place}: ")
    signs, shift, mass = (_required(fields, key, f"{place}: ") for key in PROPAGATOR_KEYS[:3])
    signature = _numbers(signs if isinstance(signs, list) else [signs], f"{place}, signature")
    shift, mass = _vector(shift, f"{place}, shift"), number(mass, f"{place}, mass")
    vertices = fields.get("vertices")
    if vertices is not None:
        vertices = [_label(vertex, f"{place}, vertices") for vertex in _list(vertices, f"{place}, vertices")]
    try:
        return Propagator(signature, shift, mass, vertices)
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _check_keys(fields: Fields, used: tuple[str, ...], place: str) -> None:
    """Other keys are notes, and pass, unless leaving them out would change the integral."""
    for key in used:
        if key in fields.repeated:
            raise ValueError(f'{place}"{key}" is given twice')
    for key in UNSUPPORTED_KEYS:
        if key in fields:
            raise ValueError(
                f'{place}"{key}" is not supported: the numerator is 1, masses are real, and a propagator is listed '
                "once for each power"
            )


def _required(fields: Fields, key: str, place: str) -> Any:
    if key not in fields:
        guess = "".join(f"; is {shown(near)} meant to be it?" for near in get_close_matches(key, fields, 1))
        raise ValueError(f'{place}"{key}" is missing{guess}')
    return fields[key]


def _list(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise ValueError(f"{place}: expected a list with at least one entry, found {shown(value)}")
    return value


def _numbers(value: Any, place: str) -> list[float]:
    return [number(item, f"{place}, entry {index}") for index, item in enumerate(_list(value, place), 1)]


def _vector(value: Any, place: str) -> list[float]:
    if not isinstance(value, list) or len(value) != 4:
        raise ValueError(f"{place}: expected four numbers [E, x, y, z], found {shown(value)}")
    return _numbers(value, place)


def _label(value: Any, place: str) -> Hashable:
    """1, 1.0 and "1" are the same vertex."""
    if not isinstance(value, str):
        raise ValueError(f"{place}: expected a number or a name, found {shown(value)}")
    try:
        label = number(value, place)
    except ValueError:
        return value.strip()
    return int(label) if label.is_integer() else label
