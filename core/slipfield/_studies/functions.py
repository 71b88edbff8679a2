"""Plain functions in the place of a solver or a limit state."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from slipfield._contracts.batch import Batch, Cells, Response
from slipfield._contracts.model import Model
from slipfield._errors import StudyError
from slipfield._types import Array


def from_function(kind: str, function: Callable[..., Any]) -> Any:
    """The solver or the limit state that a function stands for."""
    return FunctionSolver(function) if kind == "solver" else FunctionLimitState(function)


@attrs.frozen
class FunctionLimitState:
    """g from a function of the values: of one mapping, or of arguments with their names."""

    function: Callable[..., Any]

    def bind(self, names: frozenset[str]) -> Any:
        """The limit state for a problem that offers these names."""
        parameters = inspect.signature(self.function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        if len(parameters) == len(named) == 1 and named[0].name not in names:
            return self
        uses = {p.name for p in named if p.default is p.empty or p.name in names}
        takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
        return _ByKeyword(self.function, frozenset(uses | names if takes_all else uses))

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        return np.asarray(self.function(values), float)


@attrs.frozen
class _ByKeyword:
    function: Callable[..., Any]
    uses: frozenset[str]

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        return np.asarray(self.function(**{name: values[name] for name in self.uses}), float)


@attrs.frozen
class FunctionSolver:
    """FS (n,) from a function of a :class:`Batch` that has one cell for each material."""

    function: Callable[[Batch], Any]

    @property
    def honours(self) -> frozenset[str]:
        return frozenset(getattr(self.function, "honours", ()))

    def prepare(self, model: Model) -> _PreparedFunction:
        if model.spatial:
            raise StudyError(
                "a plain function has no cells on which a property could vary in space",
                "Leave out the field and any grid, or write a solver class that has cells.",
            )
        count = len(model.materials)
        cells = Cells(
            centres=np.zeros((count, 2)), sizes=np.zeros((count, 2)), materials=np.arange(count)
        )
        return _PreparedFunction(self.function, cells)


@attrs.frozen(eq=False)
class _PreparedFunction:
    function: Callable[[Batch], Any]
    cells: Cells

    def solve(self, batch: Batch) -> Response:
        found = self.function(batch)
        if isinstance(found, Response):
            return found
        return Response(fs=np.broadcast_to(np.ravel(found).astype(float), (batch.size,)))
