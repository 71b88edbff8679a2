import gc

# The libraries hold a great many lasting objects, which are slow to sweep for garbage.
gc.set_threshold(50_000)
