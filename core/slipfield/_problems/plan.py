"""What one analysis needs from its study, worked out and checked without preparing anything."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import attrs
import numpy as np

from slipfield._contracts.model import Model
from slipfield._contracts.protocols import LimitState, RandomFieldGenerator, Solver
from slipfield._errors import StudyError
from slipfield._plugins.registry import Origin, offer_of, origin_of, registry
from slipfield._plugins.sources import code_digest
from slipfield._problems.digest import digest
from slipfield._problems.fields import Variation
from slipfield._problems.refusals import check_solver
from slipfield._problems.sharing import Layout
from slipfield._studies.cases import changes_in, position_among
from slipfield._studies.inputs import Input
from slipfield._studies.paths import shown
from slipfield._studies.plain import plain
from slipfield._studies.resolved import Resolved
from slipfield._studies.study import Study
from slipfield._studies.variants import variant
from slipfield._types import Json


def position_of(study: Study, analysis: str | int) -> int:
    """The position of an analysis that is chosen by name or position."""
    return position_among([item.name for item in study.analysis], analysis, "analysis")


class Plan:
    """One analysis of a resolved study, with the analysis's own ``set`` applied."""

    def __init__(
        self,
        resolved: Resolved,
        analysis: str | int,
        factor: float | None = None,
        earlier: Layout | None = None,
    ) -> None:
        self.factor = factor
        """What the solver's FS is multiplied by, if a method has corrected it."""
        self.earlier = earlier
        """The random numbers of the earlier cases, if it shares them."""
        self.index = position_of(resolved.study, analysis)
        self._file = resolved.study.file
        with self.blame("set"):
            self.changes = changes_in(resolved.study.analysis[self.index].set, resolved.written)
            if self.changes:
                resolved.recipe.check_not_changed(self.changes)
                # `set` itself is removed, so that it cannot undo a later change.
                resolved = variant(resolved, {**self.changes, f"analysis.{self.index}.set": None})
        self.resolved = resolved
        self.study = resolved.study
        self.analysis = self.study.analysis[self.index]
        self.given: Mapping[str, Input] = resolved.given

        _ = resolved.model  # built here, since its faults are the study's and not one part's
        with self.blame("time"):
            self._check_something_changes()
        if self.analysis.field is not None:
            with self.blame("field"):
                self._check_something_varies()
        if self.analysis.solver is not None:
            with self.blame("solver"):
                check_solver(self.analysis.solver, self.model(axes=3))

    @contextmanager
    def blame(self, part: str) -> Iterator[None]:
        """Complete the key of an error from one of the analysis's parts, and name the file."""
        try:
            yield
        except StudyError as error:
            whole = error.under(f"analysis.{self.index}.{part}", shown(self._file))
            raise StudyError(
                whole.problem, whole.fix, whole.key, whole.file, absolute=True
            ) from None

    def _check_something_changes(self) -> None:
        if self.analysis.time is None:
            return
        if self.analysis.solver is None:
            raise StudyError("the analysis has no solver to read it", "Add one, or remove it.")
        if not self.resolved.model.times:
            raise StudyError(
                "nothing in the study changes with time",
                "Give times in [seepage], or cv in [[consolidation]]; or remove it.",
            )

    def _check_something_varies(self) -> None:
        if not any(quantity.correlation_length for quantity in self.resolved.random.values()):
            raise StudyError(
                "no soil property has a correlation_length, so the field has nothing to vary",
                "Give one to a random property, or remove the field.",
            )

    def spatial_inputs(self, axes: int) -> frozenset[str]:
        """The inputs that vary along a solver's first so many axes: grids and random fields."""
        names = set(self.resolved.grids)
        if self.analysis.field is not None:
            for name, quantity in self.resolved.random.items():
                if np.isfinite(Variation.of(quantity, axes).lengths).any():
                    names.add(name)
        return frozenset(names)

    def model(self, axes: int) -> Model:
        """The model for a solver with so many axes."""
        model = self.resolved.model
        inputs = self.spatial_inputs(axes)
        spatial = set(model.spatial | inputs)
        # If an input of a strength model varies in space, so does all that is derived from it.
        varying_parts = {self.given[name].part for name in inputs}
        for name in model.derived:
            material = name.rpartition(".")[0]
            if f"{material}.strength" in varying_parts:
                spatial.add(name)
        model = attrs.evolve(model, spatial=frozenset(spatial))
        if self.analysis.time is None:
            return model
        times = tuple(map(float, np.atleast_1d(self.analysis.time)))
        model = attrs.evolve(model, times=times)
        return model.at_time(times[0]) if len(times) == 1 else model

    def solver(self) -> Solver:
        """The analysis's solver, or what a plugin puts round it for the limit state's sake."""
        own = self.analysis.solver
        assert own is not None
        about = {"solver": own, "analysis": self.analysis, "study": self.study}
        return registry().first("slipfield_adapt_solver", **about) or own

    def judged_by(self, limit_state: LimitState, field: RandomFieldGenerator | None) -> Plan:
        """The same slope and solver with another limit state and field, which are not checked."""
        other = copy.copy(self)
        other.analysis = attrs.evolve(self.analysis, limit_state=limit_state, field=field)
        vars(other).pop("identity", None)
        return other

    def origins(self) -> list[Origin | None]:
        """The plugins whose code the analysis runs. None stands for a class of the user's own."""
        analysis = self.analysis
        quantities = self.resolved.random.values()
        plugins = registry()
        named = [analysis.solver, analysis.field, analysis.limit_state, analysis.method]
        origins: list[Origin | None] = []
        for part in (*named, *(quantity.distribution for quantity in quantities)):
            if part is not None:
                offer = offer_of(type(part))
                origins.append(offer.origin if offer else None)
        if analysis.field is not None:
            origins += [plugins.find("correlation", q.correlation).origin for q in quantities]
        for _, options in self.resolved.contents.parts.values():
            if attrs.has(type(options)):
                origins.append(origin_of(options))
        origins += map(origin_of, self.resolved.model.parts.values())
        origins += plugins.implementers("slipfield_build_ground")
        if analysis.solver is not None and self.solver() is not analysis.solver:
            origins += plugins.implementers("slipfield_adapt_solver")
        if analysis.field is not None:
            origins += plugins.implementers("slipfield_adapt_field")
        return list(dict.fromkeys(origins))

    def tables_that_shape_fields(self) -> Json:
        """The study's tables, if another package may read any of them to change a field.

        The built-in plugins read only the input that they are given, which is counted elsewhere.
        """
        adapters = registry().implementers("slipfield_adapt_field")
        if self.analysis.field is None or all(each.package == "slipfield" for each in adapters):
            return None
        return {**plain(self.study), "analysis": None, "title": None}

    @property
    def pairing(self) -> tuple[object, ...]:
        """What decides whether the parts can work together, apart from the numbers of a slope.

        A sweep prepares one analysis of each pairing before it starts, to find refusals early.
        """
        analysis = self.analysis
        model = self.model(axes=3)
        others = (analysis.field, analysis.method, analysis.limit_state)
        return (
            self.index,
            type(analysis.solver),
            tuple(digest(part) or type(part) for part in others),
            (model.random, model.spatial, model.features),
            self._which_vary_alike() if analysis.field else None,
            tuple(entry.between for entry in self.study.correlations if entry.rho),
        )

    def _which_vary_alike(self) -> tuple[int, ...]:
        """For each random input, the position of the first that varies in space as it does."""
        first: dict[Variation, int] = {}
        positions = []
        for position, quantity in enumerate(self.resolved.random.values()):
            positions.append(first.setdefault(Variation.of(quantity, axes=3), position))
        return tuple(positions)

    @cached_property
    def identity(self) -> str | None:
        """A digest of all that fixes g as a function of u, with the code that computes it.

        It is None if a part is the user's own object, whose code could have changed unseen.
        """
        code = []
        for origin in self.origins():
            if origin is None:
                return None
            code.append((origin.package, origin.version, code_digest(origin.module)))
        quantities: dict[str, object] = {name: each.quantity for name, each in self.given.items()}
        quantities |= {name: grid.digest for name, grid in self.resolved.grids.items()}
        analysis = self.analysis
        return digest(
            (sorted(code), code_digest("slipfield"), self.study.seed, self.factor or 1.0),
            (self.resolved.model, quantities, self.study.correlations, analysis.time),
            (analysis.solver, analysis.field, analysis.limit_state, self._distributions_files()),
            self.tables_that_shape_fields(),
        )

    def _distributions_files(self) -> list[bytes]:
        """The content of each file that a plugin's key in a distribution names."""
        contents = []
        for quantity in self.resolved.random.values():
            for value in quantity.extras.values():
                if isinstance(value, Path) and value.is_file():
                    contents.append(value.read_bytes())
        return contents
