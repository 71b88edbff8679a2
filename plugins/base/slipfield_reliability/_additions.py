"""Adding to a method's estimate, or to the result that it has become."""

from __future__ import annotations

from typing import TypeVar

import attrs

from slipfield import AnalysisResult, Estimate, Json
from slipfield._types import StoredArray

Found = TypeVar("Found", Estimate, AnalysisResult)


def with_warnings(found: Found, *warnings: str) -> Found:
    """A copy with more warnings after its own."""
    return attrs.evolve(found, warnings=(*found.warnings, *warnings))


def with_first_warnings(found: Found, *warnings: str) -> Found:
    """A copy with more warnings before its own, since they matter more."""
    return attrs.evolve(found, warnings=(*warnings, *found.warnings))


def with_details(found: Found, **details: Json) -> Found:
    """A copy with more details."""
    return attrs.evolve(found, details={**found.details, **details})


def with_arrays(found: Found, **arrays: StoredArray) -> Found:
    """A copy with more arrays to store."""
    return attrs.evolve(found, arrays={**found.arrays, **arrays})
