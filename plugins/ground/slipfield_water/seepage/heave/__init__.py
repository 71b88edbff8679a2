"""Exit gradients, and the ``seepage`` solver, whose FS is against heave."""
