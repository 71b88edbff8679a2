"""Polygons made into one checked cross-section."""
