"""The wedge between the planes of a first-order model: its probability, and a sample of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slipfield import Array, Indices
from slipfield_methods._normal_tables import SobolSequences
from slipfield_methods.design_points._search import nearest_beyond
from slipfield_methods.observations._linearised import Linearised
from slipfield_reliability._hlrf import Plane

_LINES = 2**14  # a power of two, as Sobol points need. They take a few milliseconds.


def _probability_beyond_all(planes: Sequence[Plane]) -> float:
    """The probability of the region that lies beyond every plane.

    It is exact along lines at right angles to the first plane. They pass through Sobol points,
    which are centred on the region's nearest point and weighted for that.
    """
    from scipy.special import ndtr

    nearest, _ = nearest_beyond(list(planes), 1.0)
    if not len(nearest):
        return 0.0
    alphas = np.array([plane.alpha for plane in planes])
    betas = np.array([plane.beta for plane in planes])
    direction = alphas[0]
    cosines = alphas @ direction

    # Axes at right angles to the lines, which span what is left of the other planes' normals.
    _, _, axes = np.linalg.svd(alphas - np.outer(cosines, direction), full_matrices=False)
    axes = axes[: max(len(planes) - 1, 1)]
    axes = axes - np.outer(axes @ direction, direction)
    centre = axes @ nearest
    offsets = SobolSequences(0, len(axes))(0, _LINES)
    weights = np.exp(-offsets @ centre - centre @ centre / 2)

    shortfalls = betas - (offsets + centre) @ axes @ alphas.T
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = shortfalls / np.where(cosines, cosines, 1e-300)  # (line, plane)
    enters = np.where(cosines >= 0, crossings, -np.inf).max(axis=1)
    leaves = np.where(cosines < 0, crossings, np.inf).min(axis=1)
    by_line = np.maximum(ndtr(-enters) - ndtr(-leaves), 0)
    return min(float(weights @ by_line) / _LINES, 1.0)


def probability_of(model: Linearised | None) -> float:
    """The probability of a model's event, times the likelihood of its ``at_limit``."""
    if model is None:
        return 0.0
    if not model.bounds:
        return model.likelihood
    return model.likelihood * _probability_beyond_all(model.bounds)


def sample_of(model: Linearised, columns: Indices) -> tuple[Array, Array]:
    """Some columns (n, m) of realisations of a model's event, and their weights (n,).

    Only the directions that reach those columns or the planes are drawn, however large a field is.
    """
    dimension = len(model.centre)
    if not len(columns):
        return np.empty((0, 0)), np.empty(0)
    own_axes = np.zeros((len(columns), dimension))
    own_axes[np.arange(len(columns)), columns] = 1
    to_columns = model.update.narrowed(own_axes)
    alphas = np.reshape([plane.alpha for plane in model.bounds], (-1, dimension))
    basis, _ = np.linalg.qr(np.vstack([alphas, to_columns]).T)
    nearest = nearest_beyond(list(model.bounds), 1.0)[0] if model.bounds else np.zeros(dimension)
    centre = nearest @ basis
    offsets = SobolSequences(0, len(centre))(0, _LINES)
    points = centre + offsets
    betas = [plane.beta for plane in model.bounds]
    beyond = (points @ (alphas @ basis).T > betas).all(axis=1)
    normals = model.update.mean[columns] + points @ (to_columns @ basis).T
    return normals, beyond * np.exp(-offsets @ centre)
