"""Sparse elimination modulo a prime, and its recording for replay in any field."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from caravel_framework.algebra.program import INVERSE, SUM, Assembler

Integers = NDArray[np.int64]
_VALUE = 0xFFFFFFFF


class SparseMatrix(NamedTuple):
    """Row r has the entries starts[r] to starts[r + 1] - 1, which lie in `columns`. Entries in one place add up."""

    starts: Integers
    columns: Integers
    width: int


class Echelon(NamedTuple):
    """Each row, less multiples of the reduced rows before it, with low columns eliminated first.

    entries[first[r]:middle[r]] are the multiples, as row * 2^32 + value. entries[middle[r]:first[r + 1]] is what is
    left after the pivot, as column * 2^32 + value, once multiplied by scales[r] to make the pivot 1. A row that
    depends on earlier ones has the pivot -1.
    """

    pivots: Integers
    scales: Integers
    entries: Integers
    first: Integers
    middle: Integers

    def same_pattern(self, other: "Echelon") -> bool:
        """Whether the same entries cancel in both."""
        pairs = zip(
            (self.pivots, self.first, self.entries >> 32), (other.pivots, other.first, other.entries >> 32), strict=True
        )
        return all(np.array_equal(a, b) for a, b in pairs)

    def remainder(self) -> Integers:
        """The columns that are left in the last row."""
        return np.append(self.pivots[-1:][self.pivots[-1:] >= 0], self.entries[self.middle[-1] :] >> 32)

    def needed(self, prime: int) -> NDArray[np.bool_]:
        """Which of the original rows have a non-zero multiple in the reduced last row."""
        needed: NDArray[np.bool_] = _multiples(self.scales, self.entries, self.first, self.middle, prime) != 0
        return needed


def echelon(matrix: SparseMatrix, values: Integers, prime: int) -> Echelon:
    return Echelon(*_echelon(matrix.starts, matrix.columns, values, matrix.width, prime))


@njit(nogil=True, cache=True)
def _grown(array: Any, size: int) -> Any:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, np.int64)
    for k in range(len(array)):
        larger[k] = array[k]
    return larger


@njit(nogil=True, cache=True)
def _echelon(starts: Any, columns: Any, values: Any, width: int, prime: int) -> tuple[Any, Any, Any, Any, Any]:
    rows = len(starts) - 1
    pivots, scales, middle = np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    first, entries = np.zeros(rows + 1, np.int64), np.zeros(1024, np.int64)
    owners, work, tail = np.zeros(width, np.int64), np.zeros(width, np.int64), np.zeros(width, np.int64)
    # A bit for each column that the row has touched, and above those a bit for each word of them.
    marks, groups = np.zeros(width // 64 + 1, np.int64), np.zeros(width // 4096 + 1, np.int64)
    used, square = 0, prime * prime
    for row in range(rows):
        for k in range(starts[row], starts[row + 1]):
            column = columns[k]
            work[column] += values[k]
            marks[column >> 6] |= 1 << (column & 63)
            groups[column >> 12] |= 1 << (column >> 6 & 63)
        entries = _grown(entries, used + width)
        kept, group = 0, 0
        while group < len(groups):
            if groups[group] == 0:
                group += 1
                continue
            word = group << 6 | trailing_zeros(groups[group])
            column = word << 6 | trailing_zeros(marks[word])
            marks[word] &= marks[word] - 1
            if marks[word] == 0:
                groups[group] &= groups[group] - 1
            value, owner = work[column] % prime, owners[column] - 1
            work[column] = 0
            if value and owner < 0:
                tail[kept] = column << 32 | value
                kept += 1
            elif value:
                entries[used] = owner << 32 | value
                used += 1
                for k in range(middle[owner], first[owner + 1]):
                    other = entries[k] >> 32
                    rest = work[other] - value * (entries[k] & _VALUE)
                    work[other] = rest + square if rest < 0 else rest
                    marks[other >> 6] |= 1 << (other & 63)
                    groups[other >> 12] |= 1 << (other >> 6 & 63)
        if not kept and row < rows - 1:
            used = first[row]
        pivots[row], scales[row], middle[row] = -1, 1, used
        if kept:
            pivots[row], owners[tail[0] >> 32] = tail[0] >> 32, row + 1
            base, exponent = tail[0] & _VALUE, prime - 2
            while exponent:
                if exponent & 1:
                    scales[row] = scales[row] * base % prime
                base, exponent = base * base % prime, exponent >> 1
            for k in range(1, kept):
                entries[used] = tail[k] >> 32 << 32 | (tail[k] & _VALUE) * scales[row] % prime
                used += 1
        first[row + 1] = used
    return pivots, scales, entries[:used], first, middle


@njit(nogil=True, cache=True)
def _multiples(scales: Any, entries: Any, first: Any, middle: Any, prime: int) -> Any:
    multiples = np.zeros(len(scales), np.int64)
    multiples[-1] = 1
    for row in range(len(scales) - 1, -1, -1):
        if multiples[row]:
            multiples[row] = multiples[row] * scales[row] % prime
            for k in range(first[row], middle[row]):
                owner = entries[k] >> 32
                multiples[owner] = (multiples[owner] + (prime - multiples[row]) * (entries[k] & _VALUE)) % prime
    return multiples


def record_elimination(
    assembler: Assembler, matrix: SparseMatrix, addresses: Integers, form: Echelon, check: int, base: int
) -> list[int]:
    """Record the steps of `form` for a matrix whose entries are in the slots `addresses` of this routine's frame.

    Return the slots of `form.remainder()`. The entries of the last row that cancelled should cancel in every replay:
    they are added into the slot `check`, as the digits of a number in the base that the slot `base` holds.
    """
    start = assembler.allocate(0)
    code, end, cost, remainder = _record(*matrix, addresses, *form[:1], *form[2:], start, check, base)
    assembler.allocate(end - start)
    assembler.include(code.astype(np.int32), cost)
    return list(remainder.tolist())


@njit(nogil=True, cache=True)
def _record(
    starts: Any,
    columns: Any,
    width: int,
    addresses: Any,
    pivots: Any,
    entries: Any,
    first: Any,
    middle: Any,
    start: int,
    check: int,
    base: int,
) -> tuple[Any, int, int, Any]:
    rows, code, size, cost, longest = len(pivots), np.zeros(1024, np.int64), 0, 0, 0
    for row in range(rows):
        longest = max(longest, first[row + 1] - first[row] + 1)
    # The frame has scratch slots for one row, then the reduced rows and the inverses of their pivots.
    stored, free = np.zeros(len(entries), np.int64), start + longest
    inverses = np.zeros(start, np.int64)
    # The terms that make up each column of the current row, as linked triples (factor or -1, slot, next).
    heads, terms, order = np.zeros(width, np.int64), np.zeros(1024, np.int64), np.zeros(1, np.int64)
    for row in range(rows):
        count, last, multiples = 3, row == rows - 1, middle[row] - first[row]
        terms = _grown(terms, count + 3 * (starts[row + 1] - starts[row]))
        for k in range(starts[row], starts[row + 1]):
            terms[count], terms[count + 1], terms[count + 2] = -1, addresses[k], heads[columns[k]]
            heads[columns[k]] = count
            count += 3
        steps = first[row + 1] - first[row] + (pivots[row] >= 0)
        order, inverse = np.zeros(steps, np.int64), 0
        for step in range(steps + width * last):
            k = first[row] + step - (step >= multiples)
            if step >= steps:
                column = step - steps
            elif step < multiples:
                column = pivots[entries[k] >> 32]
            else:
                column = pivots[row] if step == multiples else entries[k] >> 32
            term, heads[column] = heads[column], 0
            if term == 0:
                continue
            slot = terms[term + 1]
            if terms[term] >= 0 or terms[term + 2] or step >= steps:
                slot = start + step if step < steps else check
                code = _grown(code, size + 9 + count)
                head = size
                code[size : size + 7] = 0
                code[size], code[size + 1] = SUM, slot
                size += 7
                if step >= steps:
                    code[head + 2], code[size], code[size + 1] = 1, check, base
                    size += 2
                while term and terms[term] >= 0:
                    code[size], code[size + 1], term = terms[term], terms[term + 1], terms[term + 2]
                    code[head + 3] += 1
                    size += 2
                while term:
                    code[size], term = terms[term + 1], terms[term + 2]
                    code[head + 5] += 1
                    size += 1
                cost += code[head + 3]
            code = _grown(code, size + 9)
            if step < multiples:
                owner = entries[k] >> 32
                terms = _grown(terms, count + 3 * (first[owner + 1] - middle[owner]))
                for j in range(middle[owner], first[owner + 1]):
                    terms[count], terms[count + 1], terms[count + 2] = slot, stored[j], heads[entries[j] >> 32]
                    heads[entries[j] >> 32] = count
                    count += 3
            elif last:
                if step < steps:
                    order[step] = slot
            elif step > multiples:
                code[size : size + 9] = 0
                code[size], code[size + 1], code[size + 2], code[size + 7], code[size + 8] = SUM, free, 1, slot, inverse
                stored[k], free, size, cost = free, free + 1, size + 9, cost + 1
            elif slot < start and inverses[slot]:
                inverse = inverses[slot]
            else:
                code[size], code[size + 1], code[size + 2] = INVERSE, free, slot
                inverse, free, size, cost = free, free + 1, size + 3, cost + 60
                if slot < start:
                    inverses[slot] = inverse
        for k in range(starts[row], starts[row + 1]):
            heads[columns[k]] = 0
        for k in range(first[row], middle[row]):
            for j in range(middle[entries[k] >> 32], first[(entries[k] >> 32) + 1]):
                heads[entries[j] >> 32] = 0
    return code[:size], free, cost, order[middle[-1] - first[-2] :]
