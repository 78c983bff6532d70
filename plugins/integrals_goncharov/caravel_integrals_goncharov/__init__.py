"""Massless four-point master integrals in Goncharov polylogarithms, for Caravel."""

from caravel_framework.plugin import FunctionBasis, IntegralLibrary, Point, hookimpl

CARAVEL_API = 1


class Goncharov:
    """The four-point masters at one and two loops, planar or not."""

    name = "goncharov"

    def covers(self, legs: int, loops: int, ordered: bool) -> bool:
        return legs == 4 and loops <= 2

    def basis(self, point: Point, ordered: bool) -> FunctionBasis:
        from ._basis import HarmonicBasis

        return HarmonicBasis(point, ordered)


@hookimpl
def caravel_integrals() -> list[IntegralLibrary]:
    return [Goncharov()]
