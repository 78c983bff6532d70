"""Derive the differential equations of the pure four-point integrals and their boundary vectors, and write them.

Usage: python derive_equations.py [output.json]

The matrices come from Caravel's reduction. The boundary vectors are the only ones that meet these conditions:

- integrals with one scale are products of Gamma functions;
- where an invariant is small, integrals scale as its power -k eps with k = 0 .. loops, as they are finite there for
  eps < 0; and an integral without a cut in that channel is regular there;
- continuing through all six sign regions, around the zeros of s, t and u in turn, leads back to the start.

A crossed box with at most one numerator is not pure. Its coefficients in the pure basis come from the reduction too.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import product
from pathlib import Path
from random import Random

import mpmath
import numpy as np
from caravel_integrals_goncharov._crossed import EPS_FACTOR, Term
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
    exponential,
    in_lyndon_words,
    ordered_exponential,
)
from caravel_integrals_goncharov._pure import (
    CHANNELS,
    CROSSED_BOX,
    CROSSED_LINES,
    PAIRS,
    PURE_BASIS,
    PureIntegral,
    S,
    T,
    U,
    family,
    monomial,
)
from caravel_integrals_goncharov.polylogarithms import goncharov
from caravel_integrals_goncharov.words import lyndon_words
from flint import fmpq, fmpq_mat, fmpq_mpoly, nmod_mat

from caravel_framework import ComputationError
from caravel_framework.algebra.lifting import primes, rational_from_residue
from caravel_framework.algebra.prime_field import PrimeField
from caravel_framework.graphs.symanzik import symanzik
from caravel_framework.kinematics.twistors import from_parameters
from caravel_framework.plugin import Laurent, Master, Number, Point, dlog_matrices
from caravel_framework.reduction.plan import Reduction

ONE, ZERO = CONSTANTS.constant(1), CONSTANTS.constant(0)
DIGITS = 60
SPARE_POINTS = 3
LIFT_MARGIN = 10**6
ORDERS = WEIGHT + 2
"""A continuation brings a factor i pi, so pi^4 is fixed at weight 5. Only terms in (i pi)^5 are kept there."""
CONSTANT_POWERS = [(k, m) for k in range(ORDERS) for m in range(2) if not m or k + 3 * m <= WEIGHT]
"""The powers of i pi and zeta(3)."""

Matrix = fmpq_mat | nmod_mat
Normalisation = Callable[[Point, Number], Number]


def invariants(point: Point) -> list[Number]:
    return [point.s(*pair) for pair in PAIRS]


def lowered(powers: Sequence[int], variable: int | None) -> tuple[int, ...]:
    return tuple(power - (j == variable) for j, power in enumerate(powers))


def element(name: str, pure: PureIntegral) -> list[tuple[Normalisation, Master]]:
    """A pure integral as a sum of integrals of its family."""
    master, square = pure.master(name), (pure.numerator, pure.numerator)

    def normalisation(factor: Fraction | None, point: Point, eps: Number) -> Number:
        value = pure.monomial(*invariants(point)) * eps**pure.eps_power
        for a, b in pure.eps_factors:
            value *= a - b * eps
        return value * (master.family.constant(square, point.directions) if factor is None else factor)

    if not pure.numerator:
        return [(partial(normalisation, Fraction(1)), master)]
    factors = [(None, None), *((j, c) for j, c in enumerate(master.family.coefficients(square)) if c)]
    return [(partial(normalisation, c), Master(master.family, lowered(master.powers, j))) for j, c in factors]


def matrices(name: str) -> list[fmpq_mat]:
    """A_s, A_t and A_u."""
    size, found = len(PURE_BASIS[name]), []
    for entries in dlog_matrices(family(name), [element(name, pure) for pure in PURE_BASIS[name]], invariants):
        found.append(fmpq_mat(size, size))
        for position, value in entries.items():
            found[-1][position] = fmpq(value.numerator, value.denominator)
    return found


def linear(a: int, b: int) -> Laurent:
    """a + b eps"""
    return Laurent.polynomial([a * ONE, b * ONE], ORDERS)


def gamma(n: int, k: int) -> Laurent:
    """exp(k eps gamma_E) Gamma(n + k eps), from log Gamma(1 + x) = -gamma_E x + sum_j zeta(j) (-x)^j/j."""
    value = Laurent(0, (ZERO, ZERO, *(constant_zeta(j) * (-k) ** j / j for j in range(2, WEIGHT + 1)), ZERO)).exp()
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


def one_scale(name: str) -> dict[int, Laurent]:
    """The planar integrals with one scale, at s = t = -1 or u = 1 + i0. An inner bubble is a propagator to the eps."""
    one, eps, absent = (1, 0), (0, 1), (0, 0)
    bubble = triangle(one, one, absent)
    known = {
        "bubble": bubble,
        "sunrise": bubble * triangle(one, eps, absent),
        "bubble-bubble": bubble * bubble,
        "triangle-bubble": bubble * triangle(one, one, eps),
    }
    values = {}
    for index, pure in enumerate(PURE_BASIS[name]):
        if (value := known.get(pure.name.split()[0])) is not None:
            for a, b in pure.eps_factors:
                value *= linear(a, -b)
            sign = (-1) ** sum(pure.powers) * pure.monomial(fmpq(-1), fmpq(-1), fmpq(-1))
            if cuts(name)[index] == {U}:
                value *= Laurent.polynomial([ZERO, family(name).loops * CONSTANTS.gen(0)], ORDERS - 1).exp()
            values[index] = value.shifted(pure.eps_power) * sign
    return values


@cache
def values_at_one() -> dict[Word, fmpq_mpoly]:
    """G(w; 1) for the Lyndon words, with log(0) dropped. Through weight 4 each is a rational multiple of zeta(|w|)."""
    values = dict.fromkeys(lyndon_words((0, 1), ORDERS - 1), ZERO)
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


def from_small_t(residues: Sequence[fmpq_mat], boundary: Series) -> Equation:
    """All three boundary vectors from that of t."""
    negative = [transported(residues, T, S, boundary), boundary]
    continued = Equation(residues, negative).boundary(T, (False, True, True))
    positive_u = transported(residues, T, U, continued)
    return Equation(residues, [*negative, exponential(residues[U], CONSTANTS.gen(0), positive_u)])


@cache
def cuts(name: str) -> list[set[int]]:
    """The channels in Symanzik's F of each pure integral."""
    channels = {(1, 1, 0, 0): S, (0, 1, 1, 0): T, (1, 0, 1, 0): U}
    lines = (pure.master(name).propagators for pure in PURE_BASIS[name])
    return [{channels[p] for p, _ in symanzik(own, 4, family(name).loops) if p} for own in lines]


