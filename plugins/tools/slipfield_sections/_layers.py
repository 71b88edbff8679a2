"""Matching a file's layers to the study's materials, and to the ground, the base and the water."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from slipfield import StudyError
from slipfield_files._dxf import plain

_QUALIFIER = r"(?:(?:existing|natural|original|model|firm|rigid) )?"
_ROLES = {
    "ground": rf"{_QUALIFIER}(ground|surface|terrain)( ?(line|level|surface|profile))?",
    "base": rf"{_QUALIFIER}(base|bottom)( ?(line|level))?",
    "water": r"((ground ?)?water|phreatic)( ?(line|level|table|surface))?|gwl|gwt",
    "boundary": r"boundary|boundaries",
}


def check_layers(layers: Mapping[str, str], present: Iterable[str]) -> None:
    """Refuse a layer that the study names and the file lacks, or that it names in two ways."""
    found = {plain(name): name for name in present}
    materials: dict[str, str] = {}
    for layer, material in layers.items():
        if plain(layer) not in found:
            listed = ", ".join(map(repr, sorted(found.values())[:30]))
            raise StudyError(f"no region is on layer {layer!r}", f"Choose from {listed}.", "layers")
        if materials.setdefault(plain(layer), material) != material:
            raise StudyError(f"layer {layer!r} has two materials", "Give it once.", "layers")


class Legend:
    """What each layer's name stands for, given the study's ``layers`` and its materials."""

    def __init__(self, layers: Mapping[str, str], materials: Sequence[str]) -> None:
        self.chosen = {plain(layer): name for layer, name in layers.items()}
        self.materials = {plain(name): name for name in materials}

    def soil(self, layer: str) -> str | None:
        """The material that a layer, or a label, names."""
        chosen = self.chosen.get(plain(layer))
        if chosen is None:
            return self.materials.get(plain(layer))
        if plain(chosen) in self.materials:
            return self.materials[plain(chosen)]
        if self.materials and _role(chosen):
            return None
        return chosen  # the study refuses it as a material that it lacks

    def knows(self, layer: str) -> bool:
        """Whether a layer has a material or a role."""
        return bool(self.soil(layer) or self.role(layer))

    def role(self, layer: str) -> str | None:
        """Whether a layer is the ``ground``, the ``base``, the ``water`` or a plain ``boundary``.

        The ground's layer may also be given a material: that of the soil under it.
        """
        if not self.materials:  # so it cannot be told from a soil
            return None
        if not self.soil(layer):
            return _role(self.chosen.get(plain(layer), layer))
        if plain(layer) not in self.materials and _role(layer) == "ground":
            return "ground"
        return None


def _role(name: str) -> str | None:
    words = plain(re.sub("[-_]", " ", name))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), None)
