"""The pure integrals of the box and of the planar double box, and which of them a master is.

The invariants s = (p1 + p2)^2, t = (p2 + p3)^2 and u = (p1 + p3)^2 are the channels 0, 1 and 2.
"""

from functools import cache
from typing import NamedTuple

from caravel_framework import ComputationError
from caravel_framework.plugin import Family, Master, Number

S, T, U = CHANNELS = range(3)
PAIRS = ((0, 1), (1, 2), (0, 2))
"""Two legs whose total momentum squares to each invariant."""

Crossing = tuple[int, int, int]
"""The channels of an amplitude that are the s, t and u of an integral."""

_ORDERS = ((0, 1, 2, 3), (1, 2, 3, 0), (0, 1, 3, 2), (0, 2, 1, 3))
"""The colour order, its rotation that swaps s and t, and the two other boxes."""


class PureIntegral(NamedTuple):
    """eps^eps_power prod (a - b eps) s^i t^j u^k times an integral of `Family.planar`.

    `eps_factors` are the (a, b), and `exponents` are (i, j, k). The term in eps^w has weight w.
    """

    name: str
    powers: tuple[int, ...]
    eps_power: int
    eps_factors: tuple[tuple[int, int], ...]
    exponents: tuple[int, int, int]

    def master(self, loops: int, order: tuple[int, ...] = _ORDERS[0]) -> Master:
        """The integral, with its legs in this order. No variable beyond the propagators occurs."""
        return Master(Family.planar(4, loops, order), self.powers + (0,) * loops)

    def monomial(self, *invariants: Number) -> Number:
        """s^i t^j u^k"""
        value = invariants[0] ** 0
        for invariant, exponent in zip(invariants, self.exponents, strict=True):
            value = value * invariant**exponent if exponent >= 0 else value / invariant**-exponent
        return value


_SUNRISE = ((1, 2), (1, 3), (2, 3))
PURE_BASIS = {
    1: (
        PureIntegral("bubble s", (1, 0, 1, 0), 1, ((1, 2),), (0, 0, 0)),
        PureIntegral("bubble t", (0, 1, 0, 1), 1, ((1, 2),), (0, 0, 0)),
        PureIntegral("box", (1, 1, 1, 1), 2, (), (1, 1, 0)),
    ),
    2: (
        PureIntegral("sunrise s", (1, 0, 0, 0, 0, 0, 1, 0, 1), 1, _SUNRISE, (-1, 0, 0)),
        PureIntegral("sunrise t", (0, 1, 0, 0, 0, 0, 0, 1, 1), 1, _SUNRISE, (0, -1, 0)),
        PureIntegral("bubble-bubble", (1, 0, 1, 0, 1, 0, 1, 0, 0), 2, ((1, 2), (1, 2)), (0, 0, 0)),
        PureIntegral("triangle-bubble", (0, 1, 0, 0, 1, 0, 1, 0, 1), 2, ((1, 2), (1, 3)), (0, 0, 0)),
        PureIntegral("box-bubble", (1, 1, 1, 0, 0, 0, 0, 1, 1), 3, ((1, 2),), (1, 0, 0)),
        PureIntegral("triangle-triangle", (0, 1, 1, 0, 1, 0, 0, 1, 1), 4, (), (0, 0, 1)),
        PureIntegral("double box", (1, 1, 1, 0, 1, 0, 1, 1, 1), 4, (), (2, 1, 0)),
        PureIntegral("double box with numerator", (1, 1, 1, 0, 1, -1, 1, 1, 1), 4, (), (2, 0, 0)),
    ),
}
"""By number of loops."""


def channel(*legs: int) -> int:
    """The invariant of two different legs, which is also that of the other two."""
    pair = {leg % 4 for leg in legs}
    if len(legs) != 2 or len(pair) != 2:
        raise ComputationError(f"the legs {legs} are not a channel of a four-point amplitude")
    return next(k for k in CHANNELS if len(pair.intersection(PAIRS[k])) != 1)


@cache
def identify(master: Master) -> tuple[int, Crossing]:
    """The position in `PURE_BASIS` of the integral that equals a master, and its channels."""
    loops = master.family.loops
    if master.family.legs == 4 and not master.mu and not any(master.powers[len(master.family.propagators) :]):
        key = _key(master)
        for order in _ORDERS:
            for index, pure in enumerate(PURE_BASIS[loops]):
                if _indices(pure.powers) == key[0] and _key(pure.master(loops, order)) == key:
                    s, t, u = (channel(order[i], order[j]) for i, j in PAIRS)
                    return index, (s, t, u)
    raise ComputationError(f"the library goncharov does not have the integral {master.text()}")


def _indices(powers: tuple[int, ...]) -> list[int]:
    return sorted(filter(None, powers))


@cache
def _key(master: Master) -> tuple[object, ...]:
    """Feynman's representation holds for powers of either sign, so a numerator can be marked by a high power."""
    marked = tuple(power if power >= 0 else max(master.powers) - power for power in master.powers)
    return _indices(master.powers), Master(master.family, marked).key
