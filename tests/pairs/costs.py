"""Roughly how many times longer each feature makes a study take.

Costs multiply: a storm in 3-D, sampled on a refined mesh for each point of a sweep, takes minutes.
So costly features meet one another in studies that have little else.
"""

from math import prod

AFFORDABLE = 12
"""No costly feature is added to a study past this. One such study takes about a second."""

_NAMES_BY_COST = {
    1.5: "stress_circle unsaturated rain power_curve shear_table joint drawdown min_depth ends "
    "towards form sorm fosm monte_carlo verdicts eurocode7 random_flood las remedy barriers",
    2: "fe2d uplift_van steady_seepage cv soundings hoek_brown impenetrable viscoplastic map ssfem "
    "pf_by_depth pf_by_time cases sweep response_surface without_data",
    2.5: "lifts survived failed at_limit",
    3: "refinements importance_sampling integration design yield_coefficient fragility "
    "eurocode7_design length_effect displacement records random_permeability",
    4: "limit_on_ky mesh_error subset auto next_sounding",
    5: "fe3d transient_seepage sobol",
    8: "bishop3d janbu3d spencer3d",
    10: "noncircular",
}
COSTS = {name: cost for cost, names in _NAMES_BY_COST.items() for name in names.split()}


def cost_of(names):
    return prod(COSTS[name] for name in COSTS.keys() & names)
