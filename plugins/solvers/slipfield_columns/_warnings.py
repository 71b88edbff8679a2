"""What the methods of columns warn of."""

AT_EDGE = (
    "The critical slide reaches the edge of the surveyed ground, so a larger terrain may give a "
    "lower FS."
)
AT_VOLUME = "The critical slide is at a limit of volume, so wider limits may give a lower FS."
SUPERFICIAL = (
    "The critical slide is a skin, or is as small as the search allows, as in soil without "
    "cohesion. Give volume or min_depth to find the slide that matters."
)
STEEP_EXIT = (
    "The slide rises so steeply at its toe or its sides that m_α is below 0.2, where it is held. "
    "Compare with fe3d."
)
NO_ROOT = (
    "No forces between the columns balance both forces and moments on the slide, as when a "
    "cohesive head is in tension. Its FS is Bishop's, by moments alone."
)
HEAVE = (
    "The pore pressure exceeds the weight above a part of the slide's base, which is given no "
    "friction there."
)
COARSE_CELLS = (
    "The critical slide lies in so few cells that a field is averaged over more than its base, "
    "and pf may be too low. Give a smaller cell_size, or a window on the terrain."
)
ROUGH_TABLES = (
    "The soil changes too quickly for the tables by which the search and the map rank slides. FS "
    "is right for this slide, but another may be lower. Give a window on the terrain."
)
LOW_EFFORT = (
    "With an effort below 1 the search may miss the critical slide, and FS can be 10 % or more "
    "too high. Repeat it with an effort of 1 before relying on it."
)
UNDRIVEN = "Nothing drives any slide that the search tried, so FS is infinite."
NO_SOLUTION = "The balance of the columns has no solution, so there is no FS."
SEVERAL_BODIES = (
    "The given surface cuts out {} separate slides. FS is that of the weakest, of {:.3g} m³."
)
FOLLOWS_BASE = "The given surface reaches the firm base or impenetrable soil, and follows it there."
PLANE_ENDS = "The plane ends of the given surface have the soil's cohesion, and no friction."
NARROW_ENDS = (
    "The given surface's half_width is under a quarter of its radius, so its ends are nearly "
    "vertical. The friction on them is unreliable, and FS may be too high. Compare with "
    "half_width = 0, or with fe3d."
)
