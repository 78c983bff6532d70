"""The 26 letters of planar five-point integrals, in v = (s12, s23, s34, s45, s51) and tr5. Indices are cyclic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from caravel_framework.plugin import Number

Array = NDArray[Any]

INVARIANTS = ("s12", "s23", "s34", "s45", "s51")
DIFFERENCES, DISTANT, ODD, TR5 = 10, 15, 20, 25
"""Where the letters v_k - v_(k+3), the invariants of distant legs, the parity-odd letters and tr5 start."""

LINEAR_NAMES = tuple(
    pattern.format(*INVARIANTS[k:], *INVARIANTS[:k])
    for pattern in ("{0}", "{2} + {3}", "{0} - {3}", "{3} - {0} - {1}")
    for k in range(5)
)


def linear_letters(v: Sequence[Number]) -> list[Number]:
    """The first 20 letters, as `LINEAR_NAMES` spells them."""
    return [
        *v,
        *(v[k - 3] + v[k - 2] for k in range(5)),
        *(v[k] - v[k - 2] for k in range(5)),
        *(v[k - 2] - v[k] - v[k - 4] for k in range(5)),
    ]


def neighbour_products(v: Sequence[Number]) -> list[Number]:
    """t_k = v_k v_(k+1)"""
    return [v[k] * v[k - 4] for k in range(5)]


def traces(t: Sequence[Number]) -> list[Number]:
    """y_k = t_k + t_(k+1) - t_(k+2) + t_(k+3) - t_(k+4), from the `neighbour_products`."""
    return [t[k] + t[k - 4] - t[k - 3] + t[k - 2] - t[k - 1] for k in range(5)]


def gram(v: Sequence[Number]) -> Number:
    """tr5^2 = y_k^2 - 4 v_k v_(k+1) v_(k+2) (v_(k+1) - v_(k+3) - v_(k+4)), for any k."""
    y = traces(neighbour_products(v))[0]
    return y * y - 4 * v[0] * v[1] * v[2] * (v[1] - v[3] - v[4])


def letters(v: Sequence[Number], tr5: Number) -> list[Number]:
    """The linear letters, the five (y_k - tr5)/(y_k + tr5), and tr5."""
    return [*linear_letters(v), *((y - tr5) / (y + tr5) for y in traces(neighbour_products(v))), tr5]


def dlog_forms(v: Array, rates: Array, tr5: Array, rough: Callable[[Array], Array]) -> Array:
    """dlog W[letter, node] along a path with dlog v = rates[k, node]. `rough` rounds an array to double precision."""
    linear = np.array(linear_letters(list(v * rates))) / np.array(linear_letters(list(v)))
    t = np.array(neighbour_products(list(v)))
    y, dy = np.array(traces(list(t))), np.array(traces(list(t * (rates + np.roll(rates, -1, 0)))))
    # dlog(y^2 - tr5^2) from its factors; with it, only the larger of y + tr5 and y - tr5 is needed.
    norm = rates + np.roll(rates, -1, 0) + np.roll(rates, -2, 0) + np.roll(linear[DISTANT:], -3, 0)
    slope = (y[0] * dy[0] - 2 * t[0] * v[2] * (v[1] - v[3] - v[4]) * norm[0]) / tr5
    sign = np.where(rough(y / tr5).real > 0, 1, -1).astype(v.dtype)
    odd = sign * (norm - 2 * (dy + sign * slope) / (y + sign * tr5))
    return np.concatenate([linear, odd, [slope / tr5]])
