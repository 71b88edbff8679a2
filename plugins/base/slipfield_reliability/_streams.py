"""The independent streams of random numbers that one seed gives."""

import enum


@enum.unique
class Stream(enum.IntEnum):
    """Each use has a number of its own. To change one would change what every seed gives."""

    # The search for design points.
    RANDOM_STARTS = 1
    CORNERS = 2

    # Sobol's indices.
    TABLE_A = 300
    TABLE_B = 301

    # The tables that sampling methods draw from.
    STRATA = 7001
    PLACE_IN_STRATUM = 7002
    SCRAMBLING = 7003
    PAST_SOBOL_COLUMNS = 7004
    MIXTURE = 7005
    SUBSET = 7100  # a replicate's number is added
    PLAIN = 7200  # another stream's number is added

    # auto.
    TRAINING = 7301
    SAMPLING = 7302
    TRAINING_CENTRES = 7303
    SAMPLING_CENTRES = 7304
    SCOUTING = 7305
    POOLING = 7320

    # The error of a mesh.
    PAIRING = 7310
    MESH_CORRECTION = 7311
    MESH_CHECK = 7312
    BESIDE_DESIGN_POINT = 7313

    # The curve of displacement.
    SPREAD_OF_SOILS = 7340
    DIRECTION_OF_WEAKNESS = 7341

    # Observations.
    SCATTER_OF_THE_PAST = 7400
    PAST_MECHANISMS = 7401
    UPDATING = 7402
    TRAINING_ON_THE_PAST = 7403
    TRIAGE = 7404
    SPLINE_SEARCH = 7405
    FUTURE_MECHANISMS = 7406
    ONLY_IN_THE_PAST = 100_000  # another stream's number is added
