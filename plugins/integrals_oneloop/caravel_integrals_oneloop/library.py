"""The hook object through which the kernel reaches the scalar integrals."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from caravel_framework import InputError
from caravel_framework.plugin import FunctionBasis, Number, Point
from caravel_integrals_oneloop.precise import scalar_integral


class OneLoop:
    """An `IntegralLibrary` with `ScalarIntegrals`. They end at eps^0, short of what an amplitude's masters need."""

    name = "oneloop"

    def covers(self, legs: int, loops: int, ordered: bool) -> bool:
        return False

    def basis(self, point: Point, ordered: bool) -> FunctionBasis:
        raise InputError(f"the integral library {self.name} has scalar integrals only, and no basis of functions")

    def scalar_integral(
        self,
        kind: str,
        invariants: Sequence[Fraction],
        masses_squared: Sequence[Fraction],
        mu_squared: Fraction,
        digits: int,
    ) -> Mapping[int, Number]:
        return scalar_integral(kind, invariants, masses_squared, mu_squared, digits)
