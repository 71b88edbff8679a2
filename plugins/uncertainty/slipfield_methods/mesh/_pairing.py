"""The same realisation on two meshes: from one problem's standard normals to a finer one's.

The finer normals are U Vᵀ u + (I - U Uᵀ) ξ, where u are the coarse ones, ξ are fresh, and U and V
have orthonormal columns. So they are standard normals whatever U and V are, and the finer field is
drawn exactly as in a run of its own. U and V only decide how alike the two fields are. V spans the
coarse field's largest modes, and U is the rotation that best reproduces them on the finer cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slipfield import Array, Indices, Problem, RandomInput
from slipfield_methods._problems import field_cells
from slipfield_reliability._inputs import correlated_groups
from slipfield_reliability._streams import Stream

# Bounds on the time of the factorisations, and on the memory of U, which is about 50 MB.
_MOST_MODES, _MOST_NUMBERS = 1024, 6_000_000
_MODES_AT_ONCE = 64


class _Modes(NamedTuple):
    """Vᵀ (r, k) and Uᵀ (r, k′)."""

    coarse: Array
    fine: Array


class Pairing:
    """Gives the finer normals for coarse ones. It needs only a field's map and its transpose."""

    def __init__(self, coarse: Problem, fine: Problem) -> None:
        self._inputs: list[tuple[slice, slice, _Modes]] = []
        """Each input's columns in the two problems, and its modes."""
        finer_inputs = {item.name: item for item in fine.inputs}
        # Correlated inputs share their normals, and so U and V.
        for members in correlated_groups(coarse):
            pairs = [(own, finer_inputs[own.name]) for own in members if own.name in finer_inputs]
            if not pairs:
                continue
            modes = _Modes(np.ones((1, 1)), np.ones((1, 1)))
            if members[0].field is not None:
                modes = _modes_of_fields(coarse, fine, pairs)
            self._inputs += [(own.columns, finer.columns, modes) for own, finer in pairs]

    def __call__(self, u: Array, fresh: Array) -> Array:
        """The finer normals (n, k′) for coarse ones (n, k), given independent normals (n, k′)."""
        paired = fresh.copy()
        for own, finer, modes in self._inputs:
            wanted = u[:, own] @ modes.coarse.T
            drawn = fresh[:, finer] @ modes.fine.T
            paired[:, finer] += (wanted - drawn) @ modes.fine
        return paired


def _modes_of_fields(
    coarse: Problem, fine: Problem, pairs: list[tuple[RandomInput, RandomInput]]
) -> _Modes:
    """The modes of a group of correlated fields, each given on both meshes."""
    from scipy.linalg import qr

    fields = []
    for own, finer in pairs:
        if own.field and finer.field:
            fields.append((own.field, finer.field, _parents(coarse, fine, own.name)))
    size, finer_size = fields[0][0].dimension, fields[0][1].dimension
    count = min(size, finer_size, _MOST_MODES, max(_MOST_NUMBERS // finer_size, _MODES_AT_ONCE))
    blocks = [slice(i, i + _MODES_AT_ONCE) for i in range(0, count, _MODES_AT_ONCE)]

    # One step of subspace iteration turns random rows towards the largest modes.
    v = np.random.default_rng(Stream.PAIRING).standard_normal((count, size))
    for rows in blocks:
        v[rows] = sum(field.transpose(field.apply(v[rows])) for field, _, _ in fields)
    v = np.ascontiguousarray(qr(v.T, mode="economic", overwrite_a=True)[0].T)

    # W holds each mode spread over the finer cells, and taken back to the finer normals.
    w = np.zeros((count, finer_size))
    for field, finer_field, parents in fields:
        shares = 1 / np.bincount(parents)[parents]
        for rows in blocks:
            w[rows] += finer_field.transpose(field.apply(v[rows])[:, parents] * shares)

    # With W Wᵀ = E Λ Eᵀ, the rows of Λ^(-1/2) Eᵀ W are orthonormal, and go with those of Eᵀ V.
    values, vectors = np.linalg.eigh(w @ w.T)
    rotation = vectors[:, values > 1e-12 * values[-1]].T
    w = rotation @ w
    w /= np.linalg.norm(w, axis=1, keepdims=True)
    return _Modes(rotation @ v, w)


def _parents(coarse: Problem, fine: Problem, name: str) -> Indices:
    """The nearest of an input's coarse cells to each of its finer ones."""
    from scipy.spatial import KDTree

    _, nearest = KDTree(field_cells(coarse, name).centres).query(field_cells(fine, name).centres)
    return np.asarray(nearest)
