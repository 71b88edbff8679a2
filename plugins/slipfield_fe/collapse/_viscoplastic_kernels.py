"""The viscoplastic strain method (Smith & Griffiths), at a fixed reduction of strength.

The state is the stress σ₀ that the viscoplastic strain has relaxed. One iteration is

    u = K⁻¹ (f + Bᵀ W σ₀),   σ = D B u - σ₀,   σ₀ = σ₀ + Δt max(yield(σ), 0) D ∂Q/∂σ

Plane strain keeps the stress along z too, so every point has six components.
"""

from __future__ import annotations

from typing import NamedTuple

from slipfield import Array
from slipfield_fe.collapse._cholesky import Factor, solve
from slipfield_fe.collapse._continuum import (
    Elements,
    Stress,
    combine,
    elastic_stress,
    gather,
    read,
    scatter,
    weigh,
    write,
)
from slipfield_fe.collapse._lanes import (
    Lanes,
    absolute,
    by_components,
    inline,
    item,
    kernel,
    load,
    maximum,
    minimum,
    splat,
    store,
)
from slipfield_fe.collapse._mohr_coulomb import ROOT_3, compose, decompose, face_normal

_SOLID = (0, 0, 0, 0, 0, 0)


class State(NamedTuple):
    """The lanes of one worker."""

    soil: Array
    """Each element's reduced c cos φ, sin φ and sin ψ."""
    step: Array
    """Δt."""
    forces: Array
    """f + Bᵀ W σ₀."""
    relaxed: Array
    u: Array
    previous: Array
    slip: Array
    """Each element's viscoplastic slip in the latest iteration."""
    local: Array
    spare: Array


@kernel
def advance(mesh: Elements, moduli: Array, factor: Factor, state: State, changes: Array) -> None:
    """One iteration for each row of ``changes``, which gets max |Δu| / max |u|."""
    for step in range(len(changes)):
        for row in range(len(state.u)):
            store(state.previous, row, load(state.u, row))
            store(state.u, row, load(state.forces, row))
        solve(factor, state.u)
        change = size = total = splat(0)
        for row in range(len(state.u) - 1):
            u = load(state.u, row)
            change = maximum(change, absolute(u - load(state.previous, row)))
            size, total = maximum(size, absolute(u)), total + u
        store(changes, step, change / (size + 1e-30) + total * 0)  # a NaN carries through
        _relax(mesh, moduli, state)


@inline
def _relax(mesh: Elements, moduli: Array, state: State) -> None:
    for element in range(len(mesh.counts)):
        gather(mesh, element, state.u, state.local)
        bulk, shear = item(moduli, 3 * element), item(moduli, 3 * element + 1)
        first, slip = item(mesh.first, element), splat(0)
        for point in range(first, item(mesh.first, element + 1)):
            total = elastic_stress(mesh.kind, mesh, element, point, state.local, bulk, shear)
            relaxed = read(_SOLID, state.relaxed, point)
            stress = combine(_widen(total, 1 - shear / bulk), 1, relaxed, -1)
            drop, flow = _flow(stress, state, element, bulk - shear / 3, shear)
            write(combine(relaxed, 1, drop, 1), state.relaxed, point)
            weigh(_narrow(mesh.kind, drop), item(mesh.weights, point), state.spare, point - first)
            slip += flow * item(mesh.weights, point)
        store(state.slip, element, slip)
        scatter(mesh.kind, mesh, element, state.spare, state.forces)


@inline
def _flow(
    stress: Stress, state: State, element: int, bulk: float, shear: float
) -> tuple[Stress, Lanes]:
    """The stress that one step relaxes, and the step's slip. It stops at the surface's edges."""
    at = decompose(stress)
    sine, dilation = load(state.soil, 3 * element + 1), load(state.soil, 3 * element + 2)
    by_x, by_h = face_normal(at.sign, sine)
    excess = by_x * at.x + by_h * at.h + sine * at.p - load(state.soil, 3 * element)
    flow = maximum(0, excess) * load(state.step, 0)
    by_x, by_h = face_normal(at.sign, dilation)
    x, h = maximum(at.x - flow * by_x * shear, 0), maximum(at.h - flow * by_h * shear, 0)
    beyond = minimum(ROOT_3 * x - h, 0) * 0.25
    x, h = x - beyond * ROOT_3, h + beyond
    return compose(at, flow * dilation * bulk, at.x - x, at.h - h), flow


@inline
def _plane_widen(stress: Stress, twice_poisson: float) -> Stress:
    p, d, t = stress
    return p + d, p - d, p * twice_poisson, t, splat(0), splat(0)


@inline
def _plane_narrow(kind: Stress, stress: Stress) -> Stress:
    return (stress[0] + stress[1]) * 0.5, (stress[0] - stress[1]) * 0.5, stress[3]


_widen = by_components(plane=_plane_widen, solid=inline(lambda stress, twice_poisson: stress))
_narrow = by_components(plane=_plane_narrow, solid=inline(lambda kind, stress: stress))
