"""The options that the methods of slices share."""

from __future__ import annotations

from typing import Literal, TypeAlias

import attrs

from slipfield import StudyError, check_options, option
from slipfield_circles._circle import Circle

Line: TypeAlias = tuple[tuple[float, float], ...]
RANGES = ("entry_x", "exit_x", "lowest_y")
_MOST_BARRIER_POINTS = 1000  # every trial surface is tested against every piece


@attrs.frozen(kw_only=True, field_transformer=check_options)
class SliceOptions:
    """The surface to analyse, or the limits on the search for it."""

    circle: Circle | None = attrs.field(
        default=None, metadata=option("Analyse this circle alone, with no search")
    )
    slices: int = attrs.field(
        default=40,
        metadata=option(
            "The number of slices, before more are cut at corners and material boundaries",
            minimum=10,
            maximum=2000,
        ),
    )
    min_depth: float = attrs.field(
        default=0.0,
        metadata=option("The search leaves out masses thinner than this", unit="m", minimum=0),
    )
    entry_x: tuple[float, float] | None = attrs.field(
        default=None, metadata=option("The range of x in which a slip's upper end lies", unit="m")
    )
    exit_x: tuple[float, float] | None = attrs.field(
        default=None, metadata=option("The range of x in which a slip's lower end lies", unit="m")
    )
    lowest_y: tuple[float, float] | None = attrs.field(
        default=None,
        metadata=option(
            "The range of y for a slip's lowest point; equal ends make it tangent to that level",
            unit="m",
        ),
    )
    barriers: tuple[Line, ...] = attrs.field(
        default=(),
        metadata=option("Lines of points [x, y] that no slip may cross, such as a wall", unit="m"),
    )
    composite: bool = attrs.field(
        default=False,
        metadata=option("A circle follows the base or an impenetrable soil where it would cut it"),
    )
    towards: Literal["either", "left", "right"] = attrs.field(
        default="either", metadata=option("Which way the mass slides: picks one face of a dam")
    )
    cell_size: float | None = attrs.field(
        default=None,
        metadata=option(
            "Side of the cells that carry fields and grids; about 4,000 cells if left out",
            unit="m",
            above=0,
        ),
    )

    def __attrs_post_init__(self) -> None:
        used = {
            "circle": self.circle is not None,
            "surface": self.line is not None,
            "search": self.noncircular,
            "min_depth": self.min_depth > 0,
            **{key: bool(getattr(self, key)) for key in (*RANGES, "barriers")},
            "composite": self.composite and self.line is not None,
        }
        given = [key for key in used if used[key]]
        if len(given) > 1 and given[0] in ("circle", "surface"):
            first, second = given[:2]
            raise StudyError(
                f"a given {first} fixes the slip, so {second} would have no effect",
                f"Remove {first} or {second}.",
                first,
            )
        for key in RANGES:
            ends = getattr(self, key)
            if ends and ends[0] > ends[1]:
                raise StudyError("the range is empty", "Give the lower number first.", key)
        if any(len(set(line)) < 2 for line in self.barriers):
            raise StudyError("a line needs two points", "Give [[[x, y], [x, y]], ...].", "barriers")
        if sum(map(len, self.barriers)) > _MOST_BARRIER_POINTS:
            problem = f"they have more than {_MOST_BARRIER_POINTS:,} points"
            raise StudyError(problem, "Simplify the lines.", "barriers")

    @property
    def method(self) -> int:
        """The kernels' number for the method."""
        raise NotImplementedError

    @property
    def line(self) -> Line | None:
        """The given surface of any shape, in a method that takes one."""
        return None

    @property
    def passive_centre(self) -> tuple[float, float] | None:
        """The centre of a given second arc, in a method that takes one."""
        return None

    @property
    def noncircular(self) -> bool:
        """Whether the search takes surfaces of any shape."""
        return False

    @property
    def searches(self) -> bool:
        """Whether no surface is given."""
        return self.circle is None and self.line is None

    @property
    def restricted(self) -> bool:
        """Whether the user has said which slips to search."""
        return self.min_depth > 0 or any(getattr(self, key) for key in RANGES)

    @property
    def limits(self) -> list[str]:
        """The keys that the user has given to say which slide is meant."""
        keys = [key for key in ("min_depth", "entry_x", "exit_x") if getattr(self, key)]
        return keys if self.towards == "either" else [*keys, "towards"]
