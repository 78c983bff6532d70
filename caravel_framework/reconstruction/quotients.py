"""A multivariate quotient N/D with an unknown denominator, from samples on lines through one random point s.

On the line x = s + t z_j, with D(s) = 1, the coefficients of t^d are the homogeneous components of the shifted N and D
at z_j. Shifting makes a polynomial dense, but leaves its top component alone. So the components are also sought from
the top down, each after the shift of those above it has been subtracted, which keeps a sparse polynomial sparse.
"""

import numpy as np
from flint import nmod_poly

from caravel_framework.errors import UnluckySampleError
from caravel_framework.reconstruction import kernels
from caravel_framework.reconstruction.black_box import Residues
from caravel_framework.reconstruction.homogeneous import Bounds, Component, Directions, SolvedComponents
from caravel_framework.reconstruction.polynomials import lines_in_round, samples_needed
from caravel_framework.reconstruction.sampling import Block, Line, Reduced, Sampler
from caravel_framework.reconstruction.terms import Exponents, Terms, minus, times


class Pencil:
    """The lines through the origin of the slice, which is line 0. Their samples serve one quotient after another."""

    def __init__(self, sampler: Sampler, first: Line, bounds: Bounds) -> None:
        self.sampler = sampler
        self.origin = first.origin
        self.directions = Directions(sampler, first.direction, bounds)
        self._lines = [first]

    def lines(self, first: int, stop: int) -> list[Line]:
        self._lines += [Line(self.origin, self.directions.at(k)) for k in range(len(self._lines), stop)]
        return self._lines[first:stop]


class ShiftedPolynomial:
    """The search for a numerator or a denominator, given the polynomial on the slice."""

    def __init__(self, pencil: Pencil, on_slice: nmod_poly, bounds: Bounds, support: Exponents | None) -> None:
        self._pencil = pencil
        self._bounds = bounds
        self._support = support
        self._degree = self._top = int(on_slice.degree())
        self._shifted = {d: Component(pencil.directions, d, bounds) for d in range(self._degree + 1)}
        self._solved = SolvedComponents(pencil.directions, self._degree)
        self._search = Component(pencil.directions, self._top, bounds, support)
        #: The components above `_top`, without the shift.
        self.terms = Terms.join([], len(bounds))
        # For each line so far: the coefficients in t, less those that `terms` accounts for.
        self._rest: Residues = np.empty((0, self._degree + 1), np.uint32)
        self._pending = np.zeros((1, self._degree + 1), np.uint32)
        self.extend(np.array([[int(c) for c in on_slice.coeffs()]], np.uint32))

    @property
    def finished(self) -> bool:
        return self._top < 0

    @property
    def unknown(self) -> dict[int, int]:
        """For each degree that needs samples, the number of lines that certainly fixes it."""
        return {d: self._search.size if d == self._top else c.size for d, c in self._shifted.items()}

    def known(self, lines: list[Line]) -> Residues:
        """The coefficients in t on the next lines, with zeros at the unknown degrees. `extend` must follow."""
        self._pending = self._expand(self.terms, lines)
        known = self._solved.advance(len(lines))
        known[:, self._top + 1 :] = self._pending[:, self._top + 1 :]
        return known

    def extend(self, coefficients: Residues) -> None:
        """Take all the coefficients in t on the next lines."""
        pencil, prime = self._pencil, self._pencil.sampler.prime
        self._rest = np.vstack([self._rest, minus(coefficients, self._pending, prime)])
        done = len(self._rest)
        while not self.finished:
            terms = self._search.extend(self._rest[len(self._search.values) :, self._top])
            if terms is None:
                break
            if len(terms.coefficients):
                self.terms = Terms.join([self.terms, terms], len(self._bounds))
                self._rest = minus(self._rest, self._expand(terms, pencil.lines(0, done)), prime)
            self._shifted.pop(self._top, None)
            self._top -= 1
            if not self.finished:
                self._search = Component(pencil.directions, self._top, self._bounds, self._support)
        for degree, component in list(self._shifted.items()):
            if (terms := component.extend(coefficients[:, degree])) is not None:
                del self._shifted[degree]
                self._solved.add(degree, terms, done)

    def _expand(self, terms: Terms, lines: list[Line]) -> Residues:
        directions = np.array([line.direction for line in lines])
        return terms.on_lines(self._pencil.origin, directions, self._degree, self._pencil.sampler.prime)


def interpolate_quotient(
    pencil: Pencil,
    function: Reduced,
    on_slice: tuple[nmod_poly, nmod_poly],
    bounds: Bounds,
    supports: tuple[Exponents | None, Exponents | None],
    whole: bool,
) -> tuple[Terms | None, Terms]:
    """Return N and D. Unless `whole` is set, stop as soon as D is known, with None for an unfinished N."""
    sampler, scale = pencil.sampler, on_slice[1][0]
    if scale == 0:
        raise UnluckySampleError("a denominator vanishes at the centre of the sample lines")
    top, bottom = (
        ShiftedPolynomial(pencil, part * (1 / scale), bounds, support)
        for part, support in zip(on_slice, supports, strict=True)
    )
    done = 1
    while not bottom.finished or (whole and not top.finished):
        sizes = [*top.unknown.values(), *bottom.unknown.values()]
        if not sizes or min(sizes) <= done:
            raise UnluckySampleError("its degrees differ from one line to another")
        stop = min(done + lines_in_round(sampler, done, len(sizes)), max(sizes))
        sampler.fill(pencil.lines(done, stop), samples_needed(sizes, done, stop).tolist())
        stop = min(stop, *sizes)
        _solve_lines(sampler, pencil.lines(done, stop), function, top, bottom)
        done = stop
    return top.terms if top.finished else None, bottom.terms


def _solve_lines(
    sampler: Sampler, lines: list[Line], function: Reduced, top: ShiftedPolynomial, bottom: ShiftedPolynomial
) -> None:
    """Solve N(t) - f(t) D(t) = 0 on each line for the unknown coefficients."""
    field, prime, block = sampler.field, sampler.prime, Block(sampler, lines)
    upper, lower = list(top.unknown), list(bottom.unknown)
    degrees = np.array(upper + lower, np.int32)[:, None]
    places = block.places(0, len(lines), len(degrees))
    parameters, values = block.parameters[places], block.values(function)[places]
    numerators, denominators = top.known(lines), bottom.known(lines)
    sides = times(values, kernels.horner(denominators, parameters, prime), prime)
    sides = minus(sides, kernels.horner(numerators, parameters, prime), prime)
    for j in range(len(lines)):
        columns = kernels.monomial_values(degrees, parameters[j].reshape(-1, 1), prime).T
        columns[len(upper) :] = times(columns[len(upper) :], prime - values[j], prime)
        solution = field.solve(field.from_residues(columns), sides[j : j + 1])[:, 0]
        numerators[j, upper], denominators[j, lower] = solution[: len(upper)], solution[len(upper) :]
    top.extend(numerators)
    bottom.extend(denominators)
