"""The 19,096 slopes of Table 2 of Kavvadas et al., worked as arrays.

Each slope is drained.toml with other numbers. The rules, the distributions and the wedge are the
ones that study uses; only the loop over slopes is written here, so that they are solved together.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.optimize.elementwise import find_root

import slipfield
from slipfield import Array
from slipfield_lem import planar_factor_of_safety

STUDY = Path(__file__).with_name("drained.toml")
UNIT_WEIGHT = 21.0


class Slopes(NamedTuple):
    """Heights (m), mean c′ (kPa), mean φ′ (°) and F/γH², each (n,)."""

    height: Array
    cohesion: Array
    friction_angle: Array
    support: Array

    def select(self, chosen: Any) -> Slopes:
        """The slopes at an index or a mask."""
        return Slopes(*(column[chosen] for column in self))

    @property
    def force(self) -> Array:
        """In kN/m."""
        return self.support * UNIT_WEIGHT * self.height**2


def table_2() -> Slopes:
    """Every combination of the paper's ranges."""
    ranges = [(5, 40, 8), (0, 150, 31), (20, 40, 11), (0, 0.15, 7)]
    grid = np.meshgrid(*(np.linspace(*axis) for axis in ranges), indexing="ij")
    return Slopes(*(axis.ravel() for axis in grid))


def face_angles(slopes: Slopes) -> Array:
    """The face angle (n,) that just satisfies the code, or NaN if a vertical face does."""
    problem = slipfield.Problem(slipfield.load(STUDY))
    code: Any = problem.analysis.method
    check = attrs.evolve(code, solve_for=None, reliability=None).run(problem).details
    factors, required = check["factors"], check["required_fs"]
    cautious = {n: check["characteristic_values"][n] / problem.means[n] for n in problem.means}
    cohesion = slopes.cohesion * cautious["soil.cohesion"] / factors["cohesion"]
    friction_angle = slopes.friction_angle * cautious["soil.friction_angle"]
    tan_phi = np.tan(np.radians(friction_angle)) / factors["tan_phi"]

    def excess(angle: Array, height: Array, c: Array, mu: Array, force: Array) -> Array:
        soil = {"unit_weight": UNIT_WEIGHT, "cohesion": c, "tan_phi": mu}
        fs = planar_factor_of_safety(height=height, face_angle=angle, force=force, **soil)
        return required / fs - 1

    found = find_root(excess, (1.0, 90.0), args=(slopes.height, cohesion, tan_phi, slopes.force))
    return np.where(found.success, found.x, np.nan)


def probabilities(slopes: Slopes, angles: Array, samples: int) -> Array:
    """Each slope's pf (n,) from its own samples, with the critical plane of every sample."""
    problem = slipfield.Problem(slipfield.load(STUDY))
    inputs = {item.name: item for item in problem.inputs}
    generator = np.random.default_rng(problem.study.seed)

    def draw(name: str, means: Array) -> Array:
        """With a fixed cov and a bound at zero, the distribution scales with its mean."""
        normals = generator.standard_normal((len(means), samples))
        return inputs[name].distribution.from_normal(normals) * (means / inputs[name].mean)[:, None]

    pf, step = np.empty(len(angles)), max(1, 10_000 // samples)
    for start in range(0, len(angles), step):
        rows = slice(start, start + step)
        some = slopes.select(rows)
        fs = planar_factor_of_safety(
            height=some.height[:, None],
            face_angle=angles[rows, None],
            unit_weight=UNIT_WEIGHT,
            cohesion=draw("soil.cohesion", some.cohesion),
            tan_phi=np.tan(np.radians(draw("soil.friction_angle", some.friction_angle))),
            force=some.force[:, None],
        )
        pf[rows] = np.mean(~(fs >= 1), axis=1)
    return pf


def marginal_slopes(samples: int, every: int = 1) -> tuple[Slopes, Array, Array]:
    """The slopes that can be made to just satisfy the code, their face angles and their pf."""
    slopes = table_2()
    angles = face_angles(slopes)
    chosen = np.flatnonzero(np.isfinite(angles))[::every]
    slopes, angles = slopes.select(chosen), angles[chosen]
    return slopes, angles, probabilities(slopes, angles, samples)


def statistics(slopes: Slopes, pf: Array) -> dict[str, Any]:
    """The figures that the paper reports, and the line of its Eq. 8."""
    strength = slopes.cohesion / (UNIT_WEIGHT * slopes.height)
    parameters = (np.tan(np.radians(slopes.friction_angle)), strength, slopes.support)
    gradient, intercept = np.polyfit(abscissa(slopes), pf, 1)
    return {
        "marginal": len(pf),
        "largest_pf": float(pf.max()),
        "share_above_5_percent": float(np.mean(pf > 0.05)),
        "correlations": [float(np.corrcoef(pf, parameter)[0, 1]) for parameter in parameters],
        "intercept": float(intercept),
        "gradient": float(gradient),
    }


def abscissa(slopes: Slopes) -> Array:
    """The variable of Eq. 8, (1 - F/γH²) c′/γH."""
    return (1 - slopes.support) * slopes.cohesion / (UNIT_WEIGHT * slopes.height)
