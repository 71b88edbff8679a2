"""The hooks that a plugin may implement."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pluggy

from slipfield._types import Array

if TYPE_CHECKING:
    from slipfield._study import Region

hookspec = pluggy.HookspecMarker("slipfield")
hookimpl = pluggy.HookimplMarker("slipfield")
"""Marks a function as a plugin's implementation of the hook with the same name."""


@hookspec
def slipfield_solvers() -> Mapping[str, type]:
    """Options classes that follow :class:`Solver`, by the name that a study uses."""
    raise NotImplementedError


@hookspec
def slipfield_fields() -> Mapping[str, type]:
    """Options classes that follow :class:`RandomFieldGenerator`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_methods() -> Mapping[str, type]:
    """Options classes that follow :class:`ReliabilityMethod`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_limit_states() -> Mapping[str, type]:
    """Options classes that follow :class:`LimitState`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_distributions() -> Mapping[str, type]:
    """Options classes that follow :class:`Distribution`, by name."""
    raise NotImplementedError


@hookspec
def slipfield_correlations() -> Mapping[str, Callable[[Array], Array]]:
    """Correlation models by name: functions from lags (..., d), in units of θ, to (...)."""
    raise NotImplementedError


@hookspec
def slipfield_section_readers() -> Mapping[
    str, Callable[..., tuple[tuple[Region, ...], list[str]]]
]:
    """Readers of a study's ``[section]`` file, by its lower-case suffix, such as ``".csv"``.

    Each takes the path and, as keywords, whichever of ``sheet``, ``scale`` and ``layers`` the
    study gives. It returns the regions and notes for the user, or raises :class:`StudyError`.
    """
    raise NotImplementedError
