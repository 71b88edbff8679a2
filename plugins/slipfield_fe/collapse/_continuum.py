"""Strains from displacements and forces from stresses, one element at a time.

A stress is a tuple of lanes, tension positive. In plane strain it is (p, d, t): the in-plane mean,
half the difference xx - yy, and the shear. In 3-D it is (xx, yy, zz, xy, yz, zx).
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from slipfield import Array, Indices
from slipfield_fe.collapse._lanes import (
    Lanes,
    accumulate,
    by_components,
    inline,
    item,
    load,
    splat,
    store,
)

Stress: TypeAlias = tuple[Lanes, ...]


class Elements(NamedTuple):
    """A mesh as the kernels read it."""

    kind: tuple[int, ...]
    """Three zeros in plane strain and six in 3-D. Its type selects the code."""
    first: Indices
    """Element e has the integration points ``first[e]`` to ``first[e + 1]``."""
    counts: Indices
    """How many nodes each element has."""
    unknowns: Indices
    gradients: Array
    weights: Array


@inline
def gather(mesh: Elements, element: int, x: Array, local: Array) -> None:
    """Copy an element's displacements to ``local``."""
    at = element * mesh.unknowns.shape[1]
    for i in range(item(mesh.counts, element) * (2 if len(mesh.kind) == 3 else 3)):
        store(local, i, load(x, item(mesh.unknowns, at + i)))


@inline
def _plane_stress(
    kind: Stress, mesh: Elements, element: int, point: int, local: Array, bulk: float, shear: float
) -> Stress:
    g, at = mesh.gradients, point * mesh.unknowns.shape[1]
    xx = yy = xy = yx = splat(0)
    for i in range(0, 2 * item(mesh.counts, element), 2):
        u, v, dx, dy = load(local, i), load(local, i + 1), item(g, at + i), item(g, at + i + 1)
        xx, yy, xy, yx = xx + u * dx, yy + v * dy, xy + u * dy, yx + v * dx
    return (xx + yy) * bulk, (xx - yy) * shear, (xy + yx) * shear


@inline
def _solid_stress(
    kind: Stress, mesh: Elements, element: int, point: int, local: Array, bulk: float, shear: float
) -> Stress:
    g, at = mesh.gradients, point * mesh.unknowns.shape[1]
    xx = yy = zz = xy = yx = yz = zy = zx = xz = splat(0)
    for i in range(0, 3 * item(mesh.counts, element), 3):
        u, v, w = load(local, i), load(local, i + 1), load(local, i + 2)
        dx, dy, dz = item(g, at + i), item(g, at + i + 1), item(g, at + i + 2)
        xx, xy, xz = xx + u * dx, xy + u * dy, xz + u * dz
        yx, yy, yz = yx + v * dx, yy + v * dy, yz + v * dz
        zx, zy, zz = zx + w * dx, zy + w * dy, zz + w * dz
    lame, twice = (xx + yy + zz) * (bulk - shear), splat(shear) * 2
    normal = (lame + xx * twice, lame + yy * twice, lame + zz * twice)
    return normal + ((xy + yx) * shear, (yz + zy) * shear, (zx + xz) * shear)  # noqa: RUF005


elastic_stress = by_components(plane=_plane_stress, solid=_solid_stress)
"""D B u at a point, from the gathered u. ``bulk`` is the plane-strain bulk modulus, λ + G."""


@inline
def _plane_weigh(stress: Stress, weight: float, local: Array, slot: int) -> None:
    p, d, t = stress
    write(((p + d) * weight, (p - d) * weight, t * weight), local, slot)


@inline
def _solid_weigh(stress: Stress, weight: float, local: Array, slot: int) -> None:
    write(combine(stress, weight, stress, 0), local, slot)


weigh = by_components(plane=_plane_weigh, solid=_solid_weigh)
"""Put a point's stress times its weight in ``local``, ready for :func:`scatter`."""


