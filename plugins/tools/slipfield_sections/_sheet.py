"""What a drawing shows, as curves and labels."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from slipfield import Array, StudyError
from slipfield_files._dxf import (
    Placed,
    caption,
    curves,
    layer_name,
    placed_entities,
    plain,
    position,
)
from slipfield_sections._layers import Legend
from slipfield_sections._loops import NEAR

if TYPE_CHECKING:
    from ezdxf.document import Drawing

LINES = {"polyline", "line", "arc", "circle", "ellipse", "spline"}
_READABLE = LINES | {"mpolygon", "hatch", "solid", "trace", "3dface"}
"""The entities whose curves can be read. Any other is refused where the section would use it."""
_TEXTS = {"text", "mtext", "attrib"}
_ANNOTATIONS = {
    *("dimension", "arc_dimension", "large_radial_dimension", "leader", "multileader", "mleader"),
    *("tolerance", "acad_table", "attdef", "point", "shape", "wipeout", "viewport", "light"),
    *("image", "pdfunderlay", "dwfunderlay", "dgnunderlay", "oleframe", "ole2frame"),
}
"""The entities that are known to draw no boundary, and so are passed over without a note."""
MOVE = "move it to a layer that is not a soil."
_POINT_LIMIT = 1_000_000


class Shape(NamedTuple):
    """An entity's curves, each (k, 3) or, once they are in the section's plane, (k, 2)."""

    kind: str
    layer: str
    curves: list[Array]

    @property
    def is_region(self) -> bool:
        """Whether it is a closed outline."""
        if self.kind != "polyline" or not self.curves:
            return self.kind == "mpolygon"
        return len(self.curves[0]) > 3 and math.dist(*self.curves[0][[0, -1]]) <= NEAR


class Sheet:
    """What a drawing shows. Each entity is used, is an annotation, or is counted in ``passed``."""

    def __init__(self, drawing: Drawing, metres: float, legend: Legend) -> None:
        self.metres = metres
        self.legend = legend
        self.passed: Counter[tuple[str, str]] = Counter()
        """How many entities of each kind, on each layer, are not used."""
        self.shown: list[Placed] = []
        self.labels: list[Shape] = []
        """The texts that name a soil, each with that soil in place of its layer."""
        self._read: dict[int, Shape] = {}
        self._points = 0
        chosen = set(legend.chosen)
        for placed in placed_entities(drawing, chosen):
            if placed.kind in _ANNOTATIONS:
                continue
            if placed.kind in _TEXTS:
                if not placed.hidden:
                    self._add_label(placed)
            elif placed.hidden:
                self.passed[f"hidden {placed.kind}", placed.layer] += 1
            elif placed.kind == "xref":
                _check_external(drawing, placed, chosen)
                self.passed["external reference", placed.layer] += 1
            elif chosen and plain(placed.layer) not in chosen:
                self.passed[placed.kind, placed.layer] += 1
            else:
                self.shown.append(placed)

    def _add_label(self, placed: Placed) -> None:
        """Keep a text that is a soil's name, or that starts with one, as "Clay (soft)" does."""
        text = caption(placed)
        start = re.split("[(,:;]", text)[0]
        soil = self.legend.soil(text) or self.legend.soil(start)
        if soil:
            self.labels.append(Shape("label", soil, [position(placed, self.metres)]))

    def shapes(self, wanted: Callable[[Placed], object]) -> list[Shape]:
        """The curves of some of what is shown."""
        found = [self._shape(index) for index, placed in enumerate(self.shown) if wanted(placed)]
        return [shape for shape in found if shape.curves]

    def use(self, wanted: Callable[[Placed], object]) -> list[Shape]:
        """The same, where all else but the water is passed over."""
        for placed in self.shown:
            if not wanted(placed) and not self.is_water(placed):
                self.passed[noun(placed.kind), placed.layer] += 1
            elif placed.clipped:
                problem = f"a clipped block draws on layer {placed.layer!r}"
                raise StudyError(problem, "Remove its clip (XCLIP), or explode it and trim it.")
        return self.shapes(wanted)

    def is_water(self, placed: Placed) -> bool:
        """Whether it is on the water's layer, and is a line or cannot be told from one."""
        may_be_a_line = placed.kind in LINES or placed.kind not in _READABLE
        return may_be_a_line and self.legend.role(placed.layer) == "water"

    def _shape(self, index: int) -> Shape:
        placed = self.shown[index]
        if placed.kind not in _READABLE:
            problem = f"the {placed.kind} on layer {placed.layer!r} cannot be read"
            raise StudyError(
                problem,
                "Explode it into lines, or move it to a layer that the section does not use.",
            )
        if index not in self._read:
            self._read[index] = Shape(placed.kind, placed.layer, curves(placed, self.metres))
            self._points += sum(map(len, self._read[index].curves))
        if self._points > _POINT_LIMIT:
            raise StudyError(f"it has more than {_POINT_LIMIT:,} points", "Simplify its polylines.")
        return self._read[index]


def noun(kind: str) -> str:
    """How a note names an entity that is not used."""
    return "open polyline" if kind == "polyline" else kind


def _check_external(drawing: Drawing, placed: Placed, chosen: set[str]) -> None:
    """What another file holds cannot be seen, so only ``layers`` can show that it is no soil."""
    name = placed.entity.dxf.name or ""
    own = set()
    for layer in drawing.layers:  # another file's layers are listed as "its name|the layer's"
        block, _, inner = plain(layer_name(layer.dxf.name)).partition("|")
        if block == plain(name):
            own.add(inner)
    on_chosen_layer = chosen & {*own, plain(placed.layer)}
    on_unknown_layers = not own and placed.layer == "0"
    if not chosen or on_chosen_layer or on_unknown_layers:
        raise StudyError(
            f"the block {name!r} on layer {placed.layer!r} is an external reference, or is missing",
            "Bind it into the drawing (XREF, Bind, Insert) or, if it holds no soil, detach it.",
        )


def listed(passed: Counter[tuple[str, str]]) -> str:
    """The commonest of the entities that are not used, for a note."""
    texts = [f"{count} × {kind} on {layer!r}" for (kind, layer), count in passed.most_common(12)]
    if len(passed) > len(texts):
        texts.append("and others")
    return ", ".join(texts)
