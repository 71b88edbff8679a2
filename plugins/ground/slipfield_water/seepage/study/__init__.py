"""The study's ``[seepage]``: its keys, and the problem that they state."""
