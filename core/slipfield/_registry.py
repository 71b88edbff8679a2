"""Finding plugins and the parts that they supply."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from slipfield import _hooks
from slipfield._errors import StudyError


@cache
def _manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("slipfield")
    manager.add_hookspecs(_hooks)
    for entry in entry_points(group="slipfield"):
        try:
            manager.register(entry.load(), entry.name)
        except Exception:
            continue
    return manager


def lookup(kind: str, name: str) -> Any:
    """What the plugins supply under this name."""
    for supplied in getattr(_manager().hook, f"slipfield_{kind}s")():
        if name in supplied:
            return supplied[name]
    raise StudyError(f"there is no {kind} named {name!r}")


def make_part(kind: str, spec: Any) -> Any:
    """The object that a name, or a table with ``type`` and options, stands for."""
    if isinstance(spec, str):
        spec = {"type": spec}
    if not isinstance(spec, Mapping):
        return spec
    options = dict(spec)
    return lookup(kind, options.pop("type"))(**options)
