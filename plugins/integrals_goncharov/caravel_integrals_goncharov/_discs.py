"""Cover the path 0 <= t <= 1 with discs on which iterated integrals of dt/(t - b) have fast series.

Each disc has a local variable v, with |v| <= 1 on its piece of the path, in which

    dt/(t - b) = residue dv/v - q dv/(1 - q v),    |q| <= 1/2.

The centre v = 0 is the origin, a letter on the real axis, a regular point or infinity. The geometry is exact.
"""

from collections.abc import Iterator, Sequence
from math import isqrt
from typing import NamedTuple

from flint import fmpq

Point = tuple[fmpq, fmpq]
"""Real and imaginary part of an exact complex number."""

ZERO = fmpq(0)
ONE = fmpq(1)


class Form(NamedTuple):
    """residue dv/v - q dv/(1 - q v) with q = (real + i imag)/denominator."""

    residue: int
    real: int = 0
    imag: int = 0
    denominator: int = 1


class Disc(NamedTuple):
    """The form of each letter, and the values of v at which the path enters and leaves.

    v = (t - centre)/radius, or v = radius/t on the disc at infinity.
    """

    forms: list[Form]
    entry: fmpq
    exit: fmpq
    radius: fmpq


def cover(letters: Sequence[Point]) -> Iterator[Disc]:
    """The discs in the order of the path. The first has its centre at the origin."""
    t = _reach(letters, ZERO, ONE)
    yield _disc(letters, ZERO, ZERO, t)
    while t < 1:
        if all(4 * (x * x + y * y) <= t * t for x, y in letters):
            yield Disc([_form(-1, x / t, y / t) for x, y in letters], ONE, t, t)
            return
        centre = min((x for x, y in letters if not y and x > t), default=None)
        if centre is None or (radius := _reach(letters, centre, centre)) < centre - t:
            radius = min((1 - t) / 2, *(_regular_radius(x - t, y) for x, y in letters))
            centre = t + radius
        end = min(centre + radius, ONE)
        yield _disc(letters, centre, t, end)
        t = end


def _disc(letters: Sequence[Point], centre: fmpq, start: fmpq, end: fmpq) -> Disc:
    radius = max(centre - start, end - centre)
    forms = []
    for x, y in letters:
        offset = x - centre
        if y:
            scale = radius / (offset * offset + y * y)
            forms.append(_form(0, offset * scale, -y * scale))
        else:
            forms.append(_form(0, radius / offset, ZERO) if offset else Form(1))
    return Disc(forms, (start - centre) / radius, (end - centre) / radius, radius)


def _form(residue: int, x: fmpq, y: fmpq) -> Form:
    denominator = x.q.lcm(y.q)
    return Form(residue, int(x.p * (denominator // x.q)), int(y.p * (denominator // y.q)), int(denominator))


def _reach(letters: Sequence[Point], centre: fmpq, limit: fmpq) -> fmpq:
    """At most `limit`, and at most half the distance from the centre to any other letter."""
    for x, y in letters:
        if distance := (_root_below((x - centre) ** 2 + y * y) if y else abs(x - centre)):
            limit = min(limit, distance / 2)
    return limit


def _regular_radius(x: fmpq, y: fmpq) -> fmpq:
    """A short fraction just below the solution h of 2 h = |x + i y - h|."""
    radius = (_root_below(4 * x * x + 3 * y * y) - x) / 3
    return _root_below(radius * radius)


def _root_below(square: fmpq) -> fmpq:
    """The square root rounded down to about six bits, which keeps the integers in the series small."""
    unit = fmpq(2) ** ((square.p.bit_length() - square.q.bit_length()) // 2 - 6)
    return isqrt(int((square / (unit * unit)).floor())) * unit
