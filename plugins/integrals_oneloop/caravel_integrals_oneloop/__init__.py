"""Scalar one-loop integrals with masses, for Caravel."""

from caravel_framework.plugin import IntegralLibrary, hookimpl
from caravel_integrals_oneloop.batch import scalar_integral_batch
from caravel_integrals_oneloop.library import OneLoop
from caravel_integrals_oneloop.precise import scalar_integral

__all__ = ["scalar_integral", "scalar_integral_batch"]

CARAVEL_API = 1


@hookimpl
def caravel_integrals() -> list[IntegralLibrary]:
    return [OneLoop()]
