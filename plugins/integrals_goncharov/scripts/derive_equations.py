"""Derive the differential equations of the pure four-point integrals and their boundary vectors, and write them.

Usage: python derive_equations.py [output.json]

The matrices come from Caravel's reduction. The boundary vectors are the only ones that meet these conditions:

- integrals with one scale are products of Gamma functions;
- planar integrals are real in the Euclidean region, and regular at u = 0;
- where s or t is small, they scale as its power -k eps with k = 0 .. loops, as they are finite there for eps < 0.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path

import mpmath
from caravel_integrals_goncharov._equation import (
    CONSTANTS,
    DATA,
    FORMAT,
    WEIGHT,
    Equation,
    Series,
    Word,
    applied,
    constant_zeta,
    in_lyndon_words,
    ordered_exponential,
)
from caravel_integrals_goncharov._pure import PAIRS, PURE_BASIS, PureIntegral, S, T, U
from caravel_integrals_goncharov.polylogarithms import goncharov
from caravel_integrals_goncharov.words import lyndon_words
from flint import fmpq, fmpq_mat, fmpq_mpoly

from caravel_framework import ComputationError
from caravel_framework.plugin import Family, Laurent, Number, Point, dlog_matrices

ONE, ZERO = CONSTANTS.constant(1), CONSTANTS.constant(0)
DIGITS = 60


def invariants(point: Point) -> list[Number]:
    return [point.s(*pair) for pair in PAIRS]


def matrices(loops: int) -> list[fmpq_mat]:
    """A_s, A_t and A_u."""

    def element(pure: PureIntegral) -> list[tuple[object, object]]:
        def normalisation(point: Point, eps: Number) -> Number:
            value = pure.monomial(*invariants(point)) * eps**pure.eps_power
            for a, b in pure.eps_factors:
                value *= a - b * eps
            return value

        return [(normalisation, pure.master(loops))]

    size, found = len(PURE_BASIS[loops]), []
    for entries in dlog_matrices(Family.planar(4, loops), [element(pure) for pure in PURE_BASIS[loops]], invariants):
        found.append(fmpq_mat(size, size))
        for position, value in entries.items():
            found[-1][position] = fmpq(value.numerator, value.denominator)
    return found


def linear(a: int, b: int) -> Laurent:
    """a + b eps"""
    return Laurent.polynomial([a * ONE, b * ONE], WEIGHT + 1)


def gamma(n: int, k: int) -> Laurent:
    """exp(k eps gamma_E) Gamma(n + k eps), from log Gamma(1 + x) = -gamma_E x + sum_j zeta(j) (-x)^j/j."""
    value = Laurent(0, (ZERO, ZERO, *(constant_zeta(j) * (-k) ** j / j for j in range(2, WEIGHT + 1)))).exp()
    for m in range(1, n):
        value *= linear(m, k)
    for m in range(n, 1):
        value /= linear(m, k)
    return value


def triangle(a: tuple[int, int], b: tuple[int, int], c: tuple[int, int]) -> Laurent:
    """The integral of [-(l + p1)^2]^-a [-(l - p2)^2]^-b [-l^2]^-c at s = -1. A power (n, k) is n + k eps.

    With h = D/2, Feynman parameters give Gamma(h-a-c) Gamma(h-b-c) Gamma(a+b+c-h)/(Gamma(a) Gamma(b) Gamma(2h-a-b-c)).
    The exponentials in `gamma` combine to the exp(eps gamma_E) of the measure. With c = 0 this is a bubble.
    """

    def of(*factors: int) -> Laurent:
        n, k = (sum(f * power[i] for f, power in zip(factors, ((2, -1), a, b, c), strict=True)) for i in (0, 1))
        return gamma(n, k)

    return of(1, -1, 0, -1) * of(1, 0, -1, -1) * of(-1, 1, 1, 1) / (of(0, 1, 0, 0) * of(0, 0, 1, 0) * of(2, -1, -1, -1))


def one_scale(loops: int) -> dict[int, Laurent]:
    """The pure integrals that have one scale, where it is -1. An inner bubble is a propagator to the power eps."""
    one, eps, absent = (1, 0), (0, 1), (0, 0)
    bubble = triangle(one, one, absent)
    known = {
        "bubble": bubble,
        "sunrise": bubble * triangle(one, eps, absent),
        "bubble-bubble": bubble * bubble,
        "triangle-bubble": bubble * triangle(one, one, eps),
    }
    values = {}
    for index, pure in enumerate(PURE_BASIS[loops]):
        if (value := known.get(pure.name.split()[0])) is not None:
            for a, b in pure.eps_factors:
                value *= linear(a, -b)
            sign = (-1) ** sum(pure.powers) * pure.monomial(fmpq(-1), fmpq(-1), fmpq(2))
            values[index] = value.shifted(pure.eps_power) * sign
    return values


@cache
def values_at_one() -> dict[Word, fmpq_mpoly]:
    """G(w; 1) for the Lyndon words, with log(0) dropped. Through weight 4 each is a rational multiple of zeta(|w|)."""
    values = {(0,): ZERO, (1,): ZERO}
    for word in lyndon_words((0, 1), WEIGHT)[2:]:
        with mpmath.workdps(DIGITS):
            ratio = goncharov(word, 1, DIGITS).real / mpmath.zeta(len(word))
            exact = Fraction(float(ratio)).limit_denominator(1000)
            if abs(ratio * exact.denominator - exact.numerator) > mpmath.mpf(10) ** (10 - DIGITS):
                raise ComputationError(f"G({word}; 1) is not a rational multiple of zeta({len(word)})")
        values[word] = constant_zeta(len(word)) * exact.numerator / exact.denominator
    return values


def transported(residues: Sequence[fmpq_mat], start: int, end: int, boundary: Series) -> Series:
    """From the zero of one invariant to that of another, while the third has modulus 1: Drinfeld's associator."""
    letters = {0: residues[start], 1: residues[end]}
    return ordered_exponential(letters, lambda word: in_lyndon_words(word, values_at_one()), boundary)


