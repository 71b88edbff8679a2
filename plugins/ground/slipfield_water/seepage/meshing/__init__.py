"""Laying out the triangles of a seepage problem, and refining them for steady flow."""
