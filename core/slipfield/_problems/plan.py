"""What one analysis needs from its study, worked out and checked without preparing anything."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from slipfield._contracts.model import Model
from slipfield._errors import StudyError, suggest
from slipfield._plugins.registry import Origin, code_digest, offer_of, registry
from slipfield._problems.digest import digest
from slipfield._problems.inputs import lengths_of
from slipfield._studies.checks import stated
from slipfield._studies.editing import part_name
from slipfield._studies.loading import grid_at, resolve
from slipfield._studies.modelling import Given, build_model, given_inputs
from slipfield._studies.options import check_limits
from slipfield._studies.structuring import shown, spelling
from slipfield._studies.study import Grid, Random, Study


def position_of(study: Study, analysis: str | int) -> int:
    """The position of an analysis that is chosen by name or position."""
    names = [item.name for item in study.analysis]
    if isinstance(analysis, int) and -len(names) <= analysis < len(names):
        return analysis % len(names)
    if (name := spelling(analysis, names)) is None:
        raise StudyError(f"there is no analysis {analysis!r}", suggest(str(analysis), names))
    return names.index(name)


class Resolved:
    """A checked study with its files read."""

    def __init__(self, study: Study) -> None:
        try:
            self.study, self.notes = resolve(study)
            self.given = given_inputs(self.study)
            self.grids = {
                name: _grid(given.quantity, given)
                for name, given in self.given.items()
                if isinstance(given.quantity, Grid)
            }
            self.random = {
                n: g.quantity for n, g in self.given.items() if isinstance(g.quantity, Random)
            }
            self.means = {name: self._mean(name, g.quantity) for name, g in self.given.items()}
            self.model = self._model(from_file=study.section is not None)
        except StudyError as error:
            raise error.under(file=shown(study.file)) from error.__cause__

    def _mean(self, name: str, quantity: Any) -> float:
        if isinstance(quantity, Random):
            return stated(quantity.distribution)[0]
        return float(self.grids[name].mean if name in self.grids else quantity)

    def _model(self, from_file: bool) -> Model:
        random, study = frozenset(self.random), self.study
        if not (study.slope or study.regions):
            return Model(
                materials=tuple(study.materials), sections=(), means=self.means, random=random
            )
        model, notes = build_model(study, self.means, random, frozenset(self.grids), from_file)
        self.notes += notes
        return model


def _grid(quantity: Grid, given: Given) -> Any:
    grid = grid_at(quantity.grid, f"{given.key}.grid")
    try:
        for value in (grid.minimum, grid.maximum):
            check_limits(float(value), given.limits, given.key)
    except StudyError as error:
        problem = f"in {shown(quantity.grid)}, {error.problem}"
        raise StudyError(problem, error.fix, f"{given.key}.grid") from None
    return grid


class Plan:
    """One analysis of a resolved study."""

    def __init__(self, resolved: Resolved, analysis: str | int) -> None:
        self.resolved, self.study = resolved, resolved.study
        self.index = position_of(self.study, analysis)
        self.analysis = self.study.analysis[self.index]
        self.given: Mapping[str, Given] = resolved.given
        with self.blame("field"):
            lengths = [quantity.correlation_length for quantity in resolved.random.values()]
            if self.analysis.field is not None and not any(lengths):
                raise StudyError(
                    "no soil property has a correlation_length, so the field has nothing to vary",
                    "Give one to a random property, or remove the field.",
                )
        if self.analysis.solver is not None:
            with self.blame("solver"):
                self._check_features()
                if check := getattr(self.analysis.solver, "check", None):
                    check(self.model(3))

    @contextmanager
    def blame(self, part: str) -> Iterator[None]:
        """Complete the key of an error from one of the analysis's parts, and name the file."""
        try:
            yield
        except StudyError as error:
            whole = error.under(f"analysis.{self.index}.{part}", shown(self.study.file))
            raise StudyError(whole.problem, whole.fix, whole.key, whole.file, True) from None

    def fields(self, axes: int) -> frozenset[str]:
        """The random inputs that vary along a solver's first so many axes."""
        if self.analysis.field is None:
            return frozenset()
        random = self.resolved.random
        return frozenset(n for n, q in random.items() if np.isfinite(lengths_of(q, axes)).any())

    def model(self, axes: int) -> Model:
        """The model for a solver with so many axes."""
        model = self.resolved.model
        return attrs.evolve(model, spatial=model.spatial | self.fields(axes))

    def _check_features(self) -> None:
        solver, features = self.analysis.solver, self.resolved.model.features
        if missing := sorted(features - set(getattr(solver, "honours", ()))):
            able = [
                offer.name
                for offer in registry().offers("solver")
                if isinstance(honours := getattr(offer.value, "honours", ()), set | frozenset)
                and features <= honours
            ]
            others = f"Use {' or '.join(able)}, or remove" if able else "Remove"
            raise StudyError(
                f"{part_name(solver)} cannot take account of {' or '.join(missing)}",
                f"{others} it from the study.",
            )

    def origins(self) -> list[Origin | None]:
        """The plugins of the analysis's parts and distributions; None for a user's own class."""
        analysis, random = self.analysis, self.resolved.random.values()
        parts: list[object] = [
            analysis.solver,
            analysis.field,
            analysis.limit_state,
            analysis.method,
        ]
        parts += [quantity.distribution for quantity in random]
        offers = [offer_of(type(part)) for part in parts if part is not None]
        if analysis.field is not None:
            offers += [registry().find("correlation", quantity.correlation) for quantity in random]
        return list(dict.fromkeys(offer and offer.origin for offer in offers))

    @property
    def pairing(self) -> tuple[object, ...]:
        """What decides whether the parts can work together, apart from the numbers of a slope."""
        analysis, random, model = self.analysis, self.resolved.random, self.model(3)
        shapes = [(q.correlation.lower(), lengths_of(q, 3)) for q in random.values()]
        first_alike = {shape: index for index, shape in reversed(list(enumerate(shapes)))}
        parts = (analysis.field, analysis.method, analysis.limit_state)
        return (
            self.index,
            type(analysis.solver),
            *(digest(part) or type(part) for part in parts),
            *(model.random, model.spatial, model.features),
            tuple(first_alike[shape] for shape in shapes) if analysis.field else None,
            tuple(entry.between for entry in self.study.correlations if entry.rho),
        )

    @cached_property
    def identity(self) -> str | None:
        """A digest of all that fixes g as a function of u, with the code that computes it.

        It is None if a part is the user's own object, whose code could have changed unseen.
        """
        analysis, origins = self.analysis, self.origins()
        if None in origins:
            return None
        code = sorted((o.package, o.version, code_digest(o.module)) for o in origins if o)
        quantities = [
            (name, self.resolved.grids[name].digest if name in self.resolved.grids else g.quantity)
            for name, g in self.given.items()
        ]
        return digest(
            (code, code_digest("slipfield"), self.study.seed),
            (self.resolved.model, quantities, self.study.correlations),
            (analysis.solver, analysis.field, analysis.limit_state),
        )
