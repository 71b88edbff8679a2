"""What the core and the plugins hand to each other: the protocols and their data."""
