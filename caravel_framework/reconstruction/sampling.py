"""Samples of the black box on straight lines, in one prime field."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from caravel_framework.algebra.prime_field import PrimeField
from caravel_framework.errors import UnluckySampleError
from caravel_framework.reconstruction import kernels
from caravel_framework.reconstruction.black_box import Residues
from caravel_framework.reconstruction.prober import Prober
from caravel_framework.reconstruction.terms import Terms, times

# A line is given up when it has this many singular points, and three more for each regular one.
_SINGULAR_POINTS = 24


@dataclass
class Line:
    """The regular samples on x = origin + t direction."""

    origin: Residues
    direction: Residues
    parameters: list[int] = field(default_factory=list)
    points: list[Residues] = field(default_factory=list)
    probes: list[Residues] = field(default_factory=list)
    tried: int = 0


class Sampler:
    """Draws points from a seeded sequence, and replaces those at which the black box is singular."""

    def __init__(
        self, prober: Prober, prime: int, variables: int, factors: Sequence[Terms], lookahead: int, seed: Sequence[int]
    ) -> None:
        self.prober = prober
        self.prime = prime
        self.field = PrimeField(prime)
        self.variables = variables
        self.factors = factors
        self.lookahead = lookahead
        self.rng = np.random.default_rng([*seed, prime, 0])
        self._parameter_rng = np.random.default_rng([*seed, prime, 1])
        # All lines use the same values of t, so that one linear solve serves many lines.
        self._parameters: list[int] = []

    def random_point(self) -> Residues:
        return self.rng.integers(1, self.prime, self.variables, np.uint32)

    def random_line(self) -> Line:
        return Line(self.random_point(), self.random_point())

    def factor_values(self, points: Residues) -> Residues:
        """result[j, k] is the candidate factor k at points[j]."""
        return np.stack([factor.at(points, self.prime) for factor in self.factors], axis=1)

    def fill(self, lines: Sequence[Line], counts: Sequence[int]) -> None:
        """Probe until each line has its count of regular samples."""
        while wanted := [
            (line, self._next_parameter(line))
            for line, count in zip(lines, counts, strict=True)
            for _ in range(count - len(line.probes))
        ]:
            steps = np.array([line.direction for line, _ in wanted]) * np.array([[t] for _, t in wanted], np.int64)
            points = ((np.array([line.origin for line, _ in wanted]) + steps) % self.prime).astype(np.uint32)
            usable = np.flatnonzero(self.factor_values(points).all(axis=1))
            probes = self.prober(self.prime, [tuple(point) for point in points[usable].tolist()])
            for k, probe in zip(usable.tolist(), probes, strict=True):
                if probe is not None:
                    line, parameter = wanted[k]
                    line.parameters.append(parameter)
                    line.points.append(points[k])
                    line.probes.append(probe)
            if any(line.tried >= _SINGULAR_POINTS + 4 * len(line.probes) for line in lines):
                raise UnluckySampleError("it is singular at nearly every point")

    def _next_parameter(self, line: Line) -> int:
        while len(self._parameters) <= line.tried:
            if (parameter := int(self._parameter_rng.integers(1, self.prime))) not in self._parameters:
                self._parameters.append(parameter)
        line.tried += 1
        return self._parameters[line.tried - 1]


@dataclass(frozen=True)
class Reduced:
    """Function number `index`, divided by prod_k factors[k]^powers[k] and multiplied by the powers in `denominator`."""

    index: int
    powers: tuple[int, ...]
    denominator: tuple[tuple[Terms, int], ...] = ()


class Block:
    """The samples of several lines as arrays, line after line."""

    def __init__(self, sampler: Sampler, lines: Sequence[Line]) -> None:
        self._prime = sampler.prime
        self.parameters = np.array([t for line in lines for t in line.parameters], np.uint32)
        self.points = np.array([point for line in lines for point in line.points])
        self.has_gaps = any(line.tried > len(line.probes) for line in lines)
        self._probes = np.array([probe for line in lines for probe in line.probes])
        self._starts = np.cumsum([0, *(len(line.probes) for line in lines)])
        factors = sampler.factor_values(self.points)
        self._factors = np.hstack([kernels.inverses(factors.ravel(), self._prime).reshape(factors.shape), factors])
        self._weights: dict[tuple[int, ...], Residues] = {}
        self._polynomials: dict[Terms, Residues] = {}

    def places(self, first: int, stop: int, count: int) -> NDArray[np.int64]:
        """Where the first `count` samples of the lines first .. stop - 1 are."""
        places: NDArray[np.int64] = self._starts[first:stop, None] + np.arange(count)
        return places

    def values(self, function: Reduced) -> Residues:
        if function.powers not in self._weights:
            powers = np.array(function.powers, np.int32)
            exponents = np.maximum(np.concatenate([powers, -powers]), 0)[None]
            self._weights[function.powers] = kernels.monomial_values(exponents, self._factors, self._prime)[:, 0]
        values = times(self._probes[:, function.index], self._weights[function.powers], self._prime)
        for factor, power in function.denominator:
            if factor not in self._polynomials:
                self._polynomials[factor] = factor.at(self.points, self._prime)
            for _ in range(power):
                values = times(values, self._polynomials[factor], self._prime)
        return values
