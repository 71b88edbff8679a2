"""The hooks that a plugin may implement."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import pluggy

from slipfield._types import Array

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