def irregularities(name: str, equation: Equation) -> Iterator[fmpq_mpoly]:
    """The constants that the behaviour at the zeros of s, t and u makes vanish."""
    size = len(PURE_BASIS[name])
    identity = fmpq_mat([[int(i == j) for j in range(size)] for i in range(size)])
    for channel, matrix, series in zip(CHANNELS, equation.matrices, equation.boundaries, strict=True):
        annihilator = matrix
        for k in range(1, family(name).loops + 1):
            annihilator *= matrix + k * identity
        for vector in series:
            yield from applied(annihilator**size, vector)
            yield from (c for c, own in zip(applied(matrix, vector), cuts(name), strict=True) if channel not in own)


def mismatches(equation: Equation) -> Iterator[fmpq_mpoly]:
    """The region s, u < 0, reached from small s and from small u. `from_small_t` has joined the other regions."""
    positive = (False, True, False)
    found = transported(equation.matrices, S, U, equation.boundary(S, positive))
    for left, right in zip(found, equation.boundary(U, positive), strict=True):
        yield from (a - b for a, b in zip(left, right, strict=True))


def solved(augmented: Matrix, count: int, problem: str) -> Matrix:
    """(A | B) in reduced form, if A X = B has exactly one solution. A has `count` columns."""
    reduced, rank = augmented.rref()
    if rank != count or reduced[count - 1, count - 1] == 0:
        raise ComputationError(f"{problem} do not have exactly one solution")
    return reduced


