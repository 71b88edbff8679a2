"""Reading a file in another process, which is ended if it hangs or fills the memory."""

import contextlib
import io
import multiprocessing
import time
import traceback
import warnings
from typing import NamedTuple

import psutil

MOST_SECONDS = 30
"""Of the processor, for one file. Nearly all take under a tenth of a second."""
MOST_BYTES = 1_000_000_000
"""That one file may add to the process. Each file is smaller than 1 MB."""
MOST_KEPT = 500_000_000
"""Bytes that the process may gain over all of one parser's files, with what it has to import."""
_MOST_WAITED = 900  # s by the clock, for a reader that waits without working
_LEAKED = []


class Outcome(NamedTuple):
    """What came of a file: ``read``, ``refused`` or a ``fault``."""

    kind: str
    message: str = ""


def outcome_of(reader, file):
    """Call a reader, and judge what it does."""
    import numpy as np

    from slipfield import StudyError

    printed = io.StringIO()
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stderr(printed):
        warnings.simplefilter("always")
        try:
            numbers = reader(file)
        except StudyError as error:
            outcome = Outcome("refused", str(error))
        except Exception:
            return Outcome("fault", traceback.format_exc(limit=-4))
        else:
            outcome = Outcome("read")
    if caught:
        first = caught[0]
        return Outcome("fault", f"{first.filename}:{first.lineno} warns: {first.message}")
    # rasterio prints this when GDAL's remark on a damaged tag quotes bytes that are not UTF-8.
    if printed.getvalue() and "rasterio._env.log_error" not in printed.getvalue():
        return Outcome("fault", f"It prints: {printed.getvalue()[:200]}")
    if outcome.kind == "refused" and file.stem not in outcome.message:
        return Outcome("fault", f"The file is not named: {outcome.message[:200]}")
    if outcome.kind == "read" and not all(np.isfinite(each).all() for each in numbers):
        return Outcome("fault", "It returns a number that is not finite.")
    return outcome


def leak(file):
    """A reader that keeps 10 MB a file. The other process cannot import one from a test."""
    _LEAKED.append(b"x" * 10_000_000)
    return []


def _serve(connection):
    from fuzz.readers import READERS

    while True:
        reader, file = connection.recv()
        connection.send(outcome_of(READERS.get(reader, reader), file))


class Guard:
    """A process that reads files. It is started again after a file has ended it."""

    def __init__(self, seconds=MOST_SECONDS, memory=MOST_BYTES):
        self._seconds, self._memory = seconds, memory
        self._process = None

    def read(self, reader, file):
        """The outcome of a file. The reader is a function, or a name in ``READERS``."""
        if self._process is None:
            self._start()
        used = self._usage()
        self._connection.send((reader, file))
        deadline = time.monotonic() + _MOST_WAITED
        try:
            while not self._connection.poll(0.05):
                seconds, memory = self._usage()
                if seconds - used[0] > self._seconds or time.monotonic() > deadline:
                    return self._end("It hangs.")
                if memory - used[1] > self._memory:
                    return self._end("It fills the memory.")
            return self._connection.recv()
        except (EOFError, OSError, psutil.NoSuchProcess):
            return self._end("It ends the process.")

    @property
    def held(self):
        """The bytes that the process holds between files."""
        return 0 if self._process is None else self._usage()[1]

    def close(self):
        """End the process."""
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._connection.close()
            self._process = None

    def _start(self):
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self._watched = psutil.Process(self._process.pid)

    def _usage(self):
        """The seconds that the process has worked, and the bytes that it holds."""
        times = self._watched.cpu_times()
        return times.user + times.system, self._watched.memory_info().rss

    def _end(self, message):
        self.close()
        return Outcome("fault", message)