def from_small_t(loops: int, residues: Sequence[fmpq_mat], boundary: Series) -> Equation:
    """All three boundary vectors from that of t."""
    euclidean = [transported(residues, T, S, boundary), boundary]
    continued = Equation(loops, residues, euclidean).boundary(T, (False, True))
    return Equation(loops, residues, [*euclidean, transported(residues, T, U, continued)])


def irregularities(equation: Equation) -> Iterator[fmpq_mpoly]:
    """The constants that regularity makes vanish."""
    size = equation.matrices[U].nrows()
    identity = fmpq_mat([[int(i == j) for j in range(size)] for i in range(size)])
    for channel, (matrix, series) in enumerate(zip(equation.matrices, equation.boundaries, strict=True)):
        annihilator = matrix
        if channel != U:
            for k in range(1, equation.loops + 1):
                annihilator *= matrix + k * identity
            annihilator **= size
        for vector in series:
            yield from applied(annihilator, vector)


def derive(loops: int) -> Equation:
    """Solve the conditions, which are linear in the rational coefficients of the boundary vector of t."""
    residues, size, known = matrices(loops), len(PURE_BASIS[loops]), one_scale(loops)
    ipi, zeta3 = CONSTANTS.gens()
    real = {k + 3 * m: ipi**k * zeta3**m for k in range(0, WEIGHT + 1, 2) for m in range((WEIGHT - k) // 3 + 1)}
    unknowns = [(weight, index) for weight in real for index in range(size)]

    def boundary(coefficients: dict[tuple[int, int], Number]) -> Series:
        return [[real.get(w, ZERO) * coefficients.get((w, i), 0) for i in range(size)] for w in range(WEIGHT + 1)]

    slots = [(weight, index) for weight in range(WEIGHT + 1) for index in known]
    columns = []
    for unknown in unknowns:
        series = boundary({unknown: 1})
        columns.append([*(series[w][i] for w, i in slots), *irregularities(from_small_t(loops, residues, series))])
    columns.append([known[i][w] * ONE for w, i in slots] + [ZERO] * (len(columns[0]) - len(slots)))
    rows = [
        [entry.to_dict().get(monomial, 0) for entry in condition]
        for condition in zip(*columns, strict=True)
        for monomial in {monomial for entry in condition for monomial in entry.monoms()}
    ]
    reduced, rank = fmpq_mat(rows).rref()
    count = len(unknowns)
    if rank != count or reduced[count - 1, count - 1] == 0:
        raise ComputationError(f"the boundary conditions at {loops} loops do not have exactly one solution")
    return from_small_t(loops, residues, boundary({unknown: reduced[k, count] for k, unknown in enumerate(unknowns)}))


def main() -> None:
    parser = argparse.ArgumentParser(description="Derive the equations of the pure four-point integrals.")
    parser.add_argument("output", type=Path, nargs="?", default=DATA)
    path = parser.parse_args().output
    data = {"format": FORMAT, "equations": {loops: derive(loops).to_json() for loops in PURE_BASIS}}
    temporary = path.with_suffix(".tmp")
    temporary.write_text(json.dumps(data, separators=(",", ":")) + "\n")
    temporary.replace(path)


if __name__ == "__main__":
    main()