def derive(name: str) -> Equation:
    """Solve the conditions, which are linear in the rational coefficients of the boundary vector of t."""
    residues, size, known = matrices(name), len(PURE_BASIS[name]), one_scale(name)
    ipi, zeta3 = CONSTANTS.gens()
    unknowns = [(k, m, i) for k, m in CONSTANT_POWERS for i in range(size)]

    def boundary(coefficients: dict[tuple[int, int, int], Number]) -> Series:
        series = [[ZERO] * size for _ in range(ORDERS)]
        for (k, m, i), c in coefficients.items():
            series[k + 3 * m][i] = series[k + 3 * m][i] + c * ipi**k * zeta3**m
        return series

    slots = [(weight, index) for weight in range(ORDERS) for index in known]
    columns = []
    for unknown in unknowns:
        equation = from_small_t(residues, series := boundary({unknown: 1}))
        columns.append([*(series[w][i] for w, i in slots), *irregularities(name, equation), *mismatches(equation)])
    columns.append([known[i][w] * ONE for w, i in slots] + [ZERO] * (len(columns[0]) - len(slots)))
    rows = [
        [entry.to_dict().get(powers, 0) for entry in condition]
        for condition in zip(*columns, strict=True)
        for powers in {powers for entry in condition for powers in entry.monoms()}
        if powers in CONSTANT_POWERS
    ]
    reduced = solved(fmpq_mat(rows), len(unknowns), f"the boundary conditions of the {name}")
    solution = boundary({unknown: reduced[k, len(unknowns)] for k, unknown in enumerate(unknowns)})
    return from_small_t(residues, solution[: WEIGHT + 1])


def crossed_boxes() -> list[list[Term]]:
    """The scalar crossed box, then that with each variable in the numerator, in the pure basis.

    The coefficients are fitted to the form of a `Term`, with simple poles in t and u, and checked at spare points.
    """
    own, field, rng = family(CROSSED_BOX), PrimeField(next(primes())), Random(0)
    basis = [element(CROSSED_BOX, pure) for pure in PURE_BASIS[CROSSED_BOX]]
    wanted = [lowered((*CROSSED_LINES, 0, 0), j) for j in (None, *range(len(CROSSED_LINES)))]
    targets = sorted({*wanted, *(master.powers for terms in basis for _, master in terms)})
    reduction = Reduction.learn(own, [{powers: 1} for powers in targets])
    shapes = list(product(((0, 0, 0), (1, -1, 0), (1, 0, -1)), range(2)))
    rows = []
    for _ in range(len(shapes) + SPARE_POINTS):
        point, eps = from_parameters([Fraction(1), Fraction(rng.randint(1, 999))], 4), Fraction(rng.randint(2, 999))
        scale = eps**4 * (1 + EPS_FACTOR * eps)
        sums = [{m.powers: f(point, eps) for f, m in terms} for terms in basis] + [{a: scale} for a in wanted]
        lanes = np.array([field.pack(terms.get(powers, 0) for terms in sums) for powers in targets])
        reduced = reduction.reduce(field, point.converted(field.number), field.pack([4 - 2 * eps] * len(sums)), lanes).T
        values = field.solve(reduced[: len(basis)], reduced[len(basis) :]).T
        ansatz = [field.number(monomial(exponents, invariants(point)) * eps**k) for exponents, k in shapes]
        rows.append(ansatz + field.unpack(values))
    fit = solved(nmod_mat(rows, field.prime), len(shapes), "the equations for the coefficients of the crossed boxes")
    tables: list[list[Term]] = [[] for _ in wanted]
    for column, (n, index) in enumerate(product(range(len(wanted)), range(len(basis))), len(shapes)):
        for row, ((i, j, k), power) in enumerate(shapes):
            c = rational_from_residue(int(fit[row, column]), field.prime, LIFT_MARGIN)
            if c is None:
                raise ComputationError("a coefficient of a crossed box is not a small fraction")
            if c:
                tables[n].append(Term(index, (i + 4 - sum(wanted[n]), j, k), power, fmpq(c.numerator, c.denominator)))
    return tables


def main() -> None:
    parser = argparse.ArgumentParser(description="Derive the equations of the pure four-point integrals.")
    parser.add_argument("output", type=Path, nargs="?", default=DATA)
    path = parser.parse_args().output
    equations = {name: derive(name).to_json() for name in PURE_BASIS}
    data = {"format": FORMAT, "equations": equations, "crossed boxes": crossed_boxes()}
    temporary = path.with_suffix(".tmp")
    temporary.write_text(json.dumps(data, separators=(",", ":"), default=str) + "\n")
    temporary.replace(path)


if __name__ == "__main__":
    main()
