"""Derive pentagon_functions.json from nothing: `python derive.py` rewrites it.

1. The kernel's reduction gives dJ = eps sum_a R_a dlog(W_a) J for the pure masters J at one and two loops.
2. Weight by weight, the derivative of each term of J is written in those of products of known functions. A term for
   which that fails becomes a new function. This leaves one unknown constant in each term.
3. The constants follow from the integrals with one scale, and from regularity where all Re s_ij < 0: no
   logarithm where a letter vanishes, and no parity-odd integral where tr5 does. They are rational multiples of zeta
   values, which is checked to 64 digits.
"""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement
from math import prod
from pathlib import Path

import caravel_integrals_pentagon
from caravel_integrals_pentagon._alphabet import (
    DIFFERENCES,
    DISTANT,
    INVARIANTS,
    ODD,
    gram,
    letters,
    neighbour_products,
    traces,
)
from caravel_integrals_pentagon._basis import invariants, zeta_polynomial
from caravel_integrals_pentagon._evaluation import limit_accuracy
from caravel_integrals_pentagon._pure import normalisation
from caravel_integrals_pentagon._quadrature import Multiple
from caravel_integrals_pentagon._tables import FILE, ZETAS, Function, Monomial, Polynomial, Tables
from caravel_integrals_pentagon._transport import DETOURS, State, Transport
from flint import acb, arb, ctx, fmpq, fmpq_mat

from caravel_framework import ComputationError
from caravel_framework.plugin import Family, Laurent, Master, Number, Point, dlog_matrices, family_masters

Matrix = dict[tuple[int, int], Fraction]
Derivative = dict[int, Polynomial]
Condition = tuple[dict[int, Fraction], acb]
"""The coefficients of some masters, and the value of their sum."""

CHECKED_DIGITS = 64
SHIPPED_DIGITS = 160
# tr5 vanishes at no Euclidean point, but it does here. An odd master is tr5 times an integral that is analytic here.
FLAT = (-1, -1, -1, -2 - 2j, -2 - 2j)
PENTABOXES = [[*((r + k) % 5 for k in range(4)), *(5 + (r - k) % 5 for k in range(3)), 10] for r in range(5)]


def differential_equation(loop_orders: Sequence[int]) -> tuple[list[Master], list[Matrix]]:
    """The masters of these loop orders, and the R_a of them all."""
    masters: list[Master] = []
    matrices: list[Matrix] = [{} for _ in range(26)]
    for loops in loop_orders:
        family = Family.planar(5, loops)
        new = family_masters(family, PENTABOXES if loops == 2 else [range(5)])
        basis = [[(partial(pure_factor, master), master)] for master in new]
        blocks = dlog_matrices(family, basis, lambda p: letters(invariants(p), p.tr5))
        for matrix, block in zip(matrices, blocks, strict=True):
            matrix |= {(len(masters) + i, len(masters) + j): c for (i, j), c in block.items()}
        masters += new
    return masters, matrices


def pure_factor(master: Master, point: Point, eps: Number) -> Number:
    factor = normalisation(master)
    return factor.in_eps(eps) / factor.prefactor(invariants(point), point.tr5)


def solve(masters: list[Master], matrices: list[Matrix], digits: int = CHECKED_DIGITS) -> Tables:
    """The functions, and the masters in terms of them."""
    functions = [Function(f"L{s[1:]}", 1, False, {k: {(): Fraction(1)}}, Fraction(0)) for k, s in enumerate(INVARIANTS)]
    series: list[list[Polynomial]] = [[] for _ in masters]
    with ctx.workdps(Multiple.working(limit_accuracy(digits))):
        rule = Multiple(limit_accuracy(digits))
        for weight in range(5):
            derivatives: list[Derivative] = [{} for _ in masters]
            for a, matrix in enumerate(matrices if weight else []):
                for (i, j), c in matrix.items():
                    add(derivatives[i].setdefault(a, {}), series[j][-1], c)
            new, terms = integrate(weight, derivatives, functions, [normalisation(m).odd for m in masters])
            conditions = list(regularity(rule, weight, masters, matrices, functions + list(new.values()), terms))
            constants = rational_solution(conditions, len(masters), rule.zeta(weight) if weight > 1 else 1, digits)
            if weight == 1 and any(constants):
                raise ComputationError("a constant of weight 1 does not vanish")
            # So far a new function lacks the constant of the master that it is a term of.
            shifts = {(f.name,): constants[i] for i, f in new.items()}
            functions += [replace(f, limit=constants[i]) for i, f in new.items()]
            for term, constant, known in zip(terms, constants, series, strict=True):
                rest = constant - sum(c * shifts.get(monomial, 0) for monomial, c in term.items())
                add(term, zeta_polynomial(weight) if weight else {(): Fraction(1)}, rest)
                known.append(term)
    return Tables(tuple(functions), dict(zip(masters, map(tuple, series), strict=True)))


