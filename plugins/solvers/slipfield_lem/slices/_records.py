"""The tables that the kernels share, and the names of their columns.

Kernels work in a local frame in which the mass always slides to the right.
"""

from __future__ import annotations

from typing import NamedTuple

from slipfield import Array, Indices
from slipfield._types import Mask
from slipfield_kernels._references import referable

# Rules.method. Those from SPENCER on balance both forces and moments.
ORDINARY, BISHOP, UPLIFT_VAN, JANBU, CORRECTED_JANBU, SPENCER, MORGENSTERN_PRICE = range(7)

# Lengths in units of Terrain.hair, which is about 4e-9 of the section's size.
FACE_WIDTH = 64
"""A vertical line leans by this much, so that y is a function of x."""
SLIVER = 1e3
"""A length below this comes from rounding or from that lean, and is no part of the geometry."""

# Terrain.edges has a row for each side of a strip.
(
    X,
    GROUND,  # y
    ALONG,  # the distance along the ground
    COLUMNS,  # of the water's lattice in the next strip; negative if they run from right to left
    POND_NODE,  # the lattice's first node on the ground of that strip
) = range(5)

# Terrain.layers has a row for each layer of each strip.
LAYER_COLUMNS = 10
(
    UNDERSIDE,  # y at the strip's left edge
    DIP,  # the underside's dy/dx
    MATERIAL,
    SOLID,  # 1 if it is impenetrable
    NODE,  # its first node of the water's lattice
    ROWS,  # of that lattice
    STRENGTH_NODE,  # its first node of strength
    STRENGTH_ROWS,  # 0 if it has no such nodes
    STRENGTH_COLUMNS,  # signed, as COLUMNS is
    SAMPLES,  # at how many points a base reads those nodes
) = range(LAYER_COLUMNS)

# Terrain.bars
BAR_COLUMNS = 9
(
    HEAD_X,
    HEAD_Y,
    TAIL_X,
    TAIL_Y,
    DIRECTION,  # of its force: AXIAL, TANGENT, HORIZONTAL or, in a beam, ACROSS it
    PASSIVE,  # 1 if its force is divided by F
    REACH,  # on a reinforced face, the distance to the next head
    SPACING,  # how much of that is vertical
    TOUCH,  # in a beam, how near to it a slip that comes out on a face must end to cross it
) = range(BAR_COLUMNS)
AXIAL, TANGENT, HORIZONTAL, ACROSS = range(4)

# Terrain.barriers, after x and y of both ends: the level below which no slip may come out on it.
SHUT_BELOW = 4

# Terrain.joints has a row for each straight piece. An upright one has its top as its left end.
(
    LEFT_X,
    LEFT_Y,
    RIGHT_X,
    RIGHT_Y,
    LENGTH,
    FIRST_NODE,  # its first row of Case.joints
    NODE_COUNT,  # negative if they run from right to left
) = range(7)

# Terrain.path_ends
(
    PATH_POINTS,  # how many of its row of Terrain.paths are used
    PATH_ENTRY,  # the distance along the ground at which it comes out above, or −inf
    PATH_EXIT,  # and below, or inf
    PATH_CRACK,  # the depth of the upright joint at which it starts, or 0
) = range(4)

# Terrain.kinds: a cell's row of Case.curves and of Case.fabric, or -1. The row is added to the
# cell's own c and tan φ.
CURVE, FABRIC = range(2)

# Case.soil. The last two are the undrained envelope for drawdown, and are there only with one.
# In a soil that has nodes of strength, COHESION and TAN_PHI are factors on the values at those.
UNIT_WEIGHT, COHESION, TAN_PHI, GRADIENT, DATUM, INTERCEPT, TAN_PSI = range(7)

# Case.loads, per metre of x: each load at the strip's left edge, and its rate of change with x.
PUSH_AT_EDGE, PUSH_RATE, DOWN_AT_EDGE, DOWN_RATE = range(4)

# Case.forces
FORCE_X, FORCE_Y, FORCE_PUSH, FORCE_DOWN, FORCE_WIDTH = range(5)

