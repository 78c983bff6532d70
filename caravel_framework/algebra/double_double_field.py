"""Complex numbers with about 32 digits, each the sum of two doubles."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import ctx
from numba import njit
from numpy.typing import NDArray

from caravel_framework.algebra.double_field import DoubleField
from caravel_framework.algebra.field import Packed
from caravel_framework.algebra.floating_field import Values, balls
from caravel_framework.algebra.simd import accumulate, broadcast, load, opposite, reduced, store
from caravel_framework.algebra.simd_double_double import LANES
from caravel_framework.algebra.tracing import Number

_BITS = 128
_REFINEMENTS = 4


class DoubleDoubleField(DoubleField):
    """Elements are Arb's balls. Arithmetic on them needs `flint.ctx` set to more than 32 digits."""

    digits = 32
    words = 2
    _lane_type = np.complex128

    def pack(self, values: Iterable[Number]) -> Packed:
        """A constant is split into its words once, not for every point."""
        rows = list(values)
        words = np.empty((len(rows), self.points, 2), complex)
        for k, value in enumerate(rows):
            words[k] = _words(np.asarray(value, object).reshape(-1))
        return self._closed(words)

    def packed(self, values: Values) -> Packed:
        return self._closed(_words(values))

    def values(self, packed: Packed) -> Values:
        words = self._opened(packed)
        with ctx.workprec(_BITS):
            return np.asarray(balls(words[..., 0]) + balls(words[..., 1]))

    def add(self, a: Packed, b: Packed) -> Packed:
        x, y = self._opened(a), self._opened(b)
        return self._closed(_plus(_plus(x, y[..., 0]), y[..., 1]))

    def sqrt(self, packed: Packed) -> tuple[Packed, NDArray[np.bool_]]:
        """One step of Newton's method, from the root in double precision."""
        with ctx.workprec(_BITS):
            root = balls(np.sqrt(self.rounded(packed)))
            return self.packed((root + self.values(packed) / root) / 2), np.ones(len(packed), bool)

    def solve(self, columns: Packed, sides: Packed) -> Packed:
        """Iterative refinement: corrections by least squares in double precision, and residuals in full."""
        unitary, triangle = np.linalg.qr(self.rounded(columns).T)
        adjoint, rows = unitary.conj().swapaxes(1, 2), sides.shape[1]
        matrix, rest = self._slots(columns), self._slots(sides)
        solution = np.zeros((self.points, len(columns), len(sides), 2), complex)
        for _ in range(_REFINEMENTS):
            residual = (rest[..., 0, :] + 1j * rest[..., 1, :]).reshape(self.points, len(sides), -1)[..., :rows]
            step = np.zeros_like(solution)
            step[..., 0] = self._back_substituted(triangle.copy(), adjoint @ residual.swapaxes(1, 2))
            _subtract_product(rest.view(complex), matrix.view(complex), step)
            solution = _plus(solution, step[..., 0])
        self._require_consistent(np.abs(residual).max(), np.abs(self.rounded(sides)).max())
        return self._closed(np.moveaxis(solution, 0, 2))

    def _slots(self, vectors: Packed) -> NDArray[np.float64]:
        """vectors[vector, row] as slots[point, vector, chunk, word, lane], padded with zeros."""
        count, rows = vectors.shape
        chunks = -(-rows // LANES)
        words = np.zeros((count, chunks * LANES, self.points, 4))
        words[:, :rows] = self._opened(vectors).view(np.float64)
        return words.reshape(count, chunks, LANES, self.points, 4).transpose(3, 0, 1, 4, 2).copy()


def _words(values: Values) -> NDArray[Any]:
    words = np.zeros((*values.shape, 2), complex)
    words[..., 0] = values
    if values.dtype == object:
        with ctx.workprec(_BITS):
            words[..., 1] = balls(values) - balls(words[..., 0])
    return words


def _plus(words: NDArray[Any], term: NDArray[Any]) -> NDArray[Any]:
    high, error = _two_sum(words[..., 0], term)
    return np.stack(_two_sum(high, error + words[..., 1]), axis=-1)


def _two_sum(x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    total = x + y
    share = total - x
    return total, (x - (total - share)) + (y - share)


@njit(nogil=True, cache=True)
def _subtract_product(rest: Any, matrix: Any, step: Any) -> None:
    """rest[point, side] -= sum_k step[point, k, side] matrix[point, k]"""
    (points, sides, chunks), unknowns = rest.shape[:3], matrix.shape[1]
    for point in range(points):
        for side in range(sides):
            for chunk in range(chunks):
                slot = (point * sides + side) * chunks + chunk
                total = load(rest, slot)
                for k in range(point * unknowns, (point + 1) * unknowns):
                    factor = opposite(broadcast(step, k * sides + side), 0)
                    total = accumulate(total, factor, load(matrix, k * chunks + chunk), 0)
                store(rest, slot, reduced(total, 0))
