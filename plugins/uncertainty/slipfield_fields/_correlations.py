"""Correlation models. Lags (..., d) are in units of θ, so each integrates to 1 along an axis."""

import numpy as np

from slipfield import Array


def markov(lags: Array) -> Array:
    """exp(-2|τ|/θ), for points τ apart. Equally correlated points lie on an ellipse."""
    return np.exp(-2 * np.sqrt(np.einsum("...i,...i", lags, lags)))


def separable_markov(lags: Array) -> Array:
    """exp(-2|τx|/θx - 2|τy|/θy - 2|τz|/θz), the product of a Markov model along each axis."""
    return np.exp(-2 * np.einsum("...i->...", np.abs(lags)))


def gaussian(lags: Array) -> Array:
    """exp(-π(τ/θ)²), whose fields are smooth."""
    return np.exp(-np.pi * np.einsum("...i,...i", lags, lags))
