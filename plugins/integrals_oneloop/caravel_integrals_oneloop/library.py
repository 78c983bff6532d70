"""The hook object through which the kernel reaches the scalar integrals."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from caravel_framework.plugin import FunctionBasis, Number, Point
from caravel_integrals_oneloop.massless import MasslessBasis
from caravel_integrals_oneloop.precise import scalar_integral


class OneLoop:
    """An `IntegralLibrary` with `ScalarIntegrals` and `BatchIntegrals`. It is truncated: they end at eps^0."""

    name = "oneloop"
    highest_order = 0

    def covers(self, legs: int, loops: int, ordered: bool) -> bool:
        return loops == 1 and ordered

    def basis(self, point: Point, ordered: bool) -> FunctionBasis:
        return MasslessBasis(point)

    def batch(self, point: Point) -> tuple[FunctionBasis, Mapping[str, tuple[NDArray[Any], NDArray[Any]]]]:
        basis = MasslessBasis(point)
        return basis, basis.doubles()

    def scalar_integral(
        self,
        kind: str,
        invariants: Sequence[Fraction],
        masses_squared: Sequence[Fraction],
        mu_squared: Fraction,
        digits: int,
    ) -> Mapping[int, Number]:
        return scalar_integral(kind, invariants, masses_squared, mu_squared, digits)
