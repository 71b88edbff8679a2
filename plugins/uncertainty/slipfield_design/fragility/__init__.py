"""Fragility curves, and the pf that follows from the distribution of their level."""
