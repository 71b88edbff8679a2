"""The methods of slices: ordinary, Bishop, Janbu, Spencer, Morgenstern-Price and Uplift-Van.

A solver (``_methods``) is prepared for one model (``_prepared``). A batch then goes this way:

1. ``section`` reads its soil, water and loads into tables, whose columns ``_records`` names.
2. ``_side`` views the section so that the mass slides to the right, once for each direction.
3. ``search`` proposes trial surfaces, whose shapes are in ``surfaces``. With a random field,
   ``sharing`` says which trials are worth starting from.
4. ``equilibrium`` cuts each trial into slices, and finds its factor of safety.
5. ``findings`` gives the least of those its status and its warnings, and describes the slide.

Steps 3 and 4 are compiled, and make no arrays. They are given a ``Terrain``, which all the
realisations share, and a ``Case``, which holds one realisation and the room to work in.
"""
