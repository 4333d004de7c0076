"""Second-order and semidefinite cones over a program's variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from acprice.common.arrays import Array, ByElement, ByVariable, Flag, Listed, Number, Point

Expression = Sequence[tuple[ArrayLike, Array]]


@dataclass(frozen=True, eq=False)
class Cones:
    """Each run of `size` entries (t, x) of matrix z + offset must have |x| <= t. Entries are of order 1."""

    size: int
    matrix: sparse.csr_array
    offset: Listed[Number]

    @classmethod
    def of(cls, entries: Sequence[Expression], radius: ArrayLike = 0.0) -> Self:
        """One cone per element of the terms' arrays. `radius` is added to the first entry."""
        size, shape = len(entries), entries[-1][0][1].shape
        first = size * np.arange(np.prod(shape)).reshape(shape)
        parts = [
            np.broadcast_arrays(first + place, np.asarray(coefficient, float), columns)
            for place, terms in enumerate(entries)
            for coefficient, columns in terms
        ]
        rows, values, columns = (
            np.concatenate([each.ravel() for each in part]) for part in zip(*parts, strict=True)
        )
        offset = np.zeros(first.size * size)
        offset[first] = radius
        width = columns.max(initial=0) + 1
        return cls(size, sparse.csr_array((values, (rows, columns)), (len(offset), width)), offset)

    def widened(self, width: int) -> Self:
        matrix = self.matrix.copy()
        matrix.resize((len(self.offset), width))
        return replace(self, matrix=matrix)

    def holding(self, columns: ByVariable[Flag]) -> Listed[Flag]:
        """The entries of the cones that hold any of these variables."""
        holds = (abs(self.matrix) @ columns).reshape(-1, self.size).any(axis=1)
        return np.repeat(holds, self.size)

    def restricted(self, entries: Listed[Flag], columns: ByVariable[Flag]) -> Self:
        matrix = self.matrix[np.flatnonzero(entries)][:, np.flatnonzero(columns)]
        return replace(self, matrix=matrix, offset=self.offset[entries])

    def about(self, point: Point) -> Self:
        """The same cones for the variables z - point."""
        return replace(self, offset=self.offset + self.matrix @ point[: self.matrix.shape[1]])

    def excess(self, z: Point) -> ByElement[Number]:
        entries = self.about(z).offset.reshape(-1, self.size)
        return np.linalg.norm(entries[:, 1:], axis=1) - entries[:, 0]

    def into_cone(self, vectors: Array) -> Array:
        """A point of the cone near each row. Its product with any other point of the cone is at least 0."""
        return np.c_[np.maximum(vectors[:, 0], np.linalg.norm(vectors[:, 1:], axis=1)), vectors[:, 1:]]


class SemidefiniteCones(Cones):
    """Each run of entries is a `packed` symmetric matrix, which must have no negative eigenvalue."""

    @property
    def order(self) -> int:
        return isqrt(2 * self.size)

    def excess(self, z: Point) -> ByElement[Number]:
        return -np.linalg.eigvalsh(self._unpacked(self.about(z).offset.reshape(-1, self.size)))[:, 0]

    def into_cone(self, vectors: Array) -> Array:
        values, bases = np.linalg.eigh(self._unpacked(vectors))
        return packed((bases * np.maximum(values, 0.0)[:, None]) @ bases.swapaxes(1, 2))

    def _unpacked(self, vectors: Array) -> Array:
        i, j = np.tril_indices(self.order)
        matrices = np.empty((len(vectors), self.order, self.order))
        matrices[:, i, j] = matrices[:, j, i] = vectors / np.where(i == j, 1.0, np.sqrt(2))
        return matrices


def packed(matrices: Array) -> Array:
    """Each lower triangle by rows, scaled so that inner products are kept: Clarabel's form."""
    i, j = np.tril_indices(matrices.shape[-1])
    return matrices[..., i, j] * np.where(i == j, 1.0, np.sqrt(2))
