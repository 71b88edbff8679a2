"""Cross-correlation between random inputs: the matrix, its factor, and Nataf's transform."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from slipfield._contracts.protocols import Distribution
from slipfield._errors import StudyError, errors_under, suggest
from slipfield._studies.declarations import spelling
from slipfield._studies.inputs import Input
from slipfield._studies.study import CrossCorrelation, Random, Study
from slipfield._types import Array

MOST_CORRELATED = 1_000
"""How many inputs may be correlated. Their matrix is dense, and is factorised for each problem."""
_ROUNDING = 1e-10
"""An eigenvalue or a pivot smaller than this is taken as a rounded zero."""
_NODES = 96
"""Of the Gauss-Hermite rule. It is a judgement: ample for skewed distributions, and still quick."""
_FURTHEST = 12
"""Standard normals beyond this carry no weight, and some distributions overflow there."""
_OTHER_FRICTION = {"tan_phi": "friction_angle", "friction_angle": "tan_phi"}


class Correlated(NamedTuple):
    """The inputs that are correlated, in the study's order."""

    names: list[str]
    matrix: Array
    """The correlation matrix of their underlying normals."""


def with_input_names(study: Study, given: Mapping[str, Input]) -> Study:
    """The study with each name in its correlations as the input itself has it."""
    if not study.correlations:
        return study
    names = {item.key: name for name, item in given.items()}  # a whole key will do for a name
    names |= {name: name for name in given}
    entries = []
    for index, entry in enumerate(study.correlations):
        key = f"correlations.{index}.between"
        first, second = (_input_name(written, names, entry, key) for written in entry.between)
        entries.append(attrs.evolve(entry, between=(first, second)))
    return attrs.evolve(study, correlations=tuple(entries))


def _input_name(written: str, names: Mapping[str, str], entry: CrossCorrelation, key: str) -> str:
    """The input that a correlation means. A name that means none is returned as it is."""
    if written in names:
        return names[written]
    material, _, quantity = written.rpartition(".")
    other_friction = names.get(f"{material}.{_OTHER_FRICTION.get(quantity)}")
    if other_friction is None:
        spelt = spelling(written, names)
        return written if spelt is None else names[spelt]
    if entry.space == "physical":
        raise StudyError(
            f"the study gives {other_friction}, whose values correlate otherwise than {written}",
            f'Name {other_friction}, or use space = "normal".',
            key,
        )
    return other_friction  # φ and tan φ rise together, so they have the same underlying normal


def correlation_matrix(study: Study, given: Mapping[str, Input]) -> Correlated:
    """The correlated inputs and their matrix. Correlations that cannot all hold are refused."""
    random = random_quantities(given)
    pairs: dict[frozenset[str], float] = {}
    for index, entry in enumerate(study.correlations):
        key = f"correlations.{index}.between"
        for name in entry.between:
            if name not in random:
                problem = "is not random" if name in given else "is not an input of the study"
                raise StudyError(f"{name!r} {problem}", suggest(name, random), key)
        pair = frozenset(entry.between)
        if len(pair) == 1:
            raise StudyError("both names are the same", "Give each pair of inputs once.", key)
        if pair in pairs:
            raise StudyError("this pair is given twice", "Give each pair of inputs once.", key)
        with errors_under(f"correlations.{index}.rho"):
            pairs[pair] = _between_normals(entry, random)

    involved = frozenset().union(*pairs)
    names = [name for name in random if name in involved]
    if len(names) > MOST_CORRELATED:
        problem = f"it joins {len(names):,} inputs"
        raise StudyError(problem, f"The limit is {MOST_CORRELATED:,}.", "correlations")
    position = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (first, second), rho in pairs.items():
        i, j = position[first], position[second]
        matrix[i, j] = matrix[j, i] = rho
    _check_possible(study, names, matrix)
    return Correlated(names, matrix)


def random_quantities(given: Mapping[str, Input]) -> dict[str, Random]:
    """What the study says of each input that is random, by name."""
    quantities = {name: item.quantity for name, item in given.items()}
    return {name: each for name, each in quantities.items() if isinstance(each, Random)}


def _between_normals(entry: CrossCorrelation, random: Mapping[str, Random]) -> float:
    if entry.space == "normal":
        return entry.rho
    first, second = entry.between
    return nataf(random[first].distribution, random[second].distribution, entry.rho)


def _check_possible(study: Study, names: list[str], matrix: Array) -> None:
    if len(names) < 3:  # any one coefficient is possible
        return
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues[0] >= -_ROUNDING:
        return
    # The inputs in the combination whose variance would be negative.
    weights = zip(names, eigenvectors[:, 0], strict=True)
    culprits = {name for name, weight in weights if abs(weight) > 1e-6}
    entries = [
        f"{entry.between[0]} with {entry.between[1]} ({entry.rho:g})"
        for entry in study.correlations
        if culprits.issuperset(entry.between)
    ]
    raise StudyError(
        f"these cannot all hold at once: {'; '.join(entries[:10])}",
        "The matrix is not positive semi-definite, and a pair left out counts as zero. "
        "Weaken them, or give the missing pairs.",
        "correlations",
    )


def lower_factor(matrix: Array) -> Array:
    """Cholesky's L with L Lᵀ = matrix.

    NumPy's refuses a correlation of ±1. Here an input that is fixed by earlier ones gets a column
    of zeros.
    """
    lower = np.zeros_like(matrix)
    for j in range(len(matrix)):
        explained = (lower[j:, :j] * lower[j, :j]).sum(axis=1)
        remainder = matrix[j:, j] - explained
        if remainder[0] > _ROUNDING:
            lower[j:, j] = remainder / math.sqrt(remainder[0])
    return lower


def nataf(first: Distribution, second: Distribution, rho: float) -> float:
    """The correlation of the underlying normals that gives the values a correlation of ``rho``.

    The values' correlation is a Gauss-Hermite sum, and rises with that of the normals.
    """
    from scipy.optimize import brentq

    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    near = abs(nodes) < _FURTHEST
    z = nodes[near]
    weights = weights[near] / weights.sum()

    def standardised(distribution: Distribution, normals: Array) -> Array:
        values = distribution.from_normal(z)
        mean = weights @ values
        std = math.sqrt(weights @ (values - mean) ** 2)
        if not std > 1e-12 * abs(mean):
            raise StudyError("one of the two does not vary", 'Use space = "normal".')
        return (distribution.from_normal(np.clip(normals, -_FURTHEST, _FURTHEST)) - mean) / std

    def of_values(of_normals: float) -> float:
        # z₂ = ρ z₁ + √(1 - ρ²) w, with z₁ down the rows and an independent w across them.
        partner = of_normals * z[:, None] + math.sqrt(1 - of_normals**2) * z
        return float(weights * standardised(first, z) @ standardised(second, partner) @ weights)

    least, most = of_values(-1.0), of_values(1.0)
    if not least - 1e-9 <= rho <= most + 1e-9:
        raise StudyError(
            f"these two distributions cannot have a correlation of {rho:g}",
            f"The attainable range is {least:.4g} to {most:.4g}.",
        )
    at_an_end = not least + 1e-12 < rho < most - 1e-12
    if rho == 0 or at_an_end:
        return float(np.sign(rho))
    return float(brentq(lambda of_normals: of_values(of_normals) - rho, -1, 1, xtol=1e-13))
