"""Marking the cells that a slide passes through with its FS, where that is their least so far."""

from __future__ import annotations

from typing import TypeAlias

from slipfield import Array, Indices
from slipfield_columns import _records as r
from slipfield_columns._records import Rules, Site, Soil, Work
from slipfield_columns.kernels._levels import clip
from slipfield_columns.kernels._outline import BULGE, depth_under
from slipfield_columns.kernels._trials import appraise
from slipfield_kernels._roles import entry, helper

Canvas: TypeAlias = tuple[Array, Indices, int]
"""The least FS at some nodes, the trial that has it, and the stride between those nodes."""


@entry
def paint_trials(
    site: Site,
    soil: Soil,
    rules: Rules,
    trials: Array,
    first: int,
    canvas: Canvas,
    work: Work,
) -> None:
    """Paint each trial that keeps to the limits. They are numbered from ``first``."""
    for k in range(len(trials)):
        fs, allowed = appraise(site, soil, rules, trials[k], work)
        if allowed and fs < r.UNDRIVEN:
            _paint(site, work, fs, first + k, canvas)


@entry
def paint_slide(site: Site, work: Work, fs: float, canvas: Canvas) -> None:
    """Paint the slide that was cut last."""
    _paint(site, work, fs, 0, canvas)


@helper
def _paint(site: Site, work: Work, fs: float, number: int, canvas: Canvas) -> None:
    least, owners, stride = canvas
    shape, measures = work.shape, work.measures
    east, north = shape[r.EAST], shape[r.NORTH]

    # The middle and the half-sides of the box round the slide: in its own axes, and in the grid's.
    margin = BULGE * (measures[r.FRONT] - measures[r.BACK])
    s_mid = (measures[r.BACK] + measures[r.FRONT]) / 2
    t_mid = (measures[r.LEFT] + measures[r.RIGHT]) / 2
    s_reach = measures[r.FRONT] - s_mid + margin
    t_reach = measures[r.RIGHT] - t_mid + margin
    x = shape[r.CENTRE_X] + s_mid * east - t_mid * north - site.left
    z = shape[r.CENTRE_Z] + s_mid * north + t_mid * east
    half_x, half_z = 0.5 / site.per_x, 0.5 / site.per_z
    x_reach = s_reach * abs(east) + t_reach * abs(north) + half_x
    z_reach = s_reach * abs(north) + t_reach * abs(east) + half_z

    dx, dz = stride / site.per_x, stride / site.per_z
    rows, columns = least.shape
    first_row, past_rows = _nodes_within(z, z_reach, dz, rows)
    first_column, past_columns = _nodes_within(x, x_reach, dx, columns)
    for j in range(first_row, past_rows):
        for i in range(first_column, past_columns):
            if least[j, i] <= fs:
                continue
            # A slide passes through a node's cell if it takes the part that is nearest its middle.
            nearest_x = site.left + clip(x, i * dx - half_x, i * dx + half_x)
            nearest_z = clip(z, j * dz - half_z, j * dz + half_z)
            if depth_under(site, shape, measures, nearest_x, nearest_z) > 0:
                least[j, i], owners[j, i] = fs, number


@helper
def _nodes_within(middle: float, reach: float, spacing: float, count: int) -> tuple[int, int]:
    """The range of those of so many even nodes that may be within reach of a place."""
    first = clip((middle - reach) / spacing, 0, count)
    past_last = clip((middle + reach) / spacing + 1, 0, count)
    return int(first), int(past_last)
