"""Loop momenta on which a diagram's propagators vanish."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Protocol

import numpy as np

from caravel_framework.algebra.field import Field, Packed
from caravel_framework.algebra.program import Program
from caravel_framework.algebra.tracing import Number, record
from caravel_framework.cuts.currents import LOOP_DIMENSIONS
from caravel_framework.cuts.frame import directions_in, shared_size
from caravel_framework.errors import UnluckySampleError
from caravel_framework.graphs.family import Family, Form
from caravel_framework.kinematics.vectors import combine, dot

_MOST_DRAWS = 8


class OnShellSampler(Protocol):
    """Draws points on the cuts of one family."""

    def sample(
        self, powers: Sequence[int], field: Field, shared: Packed, count: int, rng: np.random.Generator
    ) -> Packed:
        """Generic momenta[6 i + component, lane] on which the family's variables with a positive power vanish.

        `shared` starts with 1, then the four components of each of `Point.directions`.
        """
        ...


class OnShellParametrisation(Protocol):
    """The hook object that says how cuts are sampled."""

    name: str

    def sampler(self, family: Family) -> OnShellSampler: ...


class SixDimensional:
    """Draw the uncut variables at random. They fix the four-dimensional parts, and mu_ij = -l_i.l_j beyond those.

    With l_i^4 + l_i^5 = u_i and l_i^4 - l_i^5 = w_i, the conditions are u_i w_j + u_j w_i = -2 mu_ij. Their solution
    needs the root of mu_12^2 - mu_11 mu_22; draws for which the field has none are discarded.
    """

    name = "six-dimensional"

    def sampler(self, family: Family) -> OnShellSampler:
        return _Sampler(family)


class _Sampler:
    def __init__(self, family: Family) -> None:
        self._family, self._program = family, Program()
        self._pairs = list(combinations_with_replacement(range(family.loops), 2))
        self._known = 4 * family.loops + len(self._pairs)
        self._project = record(self._program, self._four_dimensional, shared_size(family.legs), len(family.variables))
        self._lift = record(self._program, self._six_dimensional, 1, self._known + 2)

    def sample(
        self, powers: Sequence[int], field: Field, shared: Packed, count: int, rng: np.random.Generator
    ) -> Packed:
        shared = shared[: shared_size(self._family.legs)]
        kept: list[Packed] = []
        for _ in range(_MOST_DRAWS):
            missing = count - sum(batch.shape[1] for batch in kept)
            if missing <= 0:
                inputs = np.concatenate([np.concatenate(kept, axis=1)[:, :count], field.random(rng, (1, count))])
                return field.run(self._program, self._lift, shared[:1], inputs, LOOP_DIMENSIONS * self._family.loops)
            draws = 2 * missing + 32 if field.exact and self._family.loops > 1 else missing
            variables = field.random(rng, (len(powers), draws))
            variables[np.array(powers) > 0] = field.pack([0])
            values = field.run(self._program, self._project, shared, variables, self._known + 1)
            values[-1], exists = field.sqrt(values[-1])
            kept.append(values[:, exists])
        raise UnluckySampleError("no on-shell loop momenta were found in this field")

    def _four_dimensional(self, shared: list[Number], variables: list[Number]) -> list[Number]:
        family, directions = self._family, directions_in(shared)

        def product(form: Form) -> Number:
            linear = sum(c * variable for c, variable in zip(family.coefficients(form), variables, strict=True) if c)
            return linear + family.constant(form, directions)

        duals, loops = family.duals(directions), family.loop_momenta
        parts = [
            combine((product((loop, e)), dual) for e, dual in zip(family.directions, duals, strict=True))
            for loop in loops
        ]
        mu = [dot(parts[i], parts[j]) - product((loops[i], loops[j])) for i, j in self._pairs]
        return [*(x for part in parts for x in part), *mu, mu[1] * mu[1] - mu[0] * mu[2] if family.loops > 1 else 1]

    def _six_dimensional(self, shared: list[Number], inputs: list[Number]) -> list[Number]:
        *mu, root, u = inputs[4 * self._family.loops :]
        light_cone = [(u, -mu[0] / u)]
        if self._family.loops > 1:
            light_cone.append((u * (mu[1] + root) / mu[0], (root - mu[1]) / u))
        return [
            x for i, (u, w) in enumerate(light_cone) for x in (*inputs[4 * i : 4 * i + 4], (u + w) / 2, (u - w) / 2)
        ]
