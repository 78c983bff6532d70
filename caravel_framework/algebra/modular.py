"""Compiled kernels modulo a prime: dense elimination and square roots, on residues in Montgomery form."""

from typing import Any

import numpy as np
from numba import njit

from caravel_framework.algebra.simd import (
    RESIDUE_LANES,
    accumulate,
    add,
    broadcast,
    empty_sum,
    load,
    opposite,
    reduced,
    store,
    subtract,
)

SOLVED, SINGULAR, INCONSISTENT = range(3)


@njit(nogil=True, cache=True, inline="always")
def _times(a: int, b: int, modulus: int) -> int:
    prime = modulus & 0xFFFFFFFF
    product = np.int64(a) * np.int64(b)
    multiple = ((product & 0xFFFFFFFF) * (modulus >> 32)) & 0xFFFFFFFF
    value = np.int64((np.uint64(product) + np.uint64(multiple * prime)) >> np.uint64(32))
    return int(value - prime if value >= prime else value)


@njit(nogil=True, cache=True)
def _power(base: int, exponent: int, modulus: int) -> int:
    result = (1 << 32) % (modulus & 0xFFFFFFFF)
    while exponent:
        if exponent & 1:
            result = _times(result, base, modulus)
        base = _times(base, base, modulus)
        exponent >>= 1
    return result


@njit(nogil=True, cache=True)
def square_roots(values: Any, non_residue: int, modulus: int) -> Any:
    """The Tonelli-Shanks root of each value, or 0 where there is none."""
    prime = modulus & 0xFFFFFFFF
    one, odd, twos = (1 << 32) % prime, prime - 1, 0
    while odd % 2 == 0:
        odd, twos = odd // 2, twos + 1
    generator = _power(non_residue, odd, modulus)
    roots = np.zeros_like(values)
    for k in range(len(values)):
        half = _power(np.int64(values[k]), odd // 2, modulus)
        root = _times(half, values[k], modulus)
        error, unit, order = _times(root, half, modulus), generator, twos
        while error != one and root != 0:
            steps, square = 0, error
            while square != one:
                steps, square = steps + 1, _times(square, square, modulus)
            if steps == order:
                root = 0
            else:
                unit = _power(unit, 1 << (order - steps - 1), modulus)
                root, unit = _times(root, unit, modulus), _times(unit, unit, modulus)
                error, order = _times(error, unit, modulus), steps
        roots[k] = root
    return roots


@njit(nogil=True, cache=True)
def eliminate(panels: Any, unknowns: int, modulus: int) -> int:
    """Solve in place by left-looking LU. panels[j, row] holds the columns from 32 j of that row.

    The right-hand sides start at a panel of their own, and end up holding the solution in their first rows.
    """
    prime = modulus & 0xFFFFFFFF
    rows, first_side = panels.shape[1], -(-unknowns // RESIDUE_LANES)
    lower = np.empty((rows, unknowns), np.uint32)
    inverses = np.empty(unknowns, np.uint32)
    for panel in range(len(panels)):
        done, base = min(panel * RESIDUE_LANES, unknowns), panel * rows
        for row in range(rows):
            total = empty_sum(panels)
            for k in range(min(row, done)):
                total = accumulate(total, broadcast(lower, row * unknowns + k), load(panels, base + k), modulus)
            store(panels, base + row, subtract(load(panels, base + row), reduced(total, modulus), modulus))
        for column in range(done, min(done + RESIDUE_LANES, unknowns)):
            lane, pivot = column - done, column
            while pivot < rows and panels[panel, pivot, lane] == 0:
                pivot += 1
            if pivot == rows:
                return SINGULAR
            if pivot != column:
                for k in range(column):
                    lower[pivot, k], lower[column, k] = lower[column, k], lower[pivot, k]
                for other in range(panel * rows, len(panels) * rows, rows):
                    held = load(panels, other + pivot)
                    store(panels, other + pivot, load(panels, other + column))
                    store(panels, other + column, held)
            inverses[column] = _power(np.int64(panels[panel, column, lane]), prime - 2, modulus)
            top = opposite(load(panels, base + column), modulus)
            for row in range(column + 1, rows):
                lower[row, column] = _times(panels[panel, row, lane], inverses[column], modulus)
                total = accumulate(empty_sum(panels), broadcast(lower, row * unknowns + column), top, modulus)
                store(panels, base + row, add(load(panels, base + row), reduced(total, modulus), modulus))
    for panel in range(first_side, len(panels)):
        for row in range(unknowns, rows):
            for lane in range(RESIDUE_LANES):
                if panels[panel, row, lane]:
                    return INCONSISTENT
        base = panel * rows
        for row in range(unknowns - 1, -1, -1):
            total = empty_sum(panels)
            for k in range(row + 1, unknowns):
                entry = (k // RESIDUE_LANES * rows + row) * RESIDUE_LANES + k % RESIDUE_LANES
                total = accumulate(total, broadcast(panels, entry), load(panels, base + k), modulus)
            rest = subtract(load(panels, base + row), reduced(total, modulus), modulus)
            total = accumulate(empty_sum(panels), broadcast(inverses, row), rest, modulus)
            store(panels, base + row, reduced(total, modulus))
    return SOLVED