@inline
def _plane_scatter(kind: Stress, mesh: Elements, element: int, local: Array, x: Array) -> None:
    g, width, first = mesh.gradients, mesh.unknowns.shape[1], item(mesh.first, element)
    for i in range(0, 2 * item(mesh.counts, element), 2):
        u = v = splat(0)
        for slot in range(item(mesh.first, element + 1) - first):
            xx, yy, xy = read(kind, local, slot)
            dx, dy = item(g, (first + slot) * width + i), item(g, (first + slot) * width + i + 1)
            u, v = u + xx * dx + xy * dy, v + xy * dx + yy * dy
        accumulate(x, item(mesh.unknowns, element * width + i), u)
        accumulate(x, item(mesh.unknowns, element * width + i + 1), v)


@inline
def _solid_scatter(kind: Stress, mesh: Elements, element: int, local: Array, x: Array) -> None:
    g, width, first = mesh.gradients, mesh.unknowns.shape[1], item(mesh.first, element)
    for i in range(0, 3 * item(mesh.counts, element), 3):
        u = v = w = splat(0)
        for slot in range(item(mesh.first, element + 1) - first):
            xx, yy, zz, xy, yz, zx = read(kind, local, slot)
            at = (first + slot) * width + i
            dx, dy, dz = item(g, at), item(g, at + 1), item(g, at + 2)
            u += xx * dx + xy * dy + zx * dz
            v += xy * dx + yy * dy + yz * dz
            w += zx * dx + yz * dy + zz * dz
        accumulate(x, item(mesh.unknowns, element * width + i), u)
        accumulate(x, item(mesh.unknowns, element * width + i + 1), v)
        accumulate(x, item(mesh.unknowns, element * width + i + 2), w)


scatter = by_components(plane=_plane_scatter, solid=_solid_scatter)
"""Add an element's forces Bᵀ W σ to x."""


@inline
def _plane_read(kind: Stress, array: Array, point: int) -> Stress:
    return load(array, 3 * point), load(array, 3 * point + 1), load(array, 3 * point + 2)


@inline
def _solid_read(kind: Stress, array: Array, point: int) -> Stress:
    return _plane_read(kind, array, 2 * point) + _plane_read(kind, array, 2 * point + 1)


read = by_components(plane=_plane_read, solid=_solid_read)
"""A point's stress from an array (points, components, LANES)."""


@inline
def _plane_write(stress: Stress, array: Array, point: int) -> None:
    store(array, 3 * point, stress[0])
    store(array, 3 * point + 1, stress[1])
    store(array, 3 * point + 2, stress[2])


@inline
def _solid_write(stress: Stress, array: Array, point: int) -> None:
    _plane_write(stress[:3], array, 2 * point)
    _plane_write(stress[3:], array, 2 * point + 1)


write = by_components(plane=_plane_write, solid=_solid_write)


@inline
def _plane_combine(s: Stress, a: Lanes, t: Stress, b: Lanes) -> Stress:
    return s[0] * a + t[0] * b, s[1] * a + t[1] * b, s[2] * a + t[2] * b


@inline
def _solid_combine(s: Stress, a: Lanes, t: Stress, b: Lanes) -> Stress:
    return _plane_combine(s[:3], a, t[:3], b) + _plane_combine(s[3:], a, t[3:], b)


combine = by_components(plane=_plane_combine, solid=_solid_combine)
"""a s + b t."""


@inline
def _plane_norm(stress: Stress, softness: float) -> Lanes:
    p, d, t = stress
    return p * p * softness + d * d + t * t


@inline
def _solid_norm(stress: Stress, softness: float) -> Lanes:
    xx, yy, zz, xy, yz, zx = stress
    p = (xx + yy + zz) * (1 / 3)
    x, y, z = xx - p, yy - p, zz - p
    return p * p * softness + (x * x + y * y + z * z) * 0.5 + xy * xy + yz * yz + zx * zx


squared_norm = by_components(plane=_plane_norm, solid=_solid_norm)
"""p² / k + J₂, with ``softness`` = 1 / k."""
