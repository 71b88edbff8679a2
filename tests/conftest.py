import gc
import signal

# The libraries hold a great many lasting objects, which are slow to sweep for garbage.
gc.set_threshold(50_000)

# A job in a shell's background ignores Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)
