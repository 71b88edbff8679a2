"""Douglas-Rachford splitting between equilibrium and the reduced yield surfaces.

The state z = s + n holds an allowed stress s = P_F(z) and, along the yield surface's normal, the
collapse mechanism's strain n. One iteration, with gain g and relaxation α, is

    v = K⁻¹ (f - Bᵀ W (s - g n))            so that s - g n + D B v is in equilibrium
    z = s + (1 - α) g n + α D B v
    F = one Newton step toward ‖z - P_F(z)‖ = T,  T = g T

At a fixed point n = D B v and s is in equilibrium, so F is the factor of safety whatever T is. The
gain steers the penalty ‖n‖² / dissipation, the mechanism's size relative to the strength.
"""

from __future__ import annotations

from typing import NamedTuple

from slipfield import Array
from slipfield_fe.collapse._cholesky import Factor, solve
from slipfield_fe.collapse._continuum import (
    Elements,
    combine,
    elastic_stress,
    gather,
    read,
    scatter,
    squared_norm,
    weigh,
    write,
)
from slipfield_fe.collapse._lanes import (
    Lanes,
    if_greater,
    inline,
    item,
    kernel,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from slipfield_fe.collapse._mohr_coulomb import Strength, davis, project, reduce

RELAXATION = 1.8
LEAST_FS, GREATEST_FS = 1e-3, 1e3
FACTOR, TARGET, NORM, GAIN, EXCESS = range(5)
"""The rows of :attr:`State.control`: F, T, ‖n‖, g, and what :func:`prove` found."""

_LARGEST_STEP = 0.1


class State(NamedTuple):
    """The lanes of one worker."""

    soil: Array
    """c, tan φ and tan ψ of each element."""
    associated: bool
    forces: Array
    z: Array
    v: Array
    trial: Array
    """s - g n of the latest iteration, kept only for :func:`prove`."""
    control: Array
    local: Array
    """Room for one element's values."""


@kernel
def advance(
    mesh: Elements, moduli: Array, factor: Factor, state: State, penalties: Array, history: Array
) -> None:
    """One iteration for each row of ``penalties``, with F after each in ``history``."""
    for step in range(len(penalties)):
        for row in range(len(state.v)):
            store(state.v, row, load(state.forces, row))
        _reflect(mesh, moduli, state, len(state.trial) > 0 and step == len(penalties) - 1)
        solve(factor, state.v)
        squared, dissipation = _update(mesh, moduli, state)
        _steer(state.control, squared, dissipation, load(penalties, step))
        store(history, step, load(state.control, FACTOR))


@inline
def _strength(state: State, element: int, inverse: Lanes) -> Strength:
    tan_phi = load(state.soil, 3 * element + 1)
    if not state.associated:
        inverse = davis(tan_phi, load(state.soil, 3 * element + 2), inverse)
    return reduce(load(state.soil, 3 * element), tan_phi, inverse)


@inline
def _reflect(mesh: Elements, moduli: Array, state: State, keep: bool) -> None:
    """Subtract Bᵀ W (s - g n) from v, and leave s + (1 - α) g n in z."""
    inverse, gain = 1 / load(state.control, FACTOR), load(state.control, GAIN)
    kept = gain * (1 - RELAXATION)
    for element in range(len(mesh.counts)):
        strength, first = _strength(state, element, inverse), item(mesh.first, element)
        for point in range(first, item(mesh.first, element + 1)):
            z = read(mesh.kind, state.z, point)
            s = project(z, strength, item(moduli, 3 * element + 2))[0]
            write(combine(z, kept, s, 1 - kept), state.z, point)
            trial = combine(z, 0 - gain, s, 1 + gain)
            weigh(trial, -item(mesh.weights, point), state.local, point - first)
            if keep:
                write(trial, state.trial, point)
        scatter(mesh.kind, mesh, element, state.local, state.v)


@inline
def _update(mesh: Elements, moduli: Array, state: State) -> tuple[Lanes, Lanes]:
    """Add α D B v to z. Returns ‖n‖² and the dissipation Σ λ r cos² φ = ‖n‖ d‖n‖ / d ln F."""
    inverse = 1 / load(state.control, FACTOR)
    squared = dissipation = splat(0)
    for element in range(len(mesh.counts)):
        gather(mesh, element, state.v, state.local)
        strength = _strength(state, element, inverse)
        bulk, shear = item(moduli, 3 * element), item(moduli, 3 * element + 1)
        k = item(moduli, 3 * element + 2)
        size = work = splat(0)
        for point in range(item(mesh.first, element), item(mesh.first, element + 1)):
            change = elastic_stress(mesh.kind, mesh, element, point, state.local, bulk, shear)
            z = combine(read(mesh.kind, state.z, point), 1, change, RELAXATION)
            write(z, state.z, point)
            s, multiplier, _, radius = project(z, strength, k)
            size += squared_norm(combine(z, 1, s, -1), 1 / k) * item(mesh.weights, point)
            work += multiplier * radius * item(mesh.weights, point)
        squared += size * (1 / shear)
        dissipation += work * strength.cosine * strength.cosine * (1 / shear)
    return squared, dissipation


@inline
def _steer(control: Array, squared: Lanes, dissipation: Lanes, penalty: Lanes) -> None:
    """Move F toward ‖n‖ = T and, once it is near, T toward the wanted penalty."""
    norm, target = sqrt(squared), load(control, TARGET)
    step = if_greater(norm, 0, (target - norm) * norm / (dissipation + 1e-30), _LARGEST_STEP)
    step = maximum(-_LARGEST_STEP, minimum(_LARGEST_STEP, step))
    factor = maximum(LEAST_FS, minimum(GREATEST_FS, load(control, FACTOR) * (1 + step)))
    gain = maximum(0.9, minimum(1.1, sqrt(sqrt(penalty * dissipation / (squared + 1e-30)))))
    gain = if_greater(norm, 2 * target, 1, if_greater(norm, 0.5 * target, gain, 1))
    store(control, FACTOR, factor)
    store(control, TARGET, target * gain)
    store(control, NORM, norm)
    store(control, GAIN, gain)


@kernel
def prove(mesh: Elements, moduli: Array, state: State, limit: float) -> None:
    """How far the latest equilibrium stress lies outside the yield surfaces reduced by ``limit``.

    Zero proves, by the lower bound theorem, that FS is at least ``limit``.
    """
    excess, inverse = splat(0), splat(1 / limit)
    for element in range(len(mesh.counts)):
        gather(mesh, element, state.v, state.local)
        strength = _strength(state, element, inverse)
        bulk, shear = item(moduli, 3 * element), item(moduli, 3 * element + 1)
        for point in range(item(mesh.first, element), item(mesh.first, element + 1)):
            change = elastic_stress(mesh.kind, mesh, element, point, state.local, bulk, shear)
            stress = combine(read(mesh.kind, state.trial, point), 1, change, 1)
            excess += project(stress, strength, 1.0)[1]
    store(state.control, EXCESS, excess)


@kernel
def measure_slip(mesh: Elements, moduli: Array, state: State, slip: Array) -> None:
    """Each element's slip ∫ λ cos φ, and the same times the normal stress on the slip plane.

    These are the dissipation's derivatives by the reduced c and tan φ.
    """
    inverse = 1 / load(state.control, FACTOR)
    for element in range(len(mesh.counts)):
        strength = _strength(state, element, inverse)
        total = pressed = splat(0)
        for point in range(item(mesh.first, element), item(mesh.first, element + 1)):
            z = read(mesh.kind, state.z, point)
            _, multiplier, centre, radius = project(z, strength, item(moduli, 3 * element + 2))
            share = multiplier * strength.cosine * item(mesh.weights, point)
            total, pressed = total + share, pressed - share * (centre + radius * strength.sine)
        store(slip, 2 * element, total / item(moduli, 3 * element + 1))
        store(slip, 2 * element + 1, pressed / item(moduli, 3 * element + 1))
