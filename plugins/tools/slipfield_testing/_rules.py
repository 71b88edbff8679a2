"""The rules that every kind of part must keep."""

from __future__ import annotations

import json
import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from slipfield import Array, Batch, Indices, capability
from slipfield_testing._capabilities import check_capabilities

_STEP_OUTSIDE = {"above": 0, "minimum": -1, "below": 0, "maximum": 1}
"""For each limit of ``option()``, what to add to it for a value that it forbids."""


def require(holds: object, rule: str) -> None:
    """Like ``assert``, but it also works under ``python -O``."""
    if not holds:
        raise AssertionError(rule)


def require_shape(array: object, shape: tuple[int, ...], what: str) -> None:
    """It must be an array of this shape."""
    found = array.shape if isinstance(array, np.ndarray) else type(array).__name__
    require(found == shape, f"{what} must be an array of shape {shape}, not {found}")


@contextmanager
def shapes_checked(what: str) -> Iterator[None]:
    """NumPy refuses an array of the wrong shape deep inside the core. Say which rule it breaks."""
    try:
        yield
    except ValueError as error:
        raise AssertionError(f"{what} must give arrays (n or 1, p or 1): {error}") from error


def rows_of(batch: Batch, rows: Indices) -> Batch:
    """Some of a batch's realisations, in arrays of their own."""
    values = {}
    for name, value in batch.values.items():
        is_shared = len(value) == 1
        values[name] = value.copy() if is_shared else value[rows]
    return attrs.evolve(batch, size=len(rows), values=values)


def check_options_object(part: object, protocol: type) -> None:
    """The rules for any options object, whichever protocol it follows."""
    name = type(part).__name__
    require(not isinstance(part, type), "pass an options object, not its class")
    require(isinstance(part, protocol), f"{name} lacks a method of {protocol.__name__}")
    check_capabilities(part, protocol)
    try:
        copy = pickle.loads(pickle.dumps(part))
    except Exception as error:
        raise AssertionError(f"{name} must pickle, to reach the workers: {error}") from error
    _check_frozen(copy)
    _check_limits_are_enforced(part)


def _check_frozen(part: object) -> None:
    cls = type(part)
    if not attrs.has(cls):
        return
    for field in attrs.fields(cls):
        try:
            setattr(part, field.name, getattr(part, field.name))
        except AttributeError:
            continue
        raise AssertionError(f"{cls.__name__} must be frozen: what it prepares is reused")


def _check_limits_are_enforced(options: object) -> None:
    """``option()`` only records limits. The class must enforce them, at any depth."""
    if isinstance(options, Mapping):
        options = tuple(options.values())
    if isinstance(options, tuple):
        for item in options:
            _check_limits_are_enforced(item)
    cls = type(options)
    if not attrs.has(cls):
        return
    for field in attrs.fields(cls):
        if "doc" not in field.metadata:
            continue
        for name, step in _STEP_OUTSIDE.items():
            if name in field.metadata and field.init:
                forbidden = field.metadata[name] + step
                require(
                    _refuses(options, field.alias, forbidden),
                    f"{cls.__name__}.{field.name} takes {forbidden}, which its option() forbids. "
                    "Give the class field_transformer=slipfield.check_options",
                )
        _check_limits_are_enforced(getattr(options, field.name))


def _refuses(options: Any, key: str, value: float) -> bool:
    """Whether a class refuses a value, be it by ``check_options`` or by a check of its own."""
    try:
        attrs.evolve(options, **{key: value})
    except Exception:
        return True
    return False


def check_notes(holder: object) -> None:
    """Its warnings and details, if it has them, can go into the result file."""
    warnings = capability(holder, "warnings")
    sentences = not isinstance(warnings, str) and all(isinstance(w, str) for w in warnings)
    require(sentences, "warnings must be a sequence of sentences")
    details = capability(holder, "details")
    if callable(details):  # they are worked out from a batch, later
        return
    try:
        json.dumps(dict(details), default=_plain)
    except (TypeError, ValueError) as error:
        raise AssertionError(f"details must hold only JSON values: {error}") from error


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{value!r} is not one")


def check_batching(call: Callable[[Indices], Array], count: int, what: str) -> None:
    """``call(rows)`` gives each row the same bits, however and whenever it is asked."""

    def same(rows: Indices, found: Array) -> bool:
        return np.array_equal(found, whole[rows], equal_nan=True)

    every = np.arange(count)
    whole = np.array(call(every))
    require(same(every, call(every)), f"{what} must be deterministic, but two calls differ")
    groups = [every[:1], every[-1:], every[1:4], every[::-1], every[::2]]
    require(
        all(same(rows, call(rows)) for rows in groups),
        f"{what} must give a realisation the same bits whatever its batch's size and order "
        "(a matrix product over the batch does not)",
    )
    with ThreadPoolExecutor(len(groups)) as pool:
        shared = all(map(same, groups, list(pool.map(call, groups))))
    require(shared, f"{what} must be safe in several threads, and return a new array each time")


def check_rows(function: Callable[[Array], Array], given: Array, what: str) -> None:
    """:func:`check_batching` for a function of one array, which it must leave unchanged."""

    def call(rows: Indices) -> Array:
        chosen = given[rows]
        found = function(chosen)
        require(np.array_equal(chosen, given[rows]), f"{what} must not change its argument")
        return found

    check_batching(call, len(given), what)
