"""The master integrands and surface terms of one diagram: chosen once, and generated at each point."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from caravel_framework.algebra.field import InconsistentSystemError
from caravel_framework.algebra.sparse import Integers
from caravel_framework.errors import ComputationError, UnluckySampleError
from caravel_framework.function_spaces.master_surface.linear import Pivots, Residues, pencil, product, solve
from caravel_framework.function_spaces.master_surface.polynomials import Degrees, Monomials, monomials
from caravel_framework.function_spaces.master_surface.vectors import VectorFields, rises
from caravel_framework.function_spaces.monomials import Exponents, TensorBasis


class Numerators(NamedTuple):
    """What a basis must span: the monomials up to `needed` on the cut of a diagram with these `powers`.

    They include those of `tensors`, which alone may be masters. No part of a surface term exceeds `allowed`.
    """

    powers: Exponents
    tensors: TensorBasis
    needed: Degrees
    allowed: Degrees

    def on_cut(self, fields: VectorFields) -> Monomials:
        return monomials(fields.weights, self.allowed, tuple(not power for power in self.powers))

    def off_cut(self, fields: VectorFields) -> Monomials:
        return monomials(fields.weights, self.allowed)

    def tensor_positions(self, table: Monomials) -> Integers:
        """The monomials of a table that the tensor monomials equal on the cut."""
        exponents = np.zeros((len(self.tensors.monomials), len(self.powers)), np.int64)
        if len(exponents):
            exponents[:, np.array(self.powers) == 0] = self.tensors.monomials
        return table.positions(exponents)


class Draw(NamedTuple):
    """So many generic `vectors` of one rise, and the pivots of their conditions."""

    rise: Degrees
    pivots: Pivots
    vectors: int


@dataclass(frozen=True)
class Recipe:
    """Surface term k comes from vector `which[k]` of the draws and monomial `seeds[k]` of the table on the cut.

    `masters` are positions in the tensor basis.
    """

    draws: tuple[Draw, ...]
    which: Integers
    seeds: Integers
    masters: Integers

    @classmethod
    def chosen(cls, numerators: Numerators, fields: VectorFields, rng: np.random.Generator) -> "Recipe":
        """Take independent surface terms from the lowest vectors up. The simplest monomials left over are masters."""
        field, table, prime = fields.field, numerators.on_cut(fields), fields.field.prime
        needed, dimension = table.within(numerators.needed), int(rng.integers(prime))
        # The monomials in coordinates that vanish on the surface terms found so far.
        quotient: Residues = np.eye(len(table), dtype=np.uint32)
        draws, which, seeds = [], list[int](), list[int]()
        for rise in rises(len(numerators.allowed) - 1):
            candidates = table.within(np.subtract(numerators.allowed, rise))
            if not len(candidates) or not quotient[needed].any():
                continue
            conditions = fields.conditions(numerators.powers, rise)
            pivots, first, count = Pivots.of(conditions, prime), max(which, default=-1) + 1, 0
            most = min(len(conditions) - len(pivots.rows), quotient.shape[1])
            vectors = fields.compatible(numerators.powers, rise, pivots, most, rng) if most else np.empty(0, np.uint32)
            while count < most and quotient[needed].any():
                terms, _ = fields.surface_terms(vectors, np.full(len(candidates), count), candidates, table)
                rows = product(pencil(terms[:, 0], terms[:, 1], dimension, prime).T, quotient, prime)
                new = Pivots.of(rows, prime)
                if not len(new.rows):
                    break  # if a generic vector adds nothing, none does
                quotient = product(quotient, Pivots(new.columns, new.rows).null_vectors(field, rows.T).T, prime)
                which += [first + count] * len(new.rows)
                seeds += candidates[new.rows].tolist()
                count += 1
            if count:
                draws.append(Draw(rise, pivots, count))
        tensors = numerators.tensor_positions(table)
        simplest = np.argsort(tensors)
        left = Pivots.of(quotient[np.concatenate([tensors[simplest], needed])], prime).rows
        if left.max(initial=-1) >= len(tensors):
            raise UnluckySampleError("surface terms do not reduce an enlarged basis to the diagram's own monomials")
        return cls(tuple(draws), np.array(which, np.int64), np.array(seeds, np.int64), simplest[left])

    def to_lists(self) -> list[Any]:
        draws = [(rise, [part.tolist() for part in pivots], count) for rise, pivots, count in self.draws]
        return [draws, self.which.tolist(), self.seeds.tolist(), self.masters.tolist()]

    @classmethod
    def from_lists(cls, lists: list[Any]) -> "Recipe":
        draws = (Draw(tuple(rise), Pivots(*np.array(pivots, np.int64)), count) for rise, pivots, count in lists[0])
        return cls(tuple(draws), *(np.array(part, np.int64) for part in lists[1:]))


class Basis:
    """A diagram's master integrands, then its surface terms, at one point.

    Raises `UnluckySampleError` unless they are independent on the cut and span the `numerators` there.
    """

    def __init__(self, numerators: Numerators, recipe: Recipe, fields: VectorFields, rng: np.random.Generator) -> None:
        self._numerators, self.recipe, self._fields = numerators, recipe, fields
        self.masters, self.table = recipe.masters, numerators.off_cut(fields)
        drawn = [fields.compatible(numerators.powers, *draw, rng) for draw in recipe.draws]
        self._vectors = np.concatenate(drawn) if drawn else np.zeros((0, 0, 0), np.uint32)
        self._check_span(int(rng.integers(fields.field.prime)))

    @classmethod
    def at(
        cls, numerators: Numerators, recipes: Iterable[Recipe], fields: VectorFields, rng: np.random.Generator
    ) -> "Basis":
        """From the first recipe that serves, or from a new one at a special point where none does."""
        for recipe in recipes:
            with suppress(UnluckySampleError):
                return cls(numerators, recipe, fields, rng)
        return cls(numerators, Recipe.chosen(numerators, fields, rng), fields, rng)

    def __len__(self) -> int:
        return len(self.masters) + len(self.recipe.seeds)

    def polynomials(self) -> Residues:
        """Numerator k is terms[monomial, 0, k] + D terms[monomial, 1, k], with its parts that vanish on the cut."""
        fields, recipe, table = self._fields, self.recipe, self.table
        seeds = table.positions(self._numerators.on_cut(fields).exponents[recipe.seeds])
        surface, lost = fields.surface_terms(self._vectors, recipe.which, seeds, table)
        if lost:
            raise ComputationError("a surface term exceeds the power counting of its diagram")
        if not len(self.masters):
            return surface
        masters = np.zeros((len(table), 2, len(self.masters)), np.uint32)
        for k, master in enumerate(self.masters):
            terms = _expanded(self._numerators, master)
            masters[table.positions(list(terms)), 0, k] = np.array(list(terms.values())) % fields.field.prime
        return np.concatenate([masters, surface], axis=2)

    def _check_span(self, dimension: int) -> None:
        fields, recipe, table = self._fields, self.recipe, self._numerators.on_cut(self._fields)
        if not len(self):
            return
        terms, _ = fields.surface_terms(self._vectors, recipe.which, recipe.seeds, table)
        units, masters = np.eye(len(table), dtype=np.uint32), self._numerators.tensor_positions(table)[self.masters]
        surface = pencil(terms[:, 0], terms[:, 1], dimension, fields.field.prime).T
        try:
            solve(fields.field, np.concatenate([units[masters], surface]), units[table.within(self._numerators.needed)])
        except InconsistentSystemError:
            raise UnluckySampleError("the masters and surface terms do not span the tensor basis") from None


def _expanded(numerators: Numerators, position: int) -> dict[Exponents, int]:
    """A tensor monomial as a polynomial in the family's variables."""
    variables, monomial = numerators.tensors.variables, numerators.tensors.monomials[position]
    divisors = [
        (*monomial[:k], e, *[0] * (len(monomial) - k - 1)) for k, top in enumerate(monomial) for e in range(top)
    ]
    integrals = TensorBasis(variables, (*divisors, monomial)).expanded((0,) * len(numerators.powers))[-1]
    return {tuple(-a for a in indices): c for indices, c in integrals.items()}
