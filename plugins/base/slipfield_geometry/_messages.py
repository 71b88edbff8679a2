"""How messages about a section name its points and its regions."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import shapely

from slipfield import Array, StudyError

_MOST_LISTED = 4


def place(point: Sequence[float] | Array) -> str:
    """A point as a message shows it, to a tenth of a millimetre."""
    rounded = [round(float(value), 4) + 0.0 for value in point]  # adding zero turns -0 into 0
    return "(" + ", ".join(f"{value:.13g}" for value in rounded) + ")"


def patch(shape: shapely.Geometry) -> str:
    """The size and the place of an overlap or a gap, or of its largest part."""
    part = max(shapely.get_parts(shape), key=lambda part: part.area)
    corners = list(dict.fromkeys(map(place, shapely.get_coordinates(part))))
    if len(corners) > _MOST_LISTED:
        corners = [*corners[:_MOST_LISTED], f"and {len(corners) - _MOST_LISTED} more"]
    middle = "".join(map(place, shapely.get_coordinates(part.point_on_surface())))
    return f"over {part.area:.3g} m² round {middle}, with corners at {', '.join(corners)}"


@attrs.frozen
class Names:
    """What messages call each region. A name such as ``regions.2`` is also its key."""

    labels: Sequence[str]
    key: str
    """The key of the whole section."""

    def fault(self, problem: str, fix: str, *regions: int) -> StudyError:
        """An error whose ``{}`` stands for these regions."""
        labels = [self.labels[region] for region in dict.fromkeys(regions)]
        first_is_a_key = labels and labels[0].startswith(f"{self.key}.")
        key = f"{labels[0]}.polygon" if first_is_a_key else self.key
        named = " and ".join(labels[:_MOST_LISTED])
        return StudyError(problem.replace("{}", named), fix, key, absolute=True)
