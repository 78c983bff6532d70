"""Interpolation along one line, for many functions at once: Newton's for polynomials, Thiele's for quotients."""

from collections.abc import Sequence

import numpy as np
from flint import nmod_poly

from caravel_framework.algebra.thiele import CONFIRMATIONS, thiele
from caravel_framework.errors import ComputationError
from caravel_framework.reconstruction.black_box import Residues
from caravel_framework.reconstruction.sampling import Block, Line, Reduced, Sampler
from caravel_framework.reconstruction.terms import minus, times


class NewtonSeries:
    """f(t) = a_0 + (t - t_0)(a_1 + (t - t_1)(a_2 + ...)), with a vector of divided differences for each a_k."""

    def __init__(self, prime: int) -> None:
        self._prime = prime
        self._nodes: list[int] = []
        self._differences: list[Residues] = []

    def __len__(self) -> int:
        return len(self._nodes)

    def extend(self, nodes: Sequence[int], values: Residues) -> None:
        """Add the samples values[k, function] at nodes[k]."""
        for node, row in zip(nodes, values, strict=True):
            for earlier, difference in zip(self._nodes, self._differences, strict=True):
                row = times(minus(row, difference, self._prime), pow(node - earlier, -1, self._prime), self._prime)
            self._nodes.append(node)
            self._differences.append(row)

    def degrees(self) -> list[int]:
        """The degree of each interpolating polynomial; -1 for zero."""
        ranks = np.arange(1, len(self) + 1)[:, None] * (np.array(self._differences) != 0)
        degrees: list[int] = (ranks.max(axis=0) - 1).tolist()
        return degrees

    def polynomial(self, function: int) -> nmod_poly:
        result = nmod_poly([], self._prime)
        for node, difference in zip(reversed(self._nodes), reversed(self._differences), strict=True):
            result = result * nmod_poly([-node, 1], self._prime) + int(difference[function])
        return result


def quotients_on_line(
    sampler: Sampler, line: Line, indices: Sequence[int], max_degree: int
) -> dict[int, tuple[nmod_poly, nmod_poly]]:
    """The numerator and denominator, in t, of the black box's functions with these indices."""
    found: dict[int, tuple[nmod_poly, nmod_poly]] = {}
    newton, limit = NewtonSeries(sampler.prime), 2 * max_degree + 1 + CONFIRMATIONS
    while len(found) < len(indices):
        done = len(newton)
        count = min(limit, done + max(sampler.lookahead, done // 8))
        sampler.fill([line], [count])
        nodes, values = line.parameters[:count], np.array(line.probes[:count])[:, indices]
        newton.extend(nodes[done:], values[done:])
        for column, (index, degree) in enumerate(zip(indices, newton.degrees(), strict=True)):
            if index in found:
                continue
            if degree < count - CONFIRMATIONS:
                quotient = newton.polynomial(column), nmod_poly([1], sampler.prime)
            elif (fraction := thiele(nodes, values[:, column].tolist(), sampler.prime)) is not None:
                quotient = fraction
            elif count < limit:
                break  # More samples are needed anyway, so the other functions can wait for them.
            else:
                raise ComputationError(
                    f"function {index} of the black box is not rational, or its degree exceeds the limit {max_degree}"
                )
            if (degree := max(part.degree() for part in quotient)) > max_degree:
                raise ComputationError(
                    f"function {index} of the black box has degree {degree}, which exceeds the limit {max_degree}"
                )
            found[index] = quotient
    return found


def axis_lines(sampler: Sampler) -> list[Line]:
    """For each variable, a random line on which only that one changes."""
    return [Line(sampler.random_point(), direction) for direction in np.eye(sampler.variables, dtype=np.uint32)]


def degrees_in_each_variable(
    sampler: Sampler, functions: Sequence[Reduced], totals: Sequence[int]
) -> list[tuple[int, ...]]:
    """The degrees of polynomials whose total degrees are known."""
    lines = axis_lines(sampler)
    series = [NewtonSeries(sampler.prime) for _ in lines]
    unfinished = list(range(len(lines)))
    while unfinished:
        done = len(series[unfinished[0]])
        count = min(max(totals) + 1, done + max(2, sampler.lookahead // len(unfinished)))
        sampler.fill([lines[axis] for axis in unfinished], [count] * len(unfinished))
        for axis in list(unfinished):
            block = Block(sampler, [lines[axis]])
            values = np.stack([block.values(function) for function in functions], axis=1)
            series[axis].extend(lines[axis].parameters[done:], values[done:])
            if all(
                min(degree + 1, total) < count for degree, total in zip(series[axis].degrees(), totals, strict=True)
            ):
                unfinished.remove(axis)
    return list(zip(*([max(degree, 0) for degree in newton.degrees()] for newton in series), strict=True))