def add(total: Polynomial, polynomial: Polynomial, factor: Fraction | int, times: Monomial = ()) -> None:
    for monomial, c in polynomial.items():
        key = tuple(sorted(monomial + times))
        total[key] = total.get(key, 0) + c * factor
        if not total[key]:
            del total[key]


def integrate(
    weight: int, derivatives: list[Derivative], functions: list[Function], odd: list[bool]
) -> tuple[dict[int, Function], list[Polynomial]]:
    """The new functions, by the master that defines each; and polynomials with these derivatives."""
    if not weight:
        return {}, [{} for _ in derivatives]
    known = {f.name: f for f in functions}
    weights = {f.name: f.weight for f in functions} | ZETAS
    monomials = [
        monomial
        for length in range(1, weight + 1)
        for monomial in combinations_with_replacement(
            sorted(n for n in weights if weights[n] <= weight + 1 - length), length
        )
        if sum(weights[name] for name in monomial) == weight and set(monomial) - set(ZETAS)
    ]
    products: list[Derivative] = [{} for _ in monomials]
    for monomial, total in zip(monomials, products, strict=True):
        for k, name in enumerate(monomial):
            for a, polynomial in known[name].derivative.items() if name in known else ():
                add(total.setdefault(a, {}), polynomial, 1, monomial[:k] + monomial[k + 1 :])
    columns = [{(a, m): c for a, p in d.items() for m, c in p.items()} for d in products + derivatives]
    pivots, rows = echelon(columns)
    # Independence must not rest on terms with zeta values: then it is algebraic independence, by Radford's theorem.
    plain = [k for k in pivots if k >= len(monomials) or not set(monomials[k]) & set(ZETAS)]
    symbols = [{key: c for key, c in columns[k].items() if not set(key[1]) & set(ZETAS)} for k in plain]
    if pivots[: len(monomials)] != list(range(len(monomials))) or len(echelon(symbols)[0]) < len(plain):
        raise ComputationError(f"the functions of weight {weight} are not independent")
    new = {
        i: Function(f"F{weight}_{n}", weight, odd[i], {a: p for a, p in derivatives[i].items() if p}, Fraction(0))
        for n, i in enumerate((k - len(monomials) for k in pivots[len(monomials) :]), 1)
    }
    names = monomials + [(f.name,) for f in new.values()]
    return new, [
        {name: row[k] for name, row in zip(names, rows, strict=True) if row[k]}
        for k in range(len(monomials), len(columns))
    ]


def echelon(columns: Sequence[dict]) -> tuple[list[int], list[list[Fraction]]]:
    """The first independent columns, and the coefficient of each of them in every column."""
    keys = {key: row for row, key in enumerate(sorted({key for column in columns for key in column}))}
    matrix = fmpq_mat(len(keys), len(columns))
    for k, column in enumerate(columns):
        for key, c in column.items():
            matrix[keys[key], k] = fmpq(c.numerator, c.denominator)
    reduced, rank = matrix.rref()
    entries = ([reduced[row, k] for k in range(len(columns))] for row in range(rank))
    rows = [[Fraction(int(x.p), int(x.q)) for x in row] for row in entries]
    return [next(k for k, x in enumerate(row) if x) for row in rows], rows


def regularity(
    rule: Multiple,
    weight: int,
    masters: list[Master],
    matrices: list[Matrix],
    functions: list[Function],
    terms: list[Polynomial],
) -> Iterator[Condition]:
    """The conditions on the constants that `terms` lack."""
    transport = Transport(functions)
    base = transport.from_limit(rule)

    def conditions(state: State, rows: Iterable[Condition]) -> Iterator[Condition]:
        known = dict(zip((f.name for f in functions), state.values, strict=True))
        known |= {name: rule.zeta(n) for name, n in ZETAS.items()}
        values = [sum(prod((known[name] for name in m), start=rule.number(c)) for m, c in t.items()) for t in terms]
        return ((row, value - sum(rule.number(c) * values[j] for j, c in row.items())) for row, value in rows)

    def residue(orders: dict[int, int]) -> list[Condition]:
        rows: list[dict[int, Fraction]] = [{} for _ in masters]
        for a, order in orders.items():
            for (i, j), c in matrices[a].items():
                rows[i][j] = rows[i].get(j, 0) + order * c
        return [(row, acb(0)) for row in rows if row]

    def at(v: Sequence[complex]) -> State:
        return transport.move(rule, base, rule.array([acb(-s).log() for s in v]), DETOURS[0], eased=gram(v) == 0)

    closed = {i: one_scale(master) for i, master in enumerate(masters)}
    yield from conditions(base, [({i: Fraction(1)}, series[weight]) for i, series in closed.items() if series])
    vanishing = [({i: Fraction(1)}, acb(0)) for i, master in enumerate(masters) if normalisation(master).odd]
    for k in range(5):
        yield from conditions(base, residue({DIFFERENCES + k: 1}))
        # Where the invariant of two distant legs vanishes, so does one factor of an odd letter.
        v = [(-2, -3, -4, -5, -4)[j - k] for j in range(5)]
        state, shift = at(v), (k + 2) % 5
        order = 1 if complex(state.tr5).real * traces(neighbour_products(v))[shift] > 0 else -1
        yield from conditions(state, residue({DISTANT + k: 1, ODD + shift: order}))
        yield from conditions(at(FLAT[k:] + FLAT[:k]), vanishing)


