"""Univariate rational interpolation modulo a prime."""

from collections.abc import Sequence

from flint import nmod, nmod_poly

CONFIRMATIONS = 2


def thiele(xs: Sequence[int], ys: Sequence[int], prime: int) -> tuple[nmod_poly, nmod_poly] | None:
    """Return the numerator and monic denominator of the rational function through the points (x, y).

    Thiele's fraction is f(x) = a_0 + (x - x_0)/(a_1 + (x - x_1)/(a_2 + ...)). It ends when all the points left
    lie on it; the result is None unless at least `CONFIRMATIONS` of them do.
    """
    # Inverse differences are kept as pairs (top, bottom), so that an infinite one needs no special case.
    left = [(nmod(x, prime), nmod(y, prime), nmod(1, prime)) for x, y in zip(xs, ys, strict=True)]
    levels = []
    while True:
        finite = next((k for k, (_, _, bottom) in enumerate(left) if bottom != 0), None)
        if finite is None or len(left) <= CONFIRMATIONS:
            return None
        node, top, bottom = left.pop(finite)
        value = top / bottom
        levels.append((node, value))
        left = [(x, (x - node) * bottom, top - value * bottom) for x, top, bottom in left]
        if all(bottom == 0 for _, _, bottom in left):
            break
    numerator, denominator = nmod_poly([levels.pop()[1]], prime), nmod_poly([1], prime)
    for node, value in reversed(levels):
        numerator, denominator = value * numerator + nmod_poly([-node, 1], prime) * denominator, numerator
    common = numerator.gcd(denominator)
    numerator, denominator = numerator // common, denominator // common
    scale = 1 / denominator.leading_coefficient()
    return numerator * scale, denominator * scale
