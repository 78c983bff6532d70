"""Bases of master integrands and surface terms, and the cut equations in them."""

from collections.abc import Sequence

from caravel_framework.algebra.program import Arrays
from caravel_framework.function_spaces.monomials import Ansatz
from caravel_framework.function_spaces.space import Cuts, Solver


class MasterSurfaceSpace:
    """Fit master integrands and surface terms to each cut less its ancestors, from the top down. Only masters count.

    The work is imported when it is needed, since every command loads the hook objects and few need numba.
    """

    name = "master-surface"

    def learn(self, ansatz: Ansatz, samples: Sequence[Cuts]) -> Arrays:
        from caravel_framework.function_spaces.master_surface.equations import learn

        return learn(ansatz, samples)

    def solver(self, ansatz: Ansatz, learned: Arrays) -> Solver:
        from caravel_framework.function_spaces.master_surface.equations import MasterSurfaceSolver

        return MasterSurfaceSolver(ansatz, learned)
