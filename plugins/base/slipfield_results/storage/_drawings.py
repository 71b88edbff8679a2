"""The slopes and the realisations that a report draws, as plain arrays and back, without pickle."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import (
    Any,
    NamedTuple,
    TypeAlias,
)

import attrs
import numpy as np

from slipfield import (
    AreaLoad,
    Bar,
    BeamLine,
    BodyLoad,
    Cells,
    GroundLoad,
    JointLine,
    Json,
    Mechanism,
    Mesh,
    Model,
    PointLoad,
    Section,
    Sketch,
    Snapshot,
    Terrain,
    WaterTable,
)
from slipfield._results.records import strict_json
from slipfield_results._results import Results

DRAWINGS = "drawings.npz"
Arrays: TypeAlias = dict[str, np.ndarray]
_CLASSES = (
    AreaLoad,
    Bar,
    BeamLine,
    BodyLoad,
    Cells,
    GroundLoad,
    JointLine,
    Mechanism,
    Mesh,
    Model,
    PointLoad,
    Section,
    Sketch,
    Snapshot,
    Terrain,
    WaterTable,
)
_DRAWABLE: dict[str, type] = {cls.__name__: cls for cls in _CLASSES}
"""The only classes that a stored drawing can be made into."""


class Drawings(NamedTuple):
    """All that there is to draw of a run."""

    model: Model | None
    """The slope as the study writes it."""
    snapshots: Sequence[tuple[Snapshot, ...]]
    """Those of each result."""
    models: Sequence[Model | None]
    """Each result's own slope, if it has one."""


def drawings_as_arrays(results: Results) -> Arrays:
    """The content of the file. Two of its arrays hold JSON text, which names the others."""
    snapshots = [result.snapshots for result in results.analyses]
    models = [result.model for result in results.analyses]
    arrays: Arrays = {}
    names: dict[int, str] = {}
    for key, content in (("index", [results.model, snapshots]), ("models", models)):
        tree = _pack(content, arrays, names)
        arrays[key] = np.frombuffer(json.dumps(tree).encode(), np.uint8)
    return arrays


def drawings_from(arrays: Arrays, count: int) -> Drawings:
    """The drawings of so many results. There are none if the file has been removed."""
    if not arrays:
        return Drawings(None, [()] * count, [None] * count)
    model, snapshots = _unpack(json.loads(arrays["index"].tobytes()), arrays)
    if "models" not in arrays:  # as before there were cases
        return Drawings(model, snapshots, [None] * count)
    return Drawings(model, snapshots, _unpack(json.loads(arrays["models"].tobytes()), arrays))


def _pack(node: object, arrays: Arrays, names: dict[int, str]) -> Json:
    """A tree of JSON values in which each array is a name in ``arrays``.

    ``names`` holds those names by the array's ``id``, so that a shared mesh is stored once.
    """
    if isinstance(node, np.ndarray):
        name = names.setdefault(id(node), f"a{len(names)}")
        arrays[name] = node
        return {"array": name}
    for kind, cls in _DRAWABLE.items():
        if isinstance(node, cls):
            keys = [field.name for field in attrs.fields(cls) if _is_stored(field, node)]
            return {kind: {key: _pack(getattr(node, key), arrays, names) for key in keys}}
    if isinstance(node, Mapping):
        return {"mapping": {str(key): _pack(item, arrays, names) for key, item in node.items()}}
    if isinstance(node, frozenset):
        return {"set": sorted(node)}
    if isinstance(node, list | tuple):
        return [_pack(item, arrays, names) for item in node]
    if isinstance(node, float | np.floating):
        return {"float": str(node)}  # as text, so that infinity and NaN are kept
    return strict_json(node)


def _is_stored(field: attrs.Attribute[object], holder: object) -> bool:
    if not field.repr:  # it holds plugins, which cannot be stored
        return False
    # An empty field is left out, so that a release which lacks it can still open the drawing.
    value = getattr(holder, field.name)
    is_empty = value is None or (isinstance(value, tuple) and not value)
    return not (is_empty and value == field.default)


def _unpack(node: Json, arrays: Arrays) -> Any:
    """The reverse of :func:`_pack`."""
    if isinstance(node, list):
        return tuple(_unpack(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind == "array":
        return arrays[content]
    if kind == "set":
        return frozenset(content)
    if kind == "float":
        return float(content)
    items = {key: _unpack(item, arrays) for key, item in content.items()}
    return items if kind == "mapping" else _DRAWABLE[kind](**items)
