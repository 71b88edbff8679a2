"""An infinite-slope solver for Slipfield: shallow slides on planes parallel to the ground."""

from slipfield import hookimpl

from slipfield_infinite_slope._solver import InfiniteSlope

__all__ = ["InfiniteSlope"]


@hookimpl
def slipfield_solvers() -> dict[str, type]:
    return {"infinite_slope": InfiniteSlope}
