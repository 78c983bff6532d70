"""What an integral library may offer beside its masters: scalar one-loop integrals with masses."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Protocol, runtime_checkable

from caravel_framework.algebra.tracing import Number


@runtime_checkable
class ScalarIntegrals(Protocol):
    """An optional method of an `IntegralLibrary`."""

    def scalar_integral(
        self,
        kind: str,
        invariants: Sequence[Fraction],
        masses_squared: Sequence[Fraction],
        mu_squared: Fraction,
        digits: int,
    ) -> Mapping[int, Number]:
        """The coefficients of eps^-2, eps^-1 and eps^0, as mpmath numbers with `digits` digits.

        The integral and its arguments are those of `caravel_framework.scalar_integral`. `InputError` if the kind is
        unknown, the arguments do not fit it, or they are singular.
        """
        ...
