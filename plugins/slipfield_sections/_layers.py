"""Matching a file's layers to the study's materials."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from slipfield import StudyError


def plain(name: str) -> str:
    """A name without the case and spacing that CAD programs and people vary."""
    return " ".join(name.casefold().split())


def layer_materials(layers: Mapping[str, str], present: Iterable[str]) -> dict[str, str]:
    """The material of each layer, by its plain name. Each must be one of those present."""
    found = {plain(name): name for name in present}
    materials: dict[str, str] = {}
    for layer, material in layers.items():
        if plain(layer) not in found:
            listed = ", ".join(map(repr, sorted(found.values())[:30]))
            raise StudyError(f"no region is on layer {layer!r}", f"Choose from {listed}.", "layers")
        if materials.setdefault(plain(layer), material) != material:
            raise StudyError(f"layer {layer!r} has two materials", "Give it once.", "layers")
    return materials
