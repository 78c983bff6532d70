"""Many multivariate polynomials from shared samples on lines through the origin.

On the line x = t z_j a polynomial is sum_d t^d P_d(z_j). Each line gets one sample for every homogeneous component
P_d that is still unknown, so a dense polynomial costs one probe for each term and a sparse one about two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from caravel_framework.reconstruction import kernels
from caravel_framework.reconstruction.black_box import Residues
from caravel_framework.reconstruction.homogeneous import Bounds, Component, Directions, SolvedComponents
from caravel_framework.reconstruction.sampling import Block, Line, Reduced, Sampler
from caravel_framework.reconstruction.terms import Exponents, Terms, minus
from caravel_framework.reconstruction.univariate import degrees_in_each_variable

# Bounds the memory that one round of probes takes.
_LINES_PER_ROUND = 256
_FEW_TERMS = 128


@dataclass(frozen=True)
class Polynomial:
    """A reduced function that is a polynomial of this total degree, with its monomials if another prime gave them."""

    function: Reduced
    degree: int
    support: Exponents | None


def lines_in_round(sampler: Sampler, done: int, samples_per_line: int) -> int:
    """Rounds grow with the work done, so that few are needed and at most an eighth of the lines is spare."""
    return max(-(-sampler.lookahead // samples_per_line), min(done // 8, _LINES_PER_ROUND))


def samples_needed(sizes: Sequence[int], first: int, stop: int) -> Residues:
    """For the lines first .. stop - 1, the number of components that may still be unknown there."""
    limits = np.array([min(size, stop) for size in sizes], np.int64)
    counts: Residues = (limits > np.arange(first, stop)[:, None]).sum(axis=1).astype(np.uint32)
    return counts


def interpolate_polynomials(sampler: Sampler, polynomials: Sequence[Polynomial]) -> list[Terms]:
    if not polynomials:
        return []
    supports = [polynomial.support for polynomial in polynomials if polynomial.support is not None]
    if len(supports) == len(polynomials) and max(map(len, supports)) <= _FEW_TERMS:
        return _fit_directly(sampler, [polynomial.function for polynomial in polynomials], supports)
    bounds = _bounds(sampler, polynomials)
    directions = Directions(sampler, sampler.random_point(), tuple(np.max(bounds, axis=0).tolist()))
    searches = [_Search(sampler, directions, *pair) for pair in zip(polynomials, bounds, strict=True)]
    origin, done = np.zeros(sampler.variables, np.uint32), 0
    while active := [search for search in searches if search.unknown]:
        step = lines_in_round(sampler, done, max(len(search.unknown) for search in active))
        if all(search.polynomial.support is not None for search in active):
            step = max(step, _LINES_PER_ROUND)
        needed = np.max([samples_needed(search.sizes, done, done + step) for search in active], axis=0)
        counts = needed[needed > 0].tolist()
        lines = [Line(origin, directions.at(done + k)) for k in range(len(counts))]
        sampler.fill(lines, counts)
        block = Block(sampler, lines)
        for search in active:
            search.take(block, done, len(lines))
        done += len(lines)
    return [Terms.join(search.found, sampler.variables) for search in searches]


def _fit_directly(sampler: Sampler, functions: Sequence[Reduced], supports: Sequence[Exponents]) -> list[Terms]:
    """With few known monomials, one linear system at random points is quicker than a search for each degree."""
    lines = [sampler.random_line() for _ in range(max(1, *map(len, supports)))]
    sampler.fill(lines, [1] * len(lines))
    field, block, found = sampler.field, Block(sampler, lines), []
    for function, support in zip(functions, supports, strict=True):
        coefficients = block.values(function)[: len(support)]
        if len(support):
            monomials = kernels.monomial_values(support, block.points[: len(support)], field.prime)
            coefficients = field.solve(field.from_residues(monomials.T), coefficients[None])[:, 0]
        found.append(Terms(support, coefficients))
    return found


def _bounds(sampler: Sampler, polynomials: Sequence[Polynomial]) -> list[Bounds]:
    new = [polynomial for polynomial in polynomials if polynomial.support is None]
    scanned = iter(degrees_in_each_variable(sampler, [p.function for p in new], [p.degree for p in new]) if new else [])
    return [
        next(scanned) if p.support is None else tuple(p.support.max(axis=0, initial=0).tolist()) for p in polynomials
    ]


class _Search:
    def __init__(self, sampler: Sampler, directions: Directions, polynomial: Polynomial, bounds: Bounds) -> None:
        self._sampler = sampler
        self.polynomial = polynomial
        components = (Component(directions, d, bounds, polynomial.support) for d in range(polynomial.degree + 1))
        self.unknown = {degree: component for degree, component in enumerate(components) if component.size}
        self.found: list[Terms] = []
        self._solved = SolvedComponents(directions, polynomial.degree)

    @property
    def sizes(self) -> list[int]:
        return [component.size for component in self.unknown.values()]

    def take(self, block: Block, offset: int, lines: int) -> None:
        """Use a block that holds the lines from number `offset` on."""
        prime, values, first = self._sampler.prime, block.values(self.polynomial.function), 0
        while self.unknown and first < lines:
            stop = min(lines, min(self.sizes) - offset)
            places = block.places(first, stop, len(self.unknown))
            parameters = block.parameters[places]
            rest = minus(values[places], kernels.horner(self._solved.advance(stop - first), parameters, prime), prime)
            separated = self._separate(parameters, rest, block.has_gaps)
            for (degree, component), row in zip(list(self.unknown.items()), separated, strict=True):
                if (terms := component.extend(row)) is not None:
                    del self.unknown[degree]
                    self.found.append(terms)
                    self._solved.add(degree, terms, offset + stop)
            first = stop

    def _separate(self, parameters: Residues, values: Residues, has_gaps: bool) -> Residues:
        """Solve sum_d parameters[j, k]^d result[d, j] = values[j, k], with d over the unknown degrees."""
        field, degrees = self._sampler.field, np.array(list(self.unknown), np.int32)[:, None]
        groups: dict[bytes, list[int]] = {}
        for line, row in enumerate(parameters if has_gaps else ()):
            groups.setdefault(row.tobytes(), []).append(line)
        result = np.empty(values.shape[::-1], np.uint32)
        for group in groups.values() if has_gaps else [list(range(len(values)))]:
            powers = kernels.monomial_values(degrees, parameters[group[0]].reshape(-1, 1), field.prime)
            # The solution is linear in the sides, so plain residues go in and come out.
            result[:, group] = field.solve(field.from_residues(powers.T), values[group])
        return result
