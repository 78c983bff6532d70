"""Complex numbers in double precision."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from caravel_framework.algebra.field import Field, InconsistentSystemError, Packed
from caravel_framework.algebra.lanes import Workspace, from_chunks, to_chunks
from caravel_framework.algebra.program import Program, Routine
from caravel_framework.algebra.replay import replay_compiled
from caravel_framework.algebra.simd import COMPLEX_LANES
from caravel_framework.algebra.tracing import Number
from caravel_framework.errors import UnluckySampleError

_WORST_RESIDUAL = 1e-3

_workspace = Workspace(2 * COMPLEX_LANES, np.float64)


class DoubleField(Field):
    """Elements are Python's `complex`; packed arrays are complex128."""

    exact = False

    def number(self, value: Number) -> complex:
        return complex(value)

    def pack(self, values: Iterable[Number]) -> Packed:
        return np.array([complex(value) for value in values], np.complex128)

    def unpack(self, packed: Packed) -> list[complex]:
        return list(packed.ravel().tolist())

    def random(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Packed:
        # Monomials are orthogonal on the unit circle, which keeps a polynomial fit well conditioned.
        return np.asarray(np.exp(2j * np.pi * rng.random(shape)))

    def sqrt(self, packed: Packed) -> tuple[Packed, NDArray[np.bool_]]:
        return np.sqrt(packed), np.ones(len(packed), bool)

    def solve(self, columns: Packed, sides: Packed) -> Packed:
        solution, _, rank, _ = np.linalg.lstsq(columns.T, sides.T)
        if rank < len(columns):
            raise UnluckySampleError("a linear system is singular")
        if np.abs(columns.T @ solution - sides.T).max(initial=0) > _WORST_RESIDUAL * np.abs(sides).max(initial=0):
            raise InconsistentSystemError("a linear system has no solution")
        return solution

    def _replay(
        self, program: Program, routine: Routine, weights: Packed, shared: Packed, inputs: Packed, outputs: int
    ) -> tuple[Packed, int]:
        chunks = to_chunks(inputs, COMPLEX_LANES)
        parts = np.ascontiguousarray(np.concatenate([chunks.real, chunks.imag], axis=2))
        results = np.empty((len(chunks), outputs, 2 * COMPLEX_LANES))
        memory = _workspace.slots(len(shared) + len(inputs) + outputs + routine.slots)
        memory[: len(shared), :COMPLEX_LANES] = shared.real[:, None]
        memory[: len(shared), COMPLEX_LANES:] = shared.imag[:, None]
        zeros = replay_compiled(
            program.code, routine.start, memory, weights.view(np.float64), len(shared), parts, results, 0
        )
        return from_chunks(results[..., :COMPLEX_LANES] + 1j * results[..., COMPLEX_LANES:], inputs.shape[1]), zeros
