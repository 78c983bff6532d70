"""Homogeneous polynomials from their values at the directions z_j = anchor * ratios^j, component by component.

There a polynomial with T terms is a power sum, sum_m c_m anchor^m (ratios^m)^j. If M monomials are possible, M values
fix it through a Vandermonde system (dense). The 2T + 1 first values reveal its nodes ratios^m as the roots of their
shortest recurrence (sparse, after Ben-Or and Tiwari). Whichever needs fewer values ends the search.
"""

from functools import cached_property, lru_cache
from math import isqrt, prod
from typing import Any

import numpy as np
from flint import fmpz, fmpz_poly, nmod_poly
from numpy.typing import NDArray

from caravel_framework.algebra.lifting import SMALLEST_PRIME_ABOVE
from caravel_framework.errors import ComputationError
from caravel_framework.reconstruction import kernels
from caravel_framework.reconstruction.black_box import Residues
from caravel_framework.reconstruction.sampling import Sampler
from caravel_framework.reconstruction.terms import Exponents, Terms, monomials_at, times

Bounds = tuple[int, ...]
# Trying every possible node is cheaper than factorising while there are at most this many for each root.
_NODES_PER_ROOT = 200


@lru_cache(maxsize=4096)
def _counts(bounds: Bounds) -> list[int]:
    series = prod((fmpz_poly([1] * (bound + 1)) for bound in bounds), start=fmpz_poly([1]))
    return [int(count) for count in series.coeffs()]


def monomial_count(degree: int, bounds: Bounds) -> int:
    """The number of monomials of this degree whose exponents are within the bounds."""
    return _counts(bounds)[degree] if degree <= sum(bounds) else 0


@lru_cache(maxsize=256)
def _monomials(degree: int, bounds: Bounds) -> Exponents:
    rows = np.zeros((1, 0), np.int32)
    for k, bound in enumerate(bounds):
        left = degree - rows.sum(axis=1)[:, None] - np.arange(min(bound, degree) + 1)
        row, exponent = np.nonzero((left >= 0) & (left <= sum(bounds[k + 1 :])))
        rows = np.column_stack([rows[row], exponent]).astype(np.int32)
    return rows


def fits_field(bounds: Bounds) -> bool:
    """Whether the monomials of one degree can be numbered by the powers of a primitive root."""
    return prod(bound + 1 for bound in sorted(bounds)[:-1]) < SMALLEST_PRIME_ABOVE


