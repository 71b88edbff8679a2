"""The tables that the kernels share, and the names of their columns.

Kernels work in a local frame in which the mass always slides to the right.
"""

from __future__ import annotations

from typing import NamedTuple

from slipfield import Array, Indices

BISHOP, SPENCER, MORGENSTERN_PRICE = range(3)

# Terrain.edges: an edge's x, the ground's y, the distance along the ground, the water table's y.
X, GROUND, ALONG, WATER = range(4)

# Case.soil. RU is negative in a soil that takes its pore pressure from the water table.
SOIL_KEYS = ("unit_weight", "cohesion", "tan_phi", "ru", "cohesion_gradient", "cohesion_datum")
UNIT_WEIGHT, COHESION, TAN_PHI, RU, GRADIENT, DATUM = range(len(SOIL_KEYS))

# Case.slices. Forces are in kN/m, with the water's pressure already taken off.
SLICE_COLUMNS = 12
(
    WIDTH,
    MID_X,  # the middle of the base
    MID_Y,
    SIN,  # of the base's inclination, positive where it falls to the right
    COS,
    DOWN,  # the vertical load
    PUSH,  # the horizontal load
    TURN,  # the horizontal load times its height above the middle of the base
    BOND,  # the base's strength under no normal force
    FRICTION,  # tan φ
    SIDE_WATER,  # the water's thrust on the right side, as far as it counts towards shear
    SHAPE,  # the force function on the right side
) = range(SLICE_COLUMNS)

# Case.record: the surface that was analysed last, and then the counts of the whole search.
RECORD_COLUMNS = 17
(
    FS,
    ENTRY,  # x of the upper end
    EXIT,
    CENTRE_X,  # NaN, like the next two, for a surface that is not a circle
    CENTRE_Y,
    RADIUS,
    LAMBDA,
    LEAST_M,  # the least m_α where the base rises
    THICKNESS,
    POINTS,  # of Case.line
    SLICE_COUNT,
    BOUND,  # the least credible FS of a searched non-circular surface
    TRIALS,
    INADMISSIBLE,
    UNCONVERGED,
    LEAST_UNCONVERGED,  # the least FS, by a simpler method, of an unconverged surface
    CIRCLE_ESTIMATE,  # Bishop's FS of the critical circle
) = range(RECORD_COLUMNS)
COUNTS = [TRIALS, INADMISSIBLE, UNCONVERGED]

SMALL_M = 0.2
"""The customary limit on m_α, below which a slice's normal force is not to be trusted."""


class Terrain(NamedTuple):
    """A section as k vertical strips, in each of which every boundary is straight."""

    edges: Array
    """(k + 1, 4)."""
    floors: Array
    """The y (f, k + 1) of the firm base, and then of the underside of each body of soil."""
    first_layer: Indices
    """Where each strip's rows of ``layers`` start (k + 1,)."""
    layers: Array
    """From the top down in each strip: the underside's y at the left edge, its slope, and the
    material."""
    cell_index: Indices
    """The cell (materials, columns, rows) that holds each square of the grid."""
    cells_per_metre: tuple[float, float]
    varying_strength: bool
    varying_weight: bool
    water_weight: float
    hair: float
    """A length too small to matter."""
    method: int
    slices: int
    min_depth: float
    min_length: float


class Case(NamedTuple):
    """One realisation, with room to work in. For a batch, the first six have a leading axis."""

    soil: Array
    """(cells, 6)."""
    loads: Array
    """On each strip (k, 4), per metre of x: the horizontal load at its left edge and its rate
    of change, then the same for the downward load."""
    shaking: Array
    """kh (1,)."""
    flood: Array
    """The rise of the water table (1,)."""
    record: Array
    line: Array
    """The trial surface's points (p, 2)."""
    outline: Array
    """The same before its corners are rounded (p, 4): x, y, the change of slope and its spread."""
    slices: Array