# Case.outline, after x and y: by how much the slope grows at a corner, and over what distance
# either way that is spread.
BEND, SPREAD = range(2, 4)

# Case.state
STATE_COLUMNS = 5
(
    KH,
    KV,
    CRACK,  # its depth; a negative one asks for the depth of the tension zone
    CRACK_WATER,
    UNCRACKED,  # 1 in the pass that looks for slips too shallow to reach the crack
) = range(STATE_COLUMNS)

# Case.slices. Forces are in kN/m. The loads include the water's pressure on the top and the base.
SLICE_COLUMNS = 26
(
    WIDTH,
    MID_X,  # the middle of the base
    MID_Y,
    SIN,  # of the base's inclination, positive where it falls to the right
    COS,
    DOWN,  # the vertical load
    PUSH,  # the horizontal load
    TURN,  # the loads' clockwise moment about the middle of the base
    BOND,  # the base's strength under no effective normal force
    FRICTION,  # tan φ
    SIDE_WATER,  # the part of the thrust on the right side that does not count towards shear
    SHAPE,  # the force function on the right side
    HEIGHT,  # of the right side
    WEIGHT,  # the soil's, and then the pore pressure, which only the table of slices needs
    PORE,
    CELL,  # at the middle of the base
    ARM,  # the slice's weight in the equation of a simplified method
    BAR,  # in a slice of no width: a bar's number, or -1 for a line load
    ALONG_SLIP,  # the bar's force against the movement, and into the base
    INTO_BASE,
    JOINT,  # one more than the row of Terrain.joints whose strength the base has, or 0
    JOINT_COHESION,  # as a stress, before any is lost by opening
    UNDRAINED,  # the strength that drawdown leaves, as a stress
    STRESS,  # the effective normal stress on the base
    TANGENT_AT,  # the stress at which a curved envelope was last made straight
    CONTRAST,  # on the critical surface, the mean strength above the base over the base's own
) = range(SLICE_COLUMNS)

# Case.record: the surface that was analysed last, and then the counts of the whole search.
RECORD_COLUMNS = 32
(
    FS,
    FORM,
    ENTRY,  # x of the upper end
    EXIT,
    CENTRE_X,
    CENTRE_Y,
    RADIUS,
    SECOND_X,  # the centre of Uplift-Van's passive arc
    SECOND_Y,
    ACTIVE_ARM,  # from each centre down to the force between its arc and the level block
    PASSIVE_ARM,
    BLOCK_WATER,  # what the water's own centroid adds to those forces
    LAMBDA,  # the ratio of shear to thrust between slices
    ROOT,  # the FS that balances forces and moments, NaN if none does
    SIMPLIFIED,  # Bishop's or Janbu's FS, whichever suits the surface
    BY_MOMENTS,  # Bishop's FS about the best centre, where forces alone are in doubt
    FULL_SHEAR,  # Janbu's, with all the shear that the surface needs in order to bend
    STRONG_SHEAR,  # the same, if the soil above the slip sets the shear
    LOADED,  # the loads on the ground above the mass, over its weight
    LEAST_M,  # the least m_α where the base rises
    THICKNESS,
    CRACK_DEPTH,
    CRACK_FORCE,
    POINTS,  # of Case.line
    SLICE_COUNT,
    SEARCHED,  # 1 if the surface came from a non-circular search
    PROBE,  # the least FS of the slips that are left out by design
    TRIALS,
    INADMISSIBLE,  # how many trials could not be sliced, or broke a limit
    UNCONVERGED,  # how many had no solution
    DRIVEN,  # how many trials had a finite FS
    LOGGED,  # how many are in Case.log
) = range(RECORD_COLUMNS)
COUNTS = [TRIALS, INADMISSIBLE, UNCONVERGED]

# The FORM of a surface. A composite one is a circle that follows the firm base for a stretch.
CIRCLE, COMPOSITE, TWO_ARCS, LINE = range(4)

