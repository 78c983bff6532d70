"""Where to put the uncut variables in floating point, so that the cut equations lose few digits."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from caravel_framework.algebra.floating_field import Doubles, FloatingField
from caravel_framework.graphs.family import Family
from caravel_framework.kinematics.vectors import dot, metric

_RIDGE = 1e-14
_DOUBLE = 16


def drawn_variables(
    family: Family,
    cuts: Sequence[tuple[Sequence[int], int]],
    directions: Doubles,
    field: FloatingField,
    rng: np.random.Generator,
) -> Doubles:
    """The variables[variable, lane, point] for so many lanes of each cut, from directions[a, component, point].

    They lie on circles of their natural size, where monomials are orthogonal. Near a vanishing Gram determinant that
    makes the loop momenta large; the low ranks of one loop allow drawing a momentum of natural size instead. That
    gains a digit, but its fits are too ill conditioned for the iterative refinement of higher precisions.
    """
    square = np.max([np.abs(dot(p, q)) for p, q in combinations(directions[: family.legs - 1], 2)], axis=0)
    free = np.repeat(np.array([powers for powers, _ in cuts]).T <= 0, [count for _, count in cuts], axis=1)
    phases = field.phases(rng, free.shape)
    if family.loops == 1 and family.legs > 4 and field.digits <= _DOUBLE:
        variables = _from_momenta(family, cuts, directions / np.sqrt(square), phases) * square
    else:
        linear = np.sqrt(square * np.abs(dot(directions[3], directions[3])))
        variables = phases * np.array([square if u == v else linear for u, v in family.variables])[:, None]
    return np.where(free[..., None], variables, 0)


def _from_momenta(
    family: Family, cuts: Sequence[tuple[Sequence[int], int]], directions: Doubles, draws: Doubles
) -> Doubles:
    """(l + q)^2 is linear in the four components of l and l^2. Those are drawn, then projected onto the cut."""
    offsets = np.einsum("ja,acp->pjc", [[q[0] * c for c in q[1:]] for q in family.propagators], directions)
    lowered = offsets * [metric(k) for k in range(4)]
    slopes = np.concatenate([2 * lowered, np.ones_like(offsets[..., :1])], axis=2)
    variables = slopes @ np.moveaxis(draws, 2, 0) + (offsets * lowered).sum(axis=2, keepdims=True)
    gram, start = slopes @ slopes.conj().swapaxes(1, 2) + _RIDGE * np.eye(len(draws)), 0
    for powers, count in cuts:
        cut, own, start = np.flatnonzero(powers), variables[..., start : start + count], start + count
        own -= gram[:, :, cut] @ np.linalg.solve(gram[:, cut[:, None], cut], own[:, cut])
    return np.asarray(np.moveaxis(variables, 0, 2))