class Directions:
    """ratios[i] = g^weights[i] for a primitive root g, with mixed-radix weights so that no two nodes coincide."""

    def __init__(self, sampler: Sampler, anchor: Residues, bounds: Bounds) -> None:
        if not fits_field(bounds):
            raise ComputationError(f"the degrees {bounds} in the variables allow too many monomials for a 31-bit prime")
        self.prime = prime = sampler.prime
        self.anchor = anchor
        self.inverse_anchor: Residues = kernels.inverses(anchor, prime)
        # The total degree fixes one exponent, which therefore needs no digit.
        self._implied = bounds.index(max(bounds))
        self._radices = np.array([1 if k == self._implied else bound + 1 for k, bound in enumerate(bounds)])
        self._weights = np.cumprod(self._radices) // self._radices
        self._generator = _primitive_root(prime, sampler.rng)
        self.ratios = np.array([pow(self._generator, int(weight), prime) for weight in self._weights], np.uint32)
        self.ratios[self._implied] = 1

    def at(self, line: int) -> Residues:
        return times(self.anchor, np.array([pow(r, line, self.prime) for r in self.ratios.tolist()]), self.prime)

    def monomials_of(self, nodes: list[int], degree: int) -> Exponents | None:
        """The monomials of this degree with the given nodes, by baby-step giant-step logarithms."""
        babies, order, giants = self._steps
        logarithms = []
        for node in nodes:
            shifted = times(giants, node, self.prime)
            places = np.searchsorted(babies, shifted) % len(babies)
            hits = np.flatnonzero(babies[places] == shifted)
            if len(hits) == 0:
                return None
            logarithms.append(hits[0] * len(babies) + order[places[hits[0]]])
        exponents = (np.array(logarithms)[:, None] // self._weights % self._radices).astype(np.int32)
        exponents[:, self._implied] = degree - exponents.sum(axis=1)
        return exponents if exponents.min() >= 0 and max(logarithms) < self._radices.prod() else None

    @cached_property
    def _steps(self) -> tuple[Residues, NDArray[Any], Residues]:
        size = int(self._radices.prod())
        stride = min(size, 16 * isqrt(size))

        def powers(base: int, count: int) -> Residues:
            return monomials_at(np.arange(count, dtype=np.int32)[:, None], np.array([base], np.uint32), self.prime)

        babies = powers(self._generator, stride)
        order = np.argsort(babies)
        return babies[order], order, powers(pow(self._generator, -stride, self.prime), -(-size // stride))


def _primitive_root(prime: int, rng: np.random.Generator) -> int:
    cofactors = [(prime - 1) // int(factor) for factor, _ in fmpz(prime - 1).factor()]
    while True:
        candidate = int(rng.integers(2, prime))
        if all(pow(candidate, cofactor, prime) != 1 for cofactor in cofactors):
            return candidate


class Component:
    """The search for one homogeneous polynomial, within `bounds` or on a `support` known from another prime."""

    def __init__(self, directions: Directions, degree: int, bounds: Bounds, support: Exponents | None = None) -> None:
        self._directions = directions
        self._degree = degree
        self._bounds = bounds
        self._support = None if support is None else support[support.sum(axis=1) == degree]
        #: This many values always suffice.
        self.size = monomial_count(degree, bounds) if self._support is None else len(self._support)
        self.values: Residues = np.empty(0, np.uint32)
        self._recurrence = np.ones((2, 1), np.uint32)
        self._state = np.array([0, 0, 1, 1], np.int64)

    def extend(self, values: Residues) -> Terms | None:
        """Take the values at the next directions. Return the polynomial once they determine it."""
        start = len(self.values)
        self.values = np.concatenate([self.values, values])
        count = len(self.values)
        if count >= self.size:
            return self._solve(_monomials(self._degree, self._bounds) if self._support is None else self._support)
        if self._support is not None:
            return None
        if self._recurrence.shape[1] < count + 2:
            self._recurrence = np.hstack([self._recurrence, np.zeros((2, 2 * count + 16), np.uint32)])
        kernels.berlekamp_massey(self.values, start, self._recurrence, self._state, self._directions.prime)
        length = int(self._state[0])
        if count <= 2 * length or (exponents := self._roots(length)) is None:
            return None
        return self._solve(exponents)

    def _roots(self, length: int) -> Exponents | None:
        directions, prime = self._directions, self._directions.prime
        characteristic = self._recurrence[0, length::-1].copy()
        if length == 0:
            return np.empty((0, len(self._bounds)), np.int32)
        if self.size <= _NODES_PER_ROOT * length:
            possible = _monomials(self._degree, self._bounds)
            nodes = monomials_at(possible, directions.ratios, prime)
            exponents: Exponents = possible[kernels.horner(characteristic[None], nodes[None], prime)[0] == 0]
            return exponents if len(exponents) == length else None
        roots = [int(root) for root, _ in nmod_poly(characteristic.tolist(), prime).roots()]
        return directions.monomials_of(roots, self._degree) if len(roots) == length else None

    def _solve(self, exponents: Exponents) -> Terms:
        directions, prime = self._directions, self._directions.prime
        weights = kernels.solve_power_sums(monomials_at(exponents, directions.ratios, prime), self.values, prime)
        if self._support is None:
            exponents, weights = exponents[weights != 0], weights[weights != 0]
        return Terms(exponents, times(weights, monomials_at(exponents, directions.inverse_anchor, prime), prime))


class SolvedComponents:
    """The values of finished components at the directions still to come."""

    def __init__(self, directions: Directions, degree: int) -> None:
        self._directions = directions
        self._degree = degree
        self._sums: dict[int, tuple[Residues, Residues]] = {}

    def add(self, degree: int, terms: Terms, next_line: int) -> None:
        if len(terms.coefficients):
            directions, prime = self._directions, self._directions.prime
            current = times(terms.coefficients, monomials_at(terms.exponents, directions.at(next_line), prime), prime)
            self._sums[degree] = current, monomials_at(terms.exponents, directions.ratios, prime)

    def advance(self, lines: int) -> Residues:
        """result[j, d] is the component of degree d at the j-th next direction, or 0 if it is not finished."""
        result = np.zeros((lines, self._degree + 1), np.uint32)
        for degree, (current, nodes) in self._sums.items():
            result[:, degree] = kernels.next_power_sums(current, nodes, lines, self._directions.prime)
        return result
