"""Seepage by finite elements, as a source of pore pressure.

``study`` states a ``Domain``, and ``meshing`` lays triangles on it. The modules here turn those
into a network and solve its steady flow, on which ``transient`` and ``exits`` build.
"""