def one_scale(master: Master) -> Laurent | None:
    """The pure master at s = -1, if it is made of one-loop bubbles and triangles with one scale.

    Each is a factor times exp(loops eps gamma_E) prod Gamma(1 + a eps)^n; the table gives the n of each a.
    """
    bubble, loops = {1: 1, -1: 2, -2: -1}, master.family.loops
    corners = [{k for k in range(5) if master.powers[5 * loop + k]} for loop in range(loops)]
    lone, pair = min(corners, key=len), max(corners, key=len)
    if master.topology in ("Bubble", "BubbleBubble"):
        factor, gammas = 1, {a: n * loops for a, n in bubble.items()}
    elif master.topology == "Sunrise":
        factor, gammas = fmpq(-1, 2), {2: 1, -1: 3, -3: -1}
    elif master.topology == "TriangleBubble" and all((j - k) % 5 in (1, 4) for j in lone for k in pair):
        factor, gammas = fmpq(1, 2), {1: 1, -1: 2, -2: 1, 2: 1, -3: -1}
    else:
        return None
    exponent = [acb(k).zeta() * sum(n * (-a) ** k for a, n in gammas.items()) / k for k in range(2, 5)]
    return Laurent(0, (acb(0), acb(0), *exponent)).exp() * acb(factor)


def rational_solution(conditions: list[Condition], unknowns: int, unit: acb | int, digits: int) -> list[Fraction]:
    """The only solution, in multiples of `unit`. Every right-hand side must be a small rational, and all must hold."""
    sides = {}
    for row, (_, value) in enumerate(conditions):
        ratio = acb(value / unit).mid()
        sides[row] = Fraction(float(ratio.real)).limit_denominator(10**5)
        if not abs(ratio - fmpq(sides[row].numerator, sides[row].denominator)) < arb(10) ** -digits:
            raise ComputationError(f"a boundary condition is not a rational multiple of a zeta value: {ratio}")
    columns = [{row: c[j] for row, (c, _) in enumerate(conditions) if j in c} for j in range(unknowns)]
    pivots, rows = echelon([*columns, sides])
    if pivots != list(range(unknowns)):
        free = sorted(set(range(unknowns)) - set(pivots))
        raise ComputationError(f"the constants {free} stay free" if free else "the conditions contradict each other")
    return [row[-1] for row in rows]


def symmetric_point(functions: Sequence[Function], digits: int) -> list[str]:
    """The values at v = (-1, .., -1), tr5 = sqrt(5), with `digits` correct decimals."""
    with ctx.workdps(Multiple.working(limit_accuracy(digits))):
        state = Transport(functions).from_limit(Multiple(limit_accuracy(digits)))
        if not all(abs(x.imag) < arb(10) ** -digits for x in state.values):
            raise ComputationError("the functions are not real at the symmetric point")
        sign = 1 if state.tr5.real > 0 else -1
        scaled = [x.real * sign**f.odd * 10**digits + 0.5 for f, x in zip(functions, state.values, strict=True)]
        return [f"{n}e-{digits}" if n else "0" for n in (x.mid().floor().unique_fmpz() for x in scaled)]


def write(tables: Tables) -> None:
    """One line for each function and master."""
    data = tables.to_json()
    values = symmetric_point(tables.functions, SHIPPED_DIGITS)

    def listed(items: list) -> str:
        return "[\n" + ",\n".join(json.dumps(item, separators=(",", ":")) for item in items) + "\n]"

    path = Path(caravel_integrals_pentagon.__file__).with_name(FILE)
    path.with_suffix(".partial").write_text(
        f'{{"format": {data["format"]},\n"functions": {listed(data["functions"])},\n'
        f'"masters": {listed(data["masters"])},\n'
        f'"symmetric_point": {{"digits": {SHIPPED_DIGITS}, "values": {listed(values)}}}}}\n'
    )
    os.replace(path.with_suffix(".partial"), path)


if __name__ == "__main__":
    write(solve(*differential_equation((1, 2))))
