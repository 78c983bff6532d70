"""Which quantities vanish at a point, by name."""

from collections.abc import Sequence
from itertools import combinations, product

from caravel_framework.errors import InputError
from caravel_framework.kinematics.spinors import Point
from caravel_framework.kinematics.twistors import vanishing_invariant


def invariant_name(legs: Sequence[int], order: Sequence[int]) -> str:
    """s12, s123, .. for legs whose momenta are `order[leg]`, counted from 0."""
    return "s" + ("," if len(order) > 9 else "").join(str(order[leg % len(order)] + 1) for leg in legs)


def require_regular(point: Point, order: Sequence[int], ordered: bool, loops: int, tolerance: float = 0) -> None:
    """Refuse a point on a pole of the amplitude or its normalisation, or one whose momenta loops cannot be built on."""
    legs = vanishing_invariant(point, ordered, tolerance)
    if legs is not None:
        raise InputError(f"the point is singular: {invariant_name(legs, order)} vanishes")
    if loops and point.legs == 5 and point.tr5 == 0:
        raise InputError("the point is singular: tr5 vanishes, so the momenta span only three dimensions")


def coincidences(point: Point, order: Sequence[int], tolerance: float = 0) -> list[str]:
    """The sums and differences of up to four neighbouring invariants that vanish, shortest first."""
    pairs = [(leg, leg + 1) for leg in range(2 if point.legs == 4 else point.legs)]
    values = {invariant_name(pair, order): point.s(*pair) for pair in pairs}
    found = []
    for size in range(2, 5):
        for (first, *names), signs in product(combinations(values, size), product((-1, 1), repeat=size - 1)):
            total = values[first] + sum(sign * values[name] for sign, name in zip(signs, names, strict=True))
            if abs(total) <= (tolerance and tolerance * abs(values[first])):
                found.append(
                    first + "".join(f" {'-+'[sign > 0]} {name}" for sign, name in zip(signs, names, strict=True))
                )
    return found
