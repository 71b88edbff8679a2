"""The paths that the non-circular search follows: single joints, and chains of them.

A *stretch* is a part of a joint that runs from left to right, or straight down. A chain passes from
one stretch to the next where they cross, or by a straight *bridge* through the soil. There are too
many chains to try them all, so the weakest of each length are lengthened in turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from slipfield import Array, Indices
from slipfield_lem.slices import _records as r
from slipfield_lem.slices._records import Case, Terrain
from slipfield_lem.slices.search._plans import least_on_each_path
from slipfield_lem.slices.section._joints import UPRIGHT, Joints, leaning
from slipfield_lem.slices.section._terrain import Strips

# These trade time against the chance of missing a chain. On 59 generated sections with up to ten
# joints, keeping several times as many chains and seeds never lowered FS by 1.5 %.
_SINGLES_LENGTHENED, _LENGTHENED = 32, 8  # the weakest stretches, and chains of each other length
_GAIN = 0.99  # of the FS of its parts, below which a longer chain is worth keeping
_PATIENCE = 2  # lengths in a row that bring no weaker chain
_WEAKEST, _MOST_PATHS = 12, 64  # the weakest are kept, and then the weakest on each other stretch
_WEAKEST_IF_RANDOM = 48  # where the joints' strengths are random, and so their order too
_MOST_BRIDGES = 8  # the shortest, from each stretch in each direction
_STEEPEST_BRIDGE = 1.0  # rise over run: a slide does not climb more steeply between two joints
_BELOW_CRACK = 3.0  # fall over run, of the path from the foot of an upright joint that is alone


class Path(NamedTuple):
    """A floor for the search."""

    points: Array
    """(k, 2), with x rising."""
    entry: float
    """The distance along the ground at which it comes out above, or −inf."""
    exit: float
    """And below, or inf."""
    crack: float
    """The depth of the upright joint at which it starts, or zero."""


class _Link(NamedTuple):
    """A way from an upper stretch to a lower, between a distance along each."""

    upper: int
    leaves: float
    lower: int
    joins: float
    bridge: float


class _Chain(NamedTuple):
    stretches: tuple[int, ...]
    links: tuple[_Link, ...] = ()


class _Rated(NamedTuple):
    rank: tuple[float, float]
    """Its FS, and minus its length on joints. So where no chain is whole yet, as in impenetrable
    rock, the longest come first."""
    chain: _Chain
    path: Path


def with_paths(
    terrain: Terrain, strips: Strips, joints: Joints, at_means: Case, pairs: Array
) -> Terrain:
    """The terrain with the paths that are worth searching, chosen by their FS at the mean values.

    Each is tried between some of these ``pairs`` (k, 2) of distances along the ground.
    """

    def rate(paths: list[Path]) -> Array:
        return least_on_each_path(_holding(terrain, paths), at_means, pairs)

    network = _Network(terrain.joints, joints.owners, strips, terrain.near_joint)
    return _holding(terrain, network.paths(rate, joints.are_random))


def _holding(terrain: Terrain, paths: list[Path]) -> Terrain:
    """The terrain with just these paths."""
    points = np.zeros((len(paths), max((len(path.points) for path in paths), default=0), 2))
    for row, path in zip(points, paths, strict=True):
        row[: len(path.points)] = path.points
    ends = [(len(path.points), path.entry, path.exit, path.crack) for path in paths]
    return terrain._replace(paths=points, path_ends=np.array(ends, float).reshape(-1, 4))


class _Network:
    """The joints of one side, from :attr:`Terrain.joints`, and the ways between them."""

    def __init__(self, joints: Array, owners: Indices, strips: Strips, near: float) -> None:
        self._strips, self._ground, self._near = strips, strips.ground, near
        pieces = joints[:, : r.LENGTH].reshape(-1, 2, 2)
        self._stretches: list[shapely.LineString] = []
        for owner in np.unique(owners):
            merged = shapely.line_merge(shapely.multilinestrings(pieces[owners == owner]), True)
            self._stretches += list(shapely.get_parts(merged))
        outline = shapely.get_coordinates(self._ground)
        width = outline[-1, 0]
        self._far = 2 * math.hypot(width, outline[:, 1].max())
        self._soil = shapely.Polygon([*outline, (width, -near), (0, -near)]).buffer(near)
        shapely.prepare(self._soil)
        self._links_between = cache(self._find_links)

    def paths(self, rate: Callable[[list[Path]], Array], random: bool) -> list[Path]:
        """The paths worth searching, given a rough FS for each of some paths.

        More are kept if the strength of the joints is ``random``.
        """
        singles = [_Chain((number,)) for number in range(len(self._stretches))]
        seen: set[bytes] = set()
        level = self._rated(singles, rate, seen)
        ranked, most = list(level), _SINGLES_LENGTHENED
        idle = 0
        while level and idle < _PATIENCE:
            best = min(each.rank for each in ranked)
            longer = [chain for each in level[:most] for chain in self._lengthened(each.chain)]
            level, most = self._rated(longer, rate, seen), _LENGTHENED
            idle = 0 if level and level[0].rank < best else idle + 1
            ranked += level

        paths: list[Path] = []
        covered: set[int] = set()
        kept = _WEAKEST_IF_RANDOM if random else _WEAKEST
        for _, chain, path in _without_idle_links(ranked):
            if len(paths) < kept or not covered.issuperset(chain.stretches):
                paths.append(path)
                covered.update(chain.stretches)
        return paths[:_MOST_PATHS]

    def _rated(
        self, chains: list[_Chain], rate: Callable[[list[Path]], Array], seen: set[bytes]
    ) -> list[_Rated]:
        """Those of some chains whose paths have not been ``seen``, the weakest first."""
        fresh: dict[_Chain, Path] = {}
        for chain in chains:
            path = self._path(chain)
            if path is None:
                continue
            key = np.round(np.append(path.points, path.crack) / self._near).astype(int).tobytes()
            if key not in seen:
                seen.add(key)
                fresh[chain] = path
        rated = [
            _Rated((float(fs), -self._on_joints(chain)), chain, path)
            for fs, (chain, path) in zip(rate(list(fresh.values())), fresh.items(), strict=True)
        ]
        return sorted(rated, key=lambda each: each.rank)

    def _spans(self, chain: _Chain) -> list[tuple[shapely.LineString, float, float]]:
        """Each stretch of a chain, with the distances along it between which it is followed."""
        lines = [self._stretches[number] for number in chain.stretches]
        starts = [0.0, *(link.joins for link in chain.links)]
        stops = [*(link.leaves for link in chain.links), lines[-1].length]
        return list(zip(lines, starts, stops, strict=True))

    def _on_joints(self, chain: _Chain) -> float:
        """A chain's length on joints, less that of its bridges."""
        followed = sum(stop - start for _, start, stop in self._spans(chain))
        return followed - sum(link.bridge for link in chain.links)

    def _lengthened(self, chain: _Chain) -> Iterator[_Chain]:
        """The chain with one more stretch, at either end."""
        first, last = chain.stretches[0], chain.stretches[-1]
        others = [each for each in range(len(self._stretches)) if each not in chain.stretches]
        spans = self._spans(chain)
        (_, _, left_at), (_, joined_at, _) = spans[0], spans[-1]
        above = [link for other in others for link in self._links_between(other, first)]
        for link in _shortest([link for link in above if link.joins < left_at - self._near]):
            yield _Chain((link.upper, *chain.stretches), (link, *chain.links))
        below = [link for other in others for link in self._links_between(last, other)]
        for link in _shortest([link for link in below if link.leaves > joined_at + self._near]):
            yield _Chain((*chain.stretches, link.lower), (*chain.links, link))

    def _find_links(self, upper: int, lower: int) -> list[_Link]:
        """The ways from one stretch to another. No bridge is longer than both of them."""
        first, second = self._stretches[upper], self._stretches[lower]
        longest = max(first.length, second.length)
        if first.bounds[0] > second.bounds[2] or not first.dwithin(second, longest):
            return []
        links = []
        for start, end in self._bridges(first, second):
            link = _Link(
                upper, first.project(start), lower, second.project(end), start.distance(end)
            )
            follows_both = link.leaves > self._near and link.joins < second.length - self._near
            climbs = end.y - start.y > _STEEPEST_BRIDGE * (end.x - start.x) + self._near
            if not follows_both or link.bridge > longest or climbs:
                continue
            if link.bridge == 0 or self._soil.covers(shapely.LineString([start, end])):
                links.append(link)
        return list(dict.fromkeys(links))

    def _bridges(
        self, upper: shapely.LineString, lower: shapely.LineString
    ) -> Iterator[tuple[shapely.Point, shapely.Point]]:
        """Where two stretches cross, and the bridges from the end of either to the other.

        One such bridge runs straight on, and one is the shortest that does not run backwards.
        """
        for point in shapely.points(shapely.get_coordinates(upper.intersection(lower))):
            yield point, point
        for own, other, way in ((upper, lower, 1), (lower, upper, -1)):
            inner, end = shapely.get_coordinates(own)[::way][-2:]
            x = end[0] - way * self._strips.frame.hair
            ahead = shapely.box(x, -self._far, x + way * self._far, self._far)
            for region in (self._ray(inner, end), ahead):
                reached = other.intersection(region)
                if not reached.is_empty:
                    link = shapely.shortest_line(shapely.Point(end), reached)
                    here, there = shapely.points(shapely.get_coordinates(link))
                    yield (here, there) if way > 0 else (there, here)

    def _ray(self, inner: Array, end: Array) -> shapely.LineString:
        """A piece carried on beyond its end, right across the section."""
        return shapely.LineString([end, end + self._far * (end - inner) / math.dist(end, inner)])

    def _path(self, chain: _Chain) -> Path | None:
        """A chain carried on to the ground at each end, if it comes out there."""
        hair = self._strips.frame.hair
        parts = [substring(*span) for span in self._spans(chain)]
        points = shapely.get_coordinates(parts)
        gaps = np.hypot(*np.diff(points, axis=0).T)
        points = points[np.append(True, gaps > r.SLIVER * hair)]
        if len(points) < 2:
            return None
        run, rise = points[1] - points[0]
        starts_at_ground = self._ground.dwithin(shapely.Point(points[0]), self._near)
        is_crack = starts_at_ground and run <= -UPRIGHT * rise
        alone = is_crack and len(points) == 2

        entry, upward = self._to_ground(points[::-1], -math.inf)
        points, exit_ = upward[::-1], math.inf
        if not alone:
            exit_, points = self._to_ground(points, math.inf)
        crack = 0.0
        if is_crack:
            crack = points[0, 1] - points[1, 1]
            foot = np.array([points[0, 0], points[1, 1]])
            onward = [foot + self._far * np.array([1, -_BELOW_CRACK])] if alone else points[2:]
            points = np.array([foot, *onward])
        points = leaning(points, hair)
        if len(points) < 2 or entry >= exit_:
            return None
        return Path(points, entry, exit_, crack)

    def _to_ground(self, points: Array, otherwise: float) -> tuple[float, Array]:
        """How far along the ground a line's last piece comes out, and the line up to there."""
        end = shapely.Point(points[-1])
        if self._ground.dwithin(end, r.SLIVER * self._strips.frame.hair):
            along, kept = self._ground.project(end), points[:-1]
        else:
            outcrops = self._ground.intersection(self._ray(points[-2], points[-1]))
            if outcrops.is_empty:
                return otherwise, points
            nearest = shapely.shortest_line(outcrops, end).coords[0]
            along, kept = self._ground.project(shapely.Point(nearest)), points
        return float(along), np.vstack([kept, self._ground.interpolate(along).coords[0]])


def _shortest(links: list[_Link]) -> list[_Link]:
    """Those with no bridge, and the few with the shortest."""
    links = sorted(links, key=lambda link: link.bridge)
    return links[: sum(link.bridge == 0 for link in links) + _MOST_BRIDGES]


def _without_idle_links(ranked: list[_Rated]) -> list[_Rated]:
    """The chains from the weakest on, less those whose bridge or third stretch adds nothing.

    Such a chain's weakest slip keeps to a part of it, and its many like would crowd out the rest.
    """
    fs = {each.chain: each.rank[0] for each in ranked}
    kept = []
    for each in sorted(ranked, key=lambda each: each.rank):
        stretches, links = each.chain
        is_simple = len(links) < 2 and not any(link.bridge for link in links)
        parts = _Chain(stretches[1:], links[1:]), _Chain(stretches[:-1], links[:-1])
        if is_simple or fs[each.chain] < _GAIN * min(fs.get(part, math.inf) for part in parts):
            kept.append(each)
    return kept
