"""Polynomials modulo a prime as arrays of exponents and coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import nmod_poly
from numpy.typing import NDArray

from caravel_framework.reconstruction import kernels
from caravel_framework.reconstruction.black_box import Residues

Exponents = NDArray[np.int32]


def times(left: NDArray[Any], right: NDArray[Any] | int, prime: int) -> Residues:
    return (left.astype(np.int64) * right % prime).astype(np.uint32)


def minus(left: NDArray[Any], right: NDArray[Any] | int, prime: int) -> Residues:
    return ((left.astype(np.int64) - right) % prime).astype(np.uint32)


def monomials_at(exponents: Exponents, point: Residues, prime: int) -> Residues:
    values: Residues = kernels.monomial_values(exponents, point[None], prime)[0]
    return values


@dataclass(frozen=True, eq=False)
class Terms:
    """sum_m coefficients[m] prod_i x_i^exponents[m, i]."""

    exponents: Exponents
    coefficients: Residues

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[Any, Any]], variables: int, prime: int) -> "Terms":
        """From (exponents, integer coefficient) pairs, as flint's polynomials list them."""
        listed = list(pairs)
        exponents = np.array([[int(e) for e in monomial] for monomial, _ in listed], np.int32).reshape(-1, variables)
        return cls(exponents, np.array([int(coefficient) % prime for _, coefficient in listed], np.uint32))

    @classmethod
    def join(cls, parts: Iterable["Terms"], variables: int) -> "Terms":
        """The sum of polynomials that share no monomial, in descending lexicographic order."""
        listed = [cls(np.empty((0, variables), np.int32), np.empty(0, np.uint32)), *parts]
        exponents = np.concatenate([part.exponents for part in listed])
        order = np.lexsort(-exponents.T[::-1])
        return cls(exponents[order], np.concatenate([part.coefficients for part in listed])[order])

    @property
    def degree(self) -> int:
        return int(self.exponents.sum(axis=1).max(initial=0))

    def scaled(self, factor: int, prime: int) -> "Terms":
        return Terms(self.exponents, times(self.coefficients, factor, prime))

    def at(self, points: Residues, prime: int) -> Residues:
        terms = times(kernels.monomial_values(self.exponents, points, prime), self.coefficients, prime)
        values: Residues = (terms.sum(axis=1, dtype=np.int64) % prime).astype(np.uint32)
        return values

    def on_lines(self, origin: Residues, directions: Residues, degree: int, prime: int) -> Residues:
        """result[j, d] is the coefficient of t^d at origin + t directions[j]; `degree` is at least the polynomial's."""
        slopes = np.ascontiguousarray(directions.T)
        return np.ascontiguousarray(
            kernels.expand_on_lines(self.exponents, self.coefficients, origin, slopes, degree, prime).T
        )

    def on_line(self, origin: Residues, direction: Residues, prime: int) -> nmod_poly:
        return nmod_poly(self.on_lines(origin, direction[None], self.degree, prime)[0].tolist(), prime)
