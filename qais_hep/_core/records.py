"""Marks the dataclasses that may be written to a file.

A record's fields hold None, bool, int, float, str, NumPy arrays, other records, and lists, tuples or string-keyed
dicts of these. Fields with ``init=False`` are derived and never stored. A record checks its own fields in
``__post_init__`` wherever a bad value could reach a C kernel.

A record's name and fields are part of the file format: changing them needs a migration.
"""

from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")

RECORDS: dict[str, type] = {}

# Field metadata for what cannot be stored, such as a device. Such a field comes back with its default.
TRANSIENT = {"transient": True}


def record(name: str) -> Callable[[type[_T]], type[_T]]:
    """Registers a dataclass under the name that files know it by."""

    def register(kind: type[_T]) -> type[_T]:
        RECORDS[name] = kind
        return kind

    return register
