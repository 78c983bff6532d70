"""The equation df = eps (A_s dlog s + A_t dlog t + A_u dlog u) f of a pure basis f, and its solution by weight.

Dimensional analysis makes A_s + A_t + A_u = -loops. Where an invariant a is small and the other two have modulus 1,
f tends to |a|^(eps A_a) times a boundary vector, which depends on the signs of the invariants.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from math import factorial, prod
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from caravel_framework import ComputationError

from ._pure import CHANNELS, S, T, U
from .words import lyndon_polynomial

WEIGHT = 4
FORMAT = 2
DATA = Path(__file__).with_name("equations.json")
CONSTANTS = fmpq_mpoly_ctx.get(("ipi", "zeta3"))
"""Through weight 4, every multiple zeta value is a polynomial in i pi and zeta(3)."""

Word = tuple[int, ...]
"""Letters 0 and 1 of an iterated integral, outermost first."""

Vector = list[fmpq_mpoly]
Series = list[Vector]
"""The vector at each order in eps, from 0 to `WEIGHT`."""


@dataclass(frozen=True)
class Equation:
    """The matrix and one boundary vector of each channel.

    The vectors of s and t belong to s, t < 0 and u = 1 + i0. That of u belongs to s = -1, t = 1 + i0 and u < 0.
    """

    matrices: Sequence[fmpq_mat]
    boundaries: Sequence[Series]

    def boundary(self, small: int, positive: Sequence[bool]) -> Series:
        """The boundary vector of a channel where the invariants have these signs, with log(-s - i0) = log s - i pi."""
        ipi, zeta3 = CONSTANTS.gens()
        series, scale = self.boundaries[small], T if small == S else S
        if positive[scale]:
            # Reversing all signs turns Symanzik's F - i0 into -(F + i0): a complex conjugation and a phase.
            series = self.rescaled(-ipi, [[entry.compose(-ipi, zeta3) for entry in vector] for vector in series])
        return exponential(self.matrices[small], ipi * (positive[scale] - positive[small]), series)

    def rescaled(self, log: fmpq_mpoly, series: Series) -> Series:
        """The solution with all invariants multiplied by exp(log)."""
        return exponential(self.matrices[S] + self.matrices[T] + self.matrices[U], log, series)

    def to_json(self) -> dict[str, Any]:
        """A constant is a list of [power of i pi, power of zeta(3), coefficient]."""
        return {
            "matrices": [[[str(entry) for entry in row] for row in matrix.tolist()] for matrix in self.matrices],
            "boundaries": [
                [
                    [[[*map(int, powers), str(c)] for powers, c in entry.terms()] for entry in vector]
                    for vector in series
                ]
                for series in self.boundaries
            ],
        }


@contextmanager
def shipped_data() -> Iterator[Any]:
    """What scripts/derive_equations.py has written. A failure to parse it within the block is a `ComputationError`."""
    try:
        data = json.loads(DATA.read_text())
        if data["format"] != FORMAT:
            raise ValueError(f"its format is {data['format']}, not {FORMAT}")
        yield data
    except (OSError, ValueError, KeyError) as error:
        raise ComputationError(f"{DATA} cannot be read ({error}): reinstall caravel-integrals-goncharov") from error


@cache
def shipped(name: str) -> Equation:
    """The equation of a family."""
    with shipped_data() as data:
        own = data["equations"][name]
        matrices = [fmpq_mat([[fmpq(entry) for entry in row] for row in own["matrices"][k]]) for k in CHANNELS]
        boundaries = [
            [[CONSTANTS.from_dict({(i, j): fmpq(c) for i, j, c in entry}) for entry in vector] for vector in series]
            for series in own["boundaries"]
        ]
    return Equation(matrices, boundaries)


def constant_zeta(n: int) -> fmpq_mpoly:
    """zeta(n) in `CONSTANTS`. For even n it is -B_n (2 i pi)^n/(2 n!)."""
    ipi, zeta3 = CONSTANTS.gens()
    if n not in range(2, WEIGHT + 1):
        raise ComputationError(f"zeta({n}) is not among the constants of weight up to {WEIGHT}")
    return zeta3 if n == 3 else -fmpq.bernoulli(n) * (2 * ipi) ** n / (2 * factorial(n))


def applied(matrix: fmpq_mat, vector: Vector) -> Vector:
    result = [vector[0] * 0] * matrix.nrows()
    for j, entry in enumerate(vector):
        if not entry.is_zero():
            result = [total + c * entry if (c := matrix[i, j]) else total for i, total in enumerate(result)]
    return result


def ordered_exponential(
    matrices: Mapping[int, fmpq_mat], integral: Callable[[Word], fmpq_mpoly], boundary: Series
) -> Series:
    """The sum over words w of eps^|w| integral(w) matrices[w1] .. matrices[wn] boundary."""
    result = [list(vector) for vector in boundary]
    level: dict[Word, Series] = {(): boundary}
    for length in range(1, len(boundary)):
        level = {
            (letter, *word): [applied(matrix, vector) for vector in series[:-1]]
            for letter, matrix in matrices.items()
            for word, series in level.items()
        }
        for word, series in level.items():
            value = integral(word)
            for weight, vector in enumerate(series, length):
                result[weight] = [total + value * entry for total, entry in zip(result[weight], vector, strict=True)]
    return result


def exponential(matrix: fmpq_mat, log: fmpq_mpoly, series: Series) -> Series:
    """exp(eps log matrix) series"""
    return ordered_exponential({0: matrix}, lambda word: log ** len(word) / factorial(len(word)), series)


def in_lyndon_words(word: Word, values: Mapping[Word, fmpq_mpoly]) -> fmpq_mpoly:
    """The iterated integral of a word that is not empty, from those of the Lyndon words."""
    terms = lyndon_polynomial(word, (0, 1)).items()
    return sum(fmpq(c.numerator, c.denominator) * prod(values[factor] for factor in factors) for factors, c in terms)
