"""What a reliability method drives: standard normals in, g out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from slipfield._batch import Batch, Response, Status
from slipfield._estimate import Snapshot
from slipfield._protocols import Distribution, FieldMap, PreparedSolver
from slipfield._study import Analysis, Study
from slipfield._types import Array, Indices


@attrs.frozen(kw_only=True, eq=False)
class RandomInput:
    """One random input or variable of a problem."""

    name: str
    distribution: Distribution
    mean: float
    """The stated mean, at which the deterministic FS is found."""
    std: float
    """The stated standard deviation."""
    columns: slice
    """Its own standard normals in ``u``. Correlation mixes in those of earlier inputs."""
    field: FieldMap | None = None


@attrs.frozen(kw_only=True, eq=False)
class Evaluation:
    """The limit state of n realisations. Where the status is not OK, g and FS are NaN."""

    g: Array
    fs: Array | None
    """None without a solver, and for verdicts."""
    status: Indices

    @property
    def failed(self) -> NDArray[np.bool_]:
        """True where g is negative or unknown: an unknown is never safe."""
        return ~(self.g >= 0)

    @property
    def unresolved(self) -> NDArray[np.bool_]:
        """True where g is unknown."""
        return self.status != Status.OK

    @classmethod
    def join(cls, parts: Sequence[Evaluation]) -> Evaluation:
        """Several evaluations, end to end."""
        fs = [part.fs for part in parts if part.fs is not None]
        return cls(
            g=np.concatenate([part.g for part in parts]),
            fs=np.concatenate(fs) if fs else None,
            status=np.concatenate([part.status for part in parts]),
        )


class Problem:
    """One analysis of a study, as a function of independent standard normals ``u`` (n, k).

    It shares out the work, counts the evaluations and gathers the solver's warnings.
    """

    study: Study
    analysis: Analysis
    dimension: int
    """k, the number of standard normals."""
    inputs: tuple[RandomInput, ...]
    """The random inputs that can affect g, in the order of their columns."""
    correlation: Array
    """The correlation matrix of the inputs' underlying normals."""
    means: Mapping[str, float]
    """The stated mean of every input and variable, random or not."""
    solver: PreparedSolver | None
    noise: float
    """The relative scatter of the solver's FS. Zero for an exact function."""
    has_gradient: bool
    """Whether :meth:`gradient` is available."""
    evaluations: int
    """How many times the limit state has been evaluated."""

    def __init__(self, study: Study, analysis: str | int = 0) -> None:
        """Prepare one of the study's analyses, chosen by name or position, to run in-process."""
        raise NotImplementedError

    def normals(self, start: int, stop: int, stream: int = 0) -> Array:
        """Rows ``start`` to ``stop`` of the study's endless table of standard normals.

        A row depends only on the seed, the stream, the dimension and its own number.
        """
        raise NotImplementedError

    def evaluate(self, u: Array, *, verdict_only: bool = False) -> Evaluation:
        """g at each row of ``u``. With ``verdict_only``, only its sign is sure."""
        raise NotImplementedError

    def sample(
        self,
        count: int,
        *,
        source: Callable[[int, int], Array] | None = None,
        verdict_only: bool = False,
    ) -> Iterator[Evaluation]:
        """Evaluate rows 0 to ``count`` of ``source``, and yield them in order, batch by batch.

        Workers draw their own rows, and a run stores each batch so that it can be resumed.
        ``source(start, stop)`` defaults to :meth:`normals`. Another source is a frozen attrs
        object whose fields fix its rows. The caller may stop early; only yielded rows count.
        After Ctrl-C the iterator ends early and the run marks the estimate as partial.
        """
        raise NotImplementedError

    def gradient(self, u: Array) -> tuple[Evaluation, Array]:
        """g and its derivatives (n, k), from the solver's own gradient. See ``has_gradient``."""
        raise NotImplementedError

    def evaluate_at(self, values: Mapping[str, float | Array] | None = None) -> Evaluation:
        """g with the named inputs at these physical values (n,) and the rest at their means."""
        raise NotImplementedError

    def gaussians(self, u: Array) -> dict[str, Array]:
        """Each random input's correlated Gaussian values (n, cells or 1). It is linear in u."""
        raise NotImplementedError

    def physical(self, u: Array) -> dict[str, Array]:
        """Each random input's values (n, cells or 1), clipped to its physical range."""
        raise NotImplementedError

    def batch(self, u: Array | None = None) -> Batch:
        """What the solver is given for ``u``, or for the mean values."""
        raise NotImplementedError

    def limit_state(self, batch: Batch, response: Response) -> Evaluation:
        """g from a response that the method worked out itself."""
        raise NotImplementedError

    def snapshot(self, title: str, u: Array | None = None, *, sensitivity: bool = False) -> Snapshot:
        """One realisation (k,), or the mean values, with its mechanism. It needs a solver."""
        raise NotImplementedError

    def vary(self, changes: Mapping[str, Any]) -> Problem:
        """The same analysis with some of the study's dotted keys changed, as ``--set`` does.

        It shares this problem's workers and its count of evaluations.
        """
        raise NotImplementedError

    def progress(self, done: int, total: int | None = None, pf: float | None = None) -> None:
        """Tell the progress bar how far the method has come."""
        raise NotImplementedError
