"""The features that cannot share a study, and those that leave another with nothing to do.

A rule is two or more groups of names, and a study breaks it by having one name from each.
"""

from .analyses import ACTIONS, COLUMNS, ELEMENTS, FIELDS, METHODS, SLICES, SOLID, SOLVERS
from .ground import SEEPAGE


def _all_but(features, names):
    return " ".join(each.name for each in features if each.name not in names.split())


def _solvers_but(names):
    return _all_but(SOLVERS, names)


def _methods_but(names):
    return _all_but(METHODS, names)


CLASHING = [
    ("slope", "second_soil impenetrable"),
    ("grid random_weight", "soundings seepage"),
    ("grid", "random_weight"),
    ("pressure_head", "random_flood"),
    ("correlated", "seepage"),
]
"""These give two values to one key, so no file can hold both."""

_STRUCTURES = "nail anchor geosynthetic pile beam joint"
_CURVED = "hoek_brown power_curve shear_table"
_EARTHWORKS = "fill berm shear_key cut remedy"
_OTHER_WATER = f"head_line reference_lines measured_pressures {SEEPAGE} degree cv lifts"
_OTHER_WATER += " phreatic_correction"
_BOUNDARIES = "rain flux cutoff drain pressure_head"
_OTHER_LOADS = "inclined_pressure line_load support typed_loads"
_GIVEN_SLIPS = "circle surface sphere ellipsoid"
_SAMPLING = "monte_carlo verdicts importance_sampling subset auto"
_EXPANSIONS = "perturbation ssfem"
_APPROXIMATE = f"form sorm fosm response_surface {_EXPANSIONS}"
_NESTING = "fragility length_effect without_data"
_OBSERVATIONS = "survived failed at_limit"
_OBSERVING = f"{_SAMPLING} form integration design yield_coefficient fragility"
_RANDOM_SOILS = "random_weight correlated random_permeability random_joint"
REFUSED = [
    # What a solver cannot take into account.
    ("terrain changes_along_crest", _solvers_but(SOLID)),
    ("tensile_strength", _solvers_but(ELEMENTS)),
    ("drawdown tension_crack", _solvers_but(f"{SLICES} seepage")),
    (_STRUCTURES, _solvers_but(f"{SLICES} fe2d seepage")),
    (f"{_OTHER_WATER} {_OTHER_LOADS} dry_soil random_flood", COLUMNS),
    (f"{_CURVED} impenetrable anisotropic", "planar stress_circle"),
    ("anisotropic", ELEMENTS),
    (f"second_soil {_EARTHWORKS}", "planar"),
    ("random_permeability", FIELDS, "planar"),
    # What is drawn on a section has no place on a terrain.
    ("terrain", f"{_EARTHWORKS} {_OTHER_WATER} {_OTHER_LOADS} grid stages random_flood extrusion"),
    ("terrain", "viscoplastic next_sounding"),
    ("terrain", "fe3d", "min_depth pf_by_depth"),
    # Water.
    ("random_permeability", FIELDS, "fe3d"),
    ("lifts", "transient_seepage"),
    ("changes_along_crest", f"{SEEPAGE} stages cv lifts"),
    # Limits on a search that there is not.
    (_GIVEN_SLIPS, "min_depth ends lowest_y barriers volume pf_by_depth length_effect"),
    ("viscoplastic", "min_depth ends towards pf_by_depth"),
    ("viscoplastic", f"{_STRUCTURES} {_CURVED} tensile_strength"),
    ("circle surface", "impenetrable"),  # which they would cut
    ("pf_by_depth", "planar seepage"),
    # What a method needs.
    (_EXPANSIONS, _solvers_but("stress_circle")),
    (_EXPANSIONS, "limit_on_ky displacement records"),
    (_EXPANSIONS, "pf_by_time"),
    ("ssfem", "las", "random_weight soundings"),  # too many variables
    ("length_effect", _solvers_but(SOLID)),
    ("length_effect", "changes_along_crest grid measurements"),
    ("eurocode7 eurocode7_design", "displacement records"),
    ("records", f"{_APPROXIMATE} importance_sampling"),
    ("pf_by_depth", _methods_but(f"{_SAMPLING} {_APPROXIMATE} {_NESTING} integration")),
    (_OBSERVATIONS, _methods_but(_OBSERVING)),
    ("at_limit", "integration"),
    ("correlated", "measurements"),
    # Integration takes three variables.
    ("integration", "las soundings"),
    ("integration", _RANDOM_SOILS, ACTIONS, "expression displacement records"),
]
"""Slipfield refuses these, and says why. A test runs each pair to see that it does."""

_PORE_PRESSURE = f"{_OTHER_WATER} water_table ru unsaturated {_BOUNDARIES}"
_PORE_PRESSURE += " random_water_level random_flood"
IDLE = [
    # An undrained strength does not depend on it. One note covers all the water's features.
    (_PORE_PRESSURE, "undrained soundings"),
    (f"unsaturated {_BOUNDARIES}", "planar"),  # a plane through the toe may lie above the water
]
"""With one of the second group, the first may rightly change nothing."""
