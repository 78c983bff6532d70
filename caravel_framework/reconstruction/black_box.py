"""The black-box protocol, and the evaluation of one batch as a worker does it."""

import operator
import pickle
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from flint import nmod
from numpy.typing import NDArray

from caravel_framework.errors import InputError, UnluckySampleError

Point = tuple[int, ...]
Residues = NDArray[np.uint32]
Probe = Residues | None


class BlackBox(Protocol):
    """Rational functions with rational coefficients, known only through their values modulo primes."""

    def __call__(self, prime: int, points: Sequence[Point], /) -> Sequence[Any] | NDArray[Any]:
        """Return, for each point, the values of all the functions, or None if the point is singular.

        The prime lies between 2^30 and 2^31 and the coordinates in [0, prime). Values are integers or `flint.nmod`.
        Raising `UnluckySampleError` is allowed too: the points of that batch are then tried one by one.
        """


def evaluate_batch(black_box: BlackBox | bytes, prime: int, points: Sequence[Point]) -> list[Probe]:
    """Evaluate a black box, or one that this run pickled for its workers."""
    if isinstance(black_box, bytes):
        black_box = _unpickled(black_box)
    try:
        rows = black_box(prime, points)
    except UnluckySampleError:
        if len(points) == 1:
            return [None]
        return [evaluate_batch(black_box, prime, [point])[0] for point in points]
    if not hasattr(rows, "__len__") or len(rows) != len(points):
        raise InputError(f"the black box must return one entry for each of the {len(points)} points it was given")
    return [None if row is None else _residues(row, prime) for row in rows]


@lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> BlackBox:
    """A worker keeps its copy between batches, and with it whatever the black box has cached."""
    black_box: BlackBox = pickle.loads(payload)
    return black_box


def _residues(row: Any, prime: int) -> Residues:
    if isinstance(row, np.ndarray) and row.ndim == 1 and row.dtype.kind in "iu":
        wide = np.asarray(row, np.uint64 if row.dtype.kind == "u" else np.int64)
        return (wide % prime).astype(np.uint32)
    try:
        return np.array([int(v) if isinstance(v, nmod) else operator.index(v) % prime for v in row], np.uint32)
    except TypeError:
        raise InputError("the black box must give a sequence of integers, or None, for each point") from None