MARGIN = 2e-4
"""A base within this share of its slip's length from a boundary lies on it. That is 1 mm on a small
slip of 5 m, and 8 mm on a levee's."""
SMALL_M = 0.2
"""The customary limit on m_α, below which a slice's normal force is not to be trusted."""
LITTLE_SHEAR = 0.15
"""The λ below which a non-circular search doubts a root. It is set by comparison with fe2d."""


class Rules(NamedTuple):
    """The method, and the limits on its search."""

    method: int
    slices: int
    composite: bool
    min_depth: float
    min_length: float
    """Along the ground."""
    entry: tuple[float, float]
    """The least and the greatest distance along the ground."""
    exit: tuple[float, float]
    """The same for the lower end."""
    lowest: tuple[float, float]
    """The range of the surface's lowest y."""
    searches: bool
    """False if the user has given the surface."""
    pinned: bool
    """Whether the user has set the level of the surface, by giving it or by ``lowest_y``."""


@referable
class Terrain(NamedTuple):
    """A section as k vertical strips, in each of which every boundary is straight."""

    edges: Array
    """(k + 1, 5)."""
    floors: Array
    """The y (f, k + 1) of the firm base, and then of the underside of each body of soil."""
    first_layer: Indices
    """Where each strip's rows of ``layers`` start (k + 1,)."""
    layers: Array
    """From the top down in each strip."""
    cell_index: Indices
    """The cell (materials, columns, rows) that holds each square of the grid."""
    kinds: Indices
    """(cells, 2)."""
    stresses: Array
    """The rising normal stresses at which curved envelopes are given."""
    drivers: Array
    """How many strips (k + 1,) up to each edge have falling ground or a sloping boundary."""
    barriers: Array
    """Straight lines (b, 5) that no slip may cross."""
    bars: Array
    """(bars, 9). A beam that is taken by its capacity has a row for each straight piece."""
    joints: Array
    """(pieces, 7)."""
    paths: Array
    """The lines (paths, points, 2) along joints that the non-circular search follows."""
    path_ends: Array
    """(paths, 4)."""
    spots: Array
    """A distance along the ground, and the length of the shortest slip that may span it (s, 2)."""
    corners: Array
    """The distances along the ground, from end to end, at which FS has kinks or jumps."""
    probes: Array
    """Arcs (k, 5), each a chord and θ, that stand for the slips that are too short to try."""
    cells_per_metre: tuple[float, float]
    """Along x and along y."""
    varying_strength: bool
    """Whether the cells of one material may differ in strength."""
    varying_weight: Mask
    """For each material, whether its cells may differ in weight."""
    water_weight: float
    hair: float
    """A length too small to matter."""
    near_joint: float
    """How near to a joint a base counts as lying on it."""
    rules: Rules


@referable
class Case(NamedTuple):
    """One realisation, with room to work in. For a batch, all but the last three have a leading
    axis, whose length is 1 where the realisations share the values."""

    soil: Array
    """(cells, 5 or 7)."""
    nodal: Array
    """c and tan φ (nodes, 2) at the nodes of strength."""
    curves: Array
    """The shear strength of curved envelopes (rows, stresses)."""
    fabric: Array
    """Directional c and tan φ at even steps of α from −90° to 90° (rows, steps, 2)."""
    water: Array
    """The pressure at the lattice's nodes (states, nodes). It is negative above the water. There
    is no state in dry ground, and drawdown has the one before and the one after."""
    loads: Array
    """On the ground of each strip (k, 4)."""
    forces: Array
    """Line loads (p, 4)."""
    holds: Array
    """Each limit on each bar's force, at even steps from head to tail (bars, limits, steps)."""
    joints: Array
    """c and tan φ (nodes, 2) along the joints."""
    state: Array
    """The earthquake and the tension crack."""
    record: Array
    """What is known of the last surface, and the counts of the search."""
    line: Array
    """The trial surface's points (p, 2)."""
    outline: Array
    """The same before it is cut off or rounded (p, 4)."""
    slices: Array
    """A row for each slice of the last surface."""
    log: Array
    """Trial surfaces (t, p + 1, 2), each after its FS. It is empty unless they are to be shown."""
