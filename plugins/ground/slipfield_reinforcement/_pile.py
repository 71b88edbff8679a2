"""A row of stabilising piles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar, Literal, Self

import attrs
import numpy as np
from attrs import field

from slipfield import Array, Model, Quantity, State, Study, StudyError, check_options, option
from slipfield_reinforcement._axis import Pieces
from slipfield_reinforcement._member import Member, Shared, shared

_NARROWEST_GAP = 1e-3  # of the spacing, for a random diameter that closes it
_NOTABLE_SOCKET = 0.05  # m: less than this below the section is only rounding
_LARGEST_EXPONENT = 50.0  # keeps the force finite as the gap closes, yet beyond any pile's


@attrs.frozen(kw_only=True, field_transformer=check_options)
class Pile(Member):
    """A row of piles, which resists the slip with a horizontal force."""

    direction: Literal["horizontal", "tangent"] = field(  # type: ignore[assignment]
        default="horizontal", metadata=option("Of its force: level, or along the slip")
    )
    spacing: Quantity | None = field(
        default=None, metadata=option("Between centres, along the crest", unit="m", above=0)
    )
    diameter: Quantity | None = field(
        default=None,
        metadata=option(
            "The diameter of one pile. With it, the force is limited to what the soil can press on "
            "the pile, above the slip and below it",
            unit="m",
            above=0,
        ),
    )
    bar_capacity: Shared | None = field(
        default=None, metadata=shared("The shear strength of one pile, in place of capacity", "kN")
    )
    bar_moment_capacity: Shared | None = field(
        default=None, metadata=shared("The plastic moment of one pile, with diameter", "kN·m")
    )

    _own_limit: ClassVar[str] = "shear"
    _stands: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if not self._has("capacity", "bar_capacity", "diameter"):
            fix = "Add it in kN per metre of crest, or diameter and spacing."
            raise StudyError("this key is missing", fix, "capacity")
        self._either("capacity", "bar_capacity")
        self._needs("development_length", "capacity", "bar_capacity")
        self._needs("diameter", "spacing")
        self._needs("bar_moment_capacity", "diameter")
        self._needs("bar_capacity", "spacing")
        if self._has("spacing") and not self._has("diameter", "bar_capacity"):
            fix = "Give one pile's strength in kN as bar_capacity, or remove spacing."
            raise StudyError("capacity is already per metre of crest", fix, "spacing")
        if self.head[1] <= self.tail[1] and self._has("diameter"):
            raise StudyError("it is not above the tail", "Give the pile's top as its head.", "head")

    def prepare(self, study: Study, model: Model, name: str) -> Self:
        """The part of it that lies in the soil, if soil can pass between the piles."""
        means = model.means
        if self._has("diameter") and means[f"{name}.diameter"] >= means[f"{name}.spacing"]:
            fix = "Give a diameter in m that is less than the spacing, or a capacity for a wall."
            raise StudyError("it leaves no gap between the piles", fix, "diameter")
        return super().prepare(study, model, name)

    def limits(self, at: State) -> dict[str, Array]:
        """Also what the soil's flow, the pile's embedment and its bending strength allow.

        Each of these three allows for those before it, so of two equal ones the first governs.
        """
        limits = super().limits(at)
        if not self._has("diameter"):
            return limits
        from slipfield_ground._embedment import Pressure, force_on_pile  # it imports numba

        pieces = Pieces.of(at, self.head, self.tail)
        run, rise = np.subtract(self.head, self.tail)
        depth_per_length = rise / np.hypot(run, rise)
        sliding, stable = self._pressures(at, pieces)
        flow, _ = pieces.sums(depth_per_length * sliding)
        limits["soil flow"] = flow

        above = Pressure.on(depth_per_length * pieces.sizes, sliding)
        below = Pressure.on(depth_per_length * pieces.sizes, stable)
        slips = above.depths[pieces.piece] + depth_per_length * pieces.into
        limits["embedment"] = _unless_rounding(force_on_pile(above, below, slips, np.inf), flow)
        if self._has("bar_moment_capacity"):
            moment = self._per_metre(at, "bar_moment_capacity")
            bending = force_on_pile(above, below, slips, moment)
            limits["bending"] = _unless_rounding(bending, limits["embedment"])
        return limits

    def _pressures(self, at: State, pieces: Pieces) -> tuple[Array, Array]:
        """The greatest pressure (n or 1, k) on the row in kPa: of sliding soil, and of stable."""
        gap = np.maximum(1 - at["diameter"] / at["spacing"], _NARROWEST_GAP)
        sliding, stable = [], []
        for soil in pieces.states(at):
            cohesion, tan_phi = soil.strength()
            sliding.append(flow_pressure(cohesion, tan_phi, soil.effective_stress, gap))
            stable.append(bearing_pressure(cohesion, tan_phi, soil.effective_stress, gap))
        return np.minimum(sliding[0], sliding[-1]), np.minimum(stable[0], stable[-1])

    def doubts(self, given: Member) -> Iterator[str]:
        """Also a socket below the firm base, which adds nothing to the embedment.

        Parameters
        ----------
        given
            The same pile as the study gives it.
        """
        yield from super().doubts(given)
        lost = math.dist(self.tail, given.tail)
        if self._has("diameter") and lost > _NOTABLE_SOCKET:
            yield (
                f"its last {lost:.2g} m lies outside the section, and adds nothing to its "
                "embedment. To count a socket, draw the rock as a region."
            )

    def _own_doubts(self) -> Iterator[str]:
        if self._has("capacity") and self.spacing not in (None, 1):
            yield "capacity is per metre of crest. Give one pile's strength as bar_capacity."

    def _capacity(self, at: State) -> Array | None:
        if self._has("bar_capacity"):
            return self._per_metre(at, "bar_capacity")
        return super()._capacity(at)


def _unless_rounding(force: Array, earlier: Array) -> Array:
    """A force, or an earlier limit where it is only rounding that sets the two apart."""
    return np.where(force > (1 - 1e-9) * earlier, earlier, force)


def bearing_pressure(c: Array, tan_phi: Array, stress: Array, gap: Array) -> Array:
    """The force with which stable soil resists a pile, per metre of depth and of crest, in kPa.

    On one pile it is 9 c + 3 (Kp − Ka) σ′v over the diameter, after Broms. A row can be given no
    more than a continuous wall, which gets Rankine's passive pressure less his active.
    """
    root_kp = tan_phi + np.hypot(1, tan_phi)
    by_stress = (root_kp**2 - root_kp**-2) * stress
    on_piles = (1 - gap) * (9 * c + 3 * by_stress)
    on_wall = 2 * c * (root_kp + 1 / root_kp) + by_stress
    return np.minimum(on_piles, on_wall)


def flow_pressure(c: Array, tan_phi: Array, stress: Array, gap: Array) -> Array:
    """Ito & Matsui's (1975) force on a pile per metre of depth, over the spacing D1, in kPa.

    ``gap`` is D2 / D1, the clear share of the row. With N = tan²(45° + φ/2),

        G = √N tan φ + N − 1,    R = gap^−G,    b = (1 / gap − 1) tan(22.5° + φ/4),
        E = exp(b N tan φ),      H = 2 tan φ + 2 √N + 1 / √N,

        p = c [R (E − 1) / (N tan φ) + H (R − 1) / G − 2 (R − gap) / √N] + σ′v (R E − gap) / N.

    Both quotients have limits at φ = 0, which are their formula for clay.
    """
    from scipy.special import exprel

    root_n = tan_phi + np.hypot(1, tan_phi)
    n = root_n**2
    g = root_n * tan_phi + n - 1
    h = 2 * tan_phi + 2 * root_n + 1 / root_n
    b = (1 / gap - 1) * np.tan(np.pi / 8 + np.arctan(tan_phi) / 4)
    squeeze = -np.log(gap)
    ln_r = np.minimum(g * squeeze, _LARGEST_EXPONENT)
    ln_e = np.minimum(b * n * tan_phi, _LARGEST_EXPONENT)
    r = np.exp(ln_r)
    # exprel(x) is (exp(x) − 1) / x, which gives each quotient its limit.
    by_cohesion = r * b * exprel(ln_e) + h * squeeze * exprel(ln_r) - 2 * (r - gap) / root_n
    by_stress = (r * np.exp(ln_e) - gap) / n
    return c * by_cohesion + stress * by_stress
