"""Records as JSON trees, with their arrays kept aside as raw bytes.

None, booleans, numbers, strings and lists stand for themselves. All else is an object with one tagging key. Records
and arrays are numbered as they are completed, so that one which occurs twice is stored once and comes back shared.
"""

import dataclasses
import enum
import functools
import importlib
import math
import os
import re
import types
import typing
from typing import Any

import numpy as np

from .._core.records import RECORDS

_DTYPES = {"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8", "<c8", "<c16"}


class UnknownRecordError(LookupError):
    """A record, or a field of one, that this release does not define."""


class Encoder:
    """Turns one record into a tree, and gathers its arrays in `buffers`."""

    def __init__(self) -> None:
        self.buffers: list[memoryview] = []
        self.size = 0
        self._names = {kind: name for name, kind in RECORDS.items()}
        self._seen: dict[int, tuple[int, object]] = {}  # holding the object keeps its id from being reused

    def encode(self, item: Any) -> Any:
        if id(item) in self._seen:
            return {"same": self._seen[id(item)][0]}
        if type(item) in self._names or isinstance(item, np.ndarray):
            tree = self._array(item) if isinstance(item, np.ndarray) else self._record(item)
            self._seen[id(item)] = (len(self._seen), item)
            return tree
        if isinstance(item, np.bool_ | np.integer | np.floating | np.str_):
            return item.item()
        if item is None or type(item) in (bool, int, float, str):
            return item
        if type(item) is list:
            return [self.encode(part) for part in item]
        if type(item) is tuple:
            return {"tuple": [self.encode(part) for part in item]}
        if type(item) is dict and all(type(key) is str for key in item):
            return {"dict": {key: self.encode(part) for key, part in item.items()}}
        raise TypeError(f"a {type(item).__qualname__} cannot be stored: it is not a record")

    def _array(self, array: Any) -> Any:
        stored = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        if stored.dtype.str not in _DTYPES:
            raise TypeError(f"an array of {array.dtype} cannot be stored")
        self.buffers.append(stored.reshape(-1).view(np.uint8).data)
        self.size += stored.nbytes
        return {"array": [stored.dtype.str, array.shape]}

    def _record(self, item: Any) -> Any:
        kind: type = type(item)
        if isinstance(item, enum.Enum):
            return {"member": [self._names[kind], item.name]}
        return {"record": [self._names[kind], {name: self.encode(getattr(item, name)) for name in _fields(kind)}]}


class Decoder:
    """Rebuilds one record from its tree and the bytes of its arrays, which follow each other in the tree's order."""

    def __init__(self, arrays: bytes) -> None:
        self._arrays, self._offset = arrays, 0
        self._seen: dict[int, object] = {}

    def decode(self, tree: Any) -> Any:
        if isinstance(tree, list):
            return [self.decode(part) for part in tree]
        if not isinstance(tree, dict):
            return tree
        ((tag, content),) = tree.items()
        if tag == "same":
            return self._seen[content]
        if tag == "tuple":
            return tuple(self.decode(part) for part in content)
        if tag == "dict":
            return {key: self.decode(part) for key, part in content.items()}
        item = {"array": self._array, "record": self._record, "member": self._member}[tag](*content)
        self._seen[len(self._seen)] = item
        return item

    def _array(self, dtype: Any, shape: Any) -> object:
        if dtype not in _DTYPES or len(shape) > 32 or not all(type(side) is int and side >= 0 for side in shape):
            raise ValueError("an array has a wrong type or shape")
        stored = np.frombuffer(self._arrays, dtype, math.prod(shape), self._offset)
        self._offset += stored.nbytes
        return stored.reshape(shape).astype(stored.dtype.newbyteorder("="))

    def _member(self, name: Any, member: Any) -> object:
        members = _kind(name).__members__
        if member not in members:
            raise UnknownRecordError(f"the {name} {member!r:.60}")
        return members[member]

    def _record(self, name: Any, trees: Any) -> object:
        kind = _kind(name)
        annotations, fields = _fields(kind), {field: self.decode(tree) for field, tree in trees.items()}
        for field, value in fields.items():
            if field not in annotations:
                raise UnknownRecordError(f"a {name} with the field {field!r:.60}")
            if not _conforms(value, annotations[field]):
                raise ValueError(f"the field {field} of a {name} has the wrong type")
        return kind(**fields)


def _kind(name: str) -> Any:
    if name not in RECORDS and name in _homes():
        importlib.import_module(_homes()[name])
    if name not in RECORDS:
        raise UnknownRecordError(f"a record {name!r:.60}")
    return RECORDS[name]


@functools.cache
def _homes() -> dict[str, str]:
    """The module that defines each record, read off the sources.

    A file thus names no module: it cannot cause an import of its choosing, and it survives a module's renaming.
    """
    package, homes = os.path.dirname(os.path.dirname(__file__)), {}
    for folder, _, files in os.walk(package):
        for path in (os.path.join(folder, file) for file in files if file.endswith(".py")):
            module = os.path.relpath(path, os.path.dirname(package))[:-3].replace(os.sep, ".").removesuffix(".__init__")
            with open(path, encoding="utf-8") as source:
                homes.update(dict.fromkeys(re.findall(r'\n@record\("([^"]+)"\)', source.read()), module))
    return homes


@functools.cache
def _fields(kind: Any) -> dict[str, Any]:
    """The stored fields of a dataclass or named tuple, with their annotations."""
    if issubclass(kind, tuple):
        return {name: _annotation(kind, kind.__annotations__[name]) for name in kind.__annotations__}
    stored = (field for field in dataclasses.fields(kind) if field.init and not field.metadata.get("transient"))
    return {field.name: _annotation(kind, field.type) for field in stored}


def _annotation(kind: type, annotation: Any) -> Any:
    """An annotation with its quoted names looked up; Any if they are imported only for type checking."""
    holder = types.SimpleNamespace(__annotations__={"field": annotation})
    try:
        return typing.get_type_hints(holder, vars(importlib.import_module(kind.__module__)))["field"]
    except NameError:
        return Any


def _conforms(value: Any, annotation: Any) -> bool:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return any(_conforms(value, option) for option in arguments)
    if origin is typing.Literal:
        return isinstance(value, str | int) and value in arguments
    if origin is np.ndarray:
        (scalar,) = typing.get_args(arguments[1])
        return isinstance(value, np.ndarray) and (scalar not in np.sctypeDict.values() or value.dtype == scalar)
    if origin is dict:
        return isinstance(value, dict) and all(_conforms(part, arguments[1]) for part in value.values())
    if origin is tuple and ... not in arguments:
        return isinstance(value, tuple) and len(value) == len(arguments) and all(map(_conforms, value, arguments))
    if origin in (list, tuple):
        return isinstance(value, origin) and all(_conforms(part, arguments[0]) for part in value)
    if annotation is float:
        return isinstance(value, int | float)
    return annotation is Any or not isinstance(annotation, type) or isinstance(value, annotation)
