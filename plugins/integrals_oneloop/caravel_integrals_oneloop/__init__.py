"""Scalar one-loop integrals with masses, for Caravel."""

from caravel_integrals_oneloop.batch import scalar_integral_batch
from caravel_integrals_oneloop.precise import scalar_integral

__all__ = ["scalar_integral", "scalar_integral_batch"]
