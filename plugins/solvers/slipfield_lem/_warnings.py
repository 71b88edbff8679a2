"""What the limit-equilibrium solvers warn of."""

AT_EDGE = (
    "The critical surface reaches the model's left or right edge, so a wider model may give a "
    "lower FS."
)
NO_ROOT = (
    "No forces between the slices balance both forces and moments on the critical surface, as when "
    "a cohesive crust or a steep face is in tension. Its FS is by moments alone on a circle, and "
    "by forces or moments alone on any other shape. Add a tension crack, or compare with fe2d."
)
TURNS = (
    "Janbu's method balances forces alone. Here bars or loads resist the mass's sliding more than "
    "its turning, and FS by moments is over 10 % lower. Check with spencer."
)
NO_SURFACE = "No trial surface fits the section and has a solution, so there is no FS."
STEEP_EXIT = "The critical surface rises so steeply that m_α is below 0.2, so FS may be too high."
LITTLE_SHEAR = (
    "The method's root on the critical non-circular surface has less shear between slices than the "
    "mass needs in order to bend. FS allows for a part of that shear, and may still be a few per "
    "cent too low. Compare with fe2d."
)
SHARP_BEND = (
    "The critical non-circular surface bends sharply onto a weak undrained layer. The stronger "
    "soil above must shear to pass that bend, which the method does not charge for, so FS may be "
    "up to about 15 % too low. Compare with fe2d."
)
BEND_ON_JOINTS = (
    "The critical surface bends sharply where it is weak, as from one joint onto another. The "
    "stronger ground above must shear to pass that bend, which the method does not charge for, so "
    "FS may be about 15 % too low in soil, and more in rock. Compare with fe2d."
)
BEARING = (
    "The loads on the critical circle are over half of the sliding soil's weight, so this is "
    "largely a bearing failure. A circle overstates bearing capacity by up to about 10 %. Check "
    'with spencer and search = "noncircular".'
)
TENSION = (
    "The forces between slices are steeper than 45° and FS is over 5 % above Bishop's on the same "
    "circle. That is a sign of tension in the soil, so FS may be too high. Compare with bishop."
)
SUPERFICIAL = (
    "The critical surface is a thin skin or a very small slip, as is usual without cohesion or "
    "under a narrow load. Set min_depth to find deeper ones."
)
THIN_FOR_FIELD = (
    "The critical slip is less than two cells thick, in a soil where a field or grid does not "
    "simply scale the strength, as with SHANSEP's pop or exponent, or its ratio with a minimum. "
    "Its effect is taken at the cells' centres, so FS may be several per cent out, or about 20 % "
    "with a minimum. Compare with a smaller cell_size."
)
LEFT_OUT = (
    "A slip that the search leaves out has a lower FS: a very short one at the edge of a load or "
    "under a line load, or a shallow one between the bars of a reinforced face. Check the bearing "
    "capacity or the facing separately."
)
WEAK_LAYER = (
    "A thin weak layer ({}) lies under stronger soil. A circle cannot follow it, so a non-circular "
    'slip may have a much lower FS. Check with spencer and search = "noncircular".'
)
REINFORCED_FACE = (
    "A circle does not suit a steep reinforced face: a wedge through or behind the bars may have "
    'an FS that is 15 % lower. Check with spencer and search = "noncircular".'
)
HEAVE = (
    "The pore pressure exceeds the weight above it in part of the section, so the soil there may "
    "heave. FS is against sliding alone, so check uplift separately."
)
FLOTATION = "Soil that is lighter than water floats on it, so FS is zero."
FLOATS_AT = (
    "FS is 0 because soil that is lighter than water ({names}) floats, at x = {left:.1f} to "
    "{right:.1f} m. Check its unit weight and the water there. The slides that are listed are "
    "against sliding alone."
)
ZERO_FS = "FS is 0 for {slide}, because {why}."
NO_STRENGTH = "the soil on its slip ({}) has no strength"
NO_EFFECTIVE_STRESS = (
    "the pore pressure leaves the soil on its slip ({}) too little effective stress to hold it"
)
PULLED_OFF = "its loads pull it off the soil on its slip ({}), which has too little cohesion"
LIMITS_LEAVE_OUT = "The limits on the search ({limits}) leave out {slides}."
MISSED = (
    "A further search found {slide}, with FS {fs:.3f}, which is below the reported FS. "
    "Limit the search to that slide."
)
BEAM_ROLES = {
    "barrier": (
        "{names}: taken as a barrier, which no slip crosses. Whether the wall itself turns or "
        "bends is not checked. Give it a moment_capacity to check that, or compare with fe2d."
    ),
    "capacity": (
        "{names}: taken by its capacity. Where a slip crosses it, it holds the least that its "
        "shear capacity, its bending strength and its embedment allow as a cantilever. Axial "
        "force, and bending between bars that are fixed to it, are checked only by fe2d."
    ),
    "facing": (
        "{names}: taken as a facing, which holds the heads of its bars and gives no force of its "
        "own. Only fe2d checks its capacities."
    ),
}
JOINT_GOVERNS = (
    "A circle cannot follow a joint, and a slip along {names} has FS {fs:.3f} at the mean values. "
    'That governs, so use spencer and search = "noncircular".'
)
JOINT_MAY_GOVERN = (
    "A circle cannot follow a joint. A slip along {names} has FS {fs:.3f} at the mean values, and "
    'its random strength may govern pf. Check with spencer and search = "noncircular".'
)
THROUGH_FILL = (
    "Fill covers an end of the given surface, which is carried on through it in the straight line "
    "that gives the least FS. A slip may also pass over or under the fill, so search as well."
)
SNAPPED = "The given surface was moved by up to {moved:.2g} m, to follow {names}."
BESIDE_JOINT = (
    "The given surface runs close beside {names} without following it, and takes the soil's "
    "strength there. To follow a joint, both ends of a piece must be within {reach:.2g} m of it."
)
TOPPLING = (
    "A joint is upright or dips steeply into a steep face. The methods of slices check sliding "
    "alone, and the blocks may topple at a much lower FS. Compare with fe2d."
)
STEPPED = (
    "{first} ends in the ground {gap:.2g} m from {second}, which leaves a bridge. The methods of "
    "slices shear a bridge, but it may crack, and the slip then steps from joint to joint at a "
    "much lower FS. Compare with fe2d and a tensile_strength."
)
BRIDGES = (
    "The critical surface steps down to a joint, and relies on the cohesion there. The methods "
    "of slices shear such a bridge, but it may break in tension at a much lower FS. Compare with "
    "fe2d and a tensile_strength."
)
