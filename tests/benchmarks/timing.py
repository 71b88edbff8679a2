"""The one timer of the benchmarks."""

import time


def least_time(work, repeats=1, clock=time.process_time):
    """The least seconds of several runs: CPU time, unless another clock is given."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)
