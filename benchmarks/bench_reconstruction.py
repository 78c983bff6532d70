"""Probes and time of functional reconstruction. Probe counts include all primes and all checks."""

import random
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from math import prod
from typing import Any

import numpy as np
from flint import fmpq_mpoly_ctx, nmod

from caravel_framework.reconstruction import SerialExecutor, parallel_executor, reconstruct_functions

Points = Sequence[tuple[int, ...]]


def dense_over_sparse(prime: int, points: Points) -> list[list[nmod]]:
    """((1 + x1 + .. + x5)^8 - 1)/(x4 - x2 + (x1 x2 x3 x4 x5)^2)."""
    return [[nmod((1 + sum(x)) ** 8 - 1, prime) / (x[3] - x[1] + prod(x) ** 2)] for x in points]


def letters(x: Sequence[Any]) -> list[Any]:
    pairs = [(a, b) for k, a in enumerate(x) for b in x[:k]]
    return [*(1 + a for a in x), *(a - b for a, b in pairs), *(1 + a + a * b for a, b in pairs)]


class AmplitudeLike:
    """Many functions, each a combination of a few polynomials over its own product of letters."""

    def __init__(self, variables: int, functions: int, degree: int, power: int) -> None:
        rng = np.random.default_rng(1)
        self.degree = degree
        self.forms = rng.integers(-1, 2, (6, variables)).tolist()
        self.weights = rng.integers(-9, 10, (functions, len(self.forms)))
        self.powers = rng.integers(0, power + 1, (functions, len(letters([0] * variables))))
        self.seconds = 0.0

    def __call__(self, prime: int, points: Points) -> list[Any]:
        start, rows = time.perf_counter(), []
        for x in points:
            bases = [k + 1 + sum(c * a for c, a in zip(form, x, strict=True)) for k, form in enumerate(self.forms)]
            row = self.weights @ np.array([pow(base, self.degree, prime) for base in bases]) % prime
            for letter, powers in zip(letters(x), self.powers.T, strict=True):
                row = row * np.array([pow(letter, -k, prime) for k in range(powers.max() + 1)])[powers] % prime
            rows.append(row)
        self.seconds += time.perf_counter() - start
        return rows


def costly(prime: int, points: Points) -> list[list[nmod]]:
    """The first function again, at 5 ms of processor time for each point."""
    end = time.process_time() + 0.005 * len(points)
    while time.process_time() < end:
        random.random()
    return dense_over_sparse(prime, points)


def report(title: str, black_box: Callable[..., Any], variables: int, executor: Executor, known: bool = False) -> float:
    names = [f"x{k}" for k in range(variables)]
    factors = letters(fmpq_mpoly_ctx.get(names).gens()) if known else []
    start = time.perf_counter()
    result = reconstruct_functions(black_box, names, factors=factors, executor=executor)
    seconds = time.perf_counter() - start - getattr(black_box, "seconds", 0.0)
    terms = max(len(function.polynomial) for function in result.functions)
    print(f"{title:<52}{len(result.functions):>10}{terms:>7}{len(result.primes):>7}{result.probes:>8}{seconds:>9.2f}")
    return seconds


def main() -> None:
    serial = SerialExecutor()
    reconstruct_functions(AmplitudeLike(2, 2, 3, 1), ["x", "y"], executor=serial)  # Loads the compiled kernels.
    print(f"{'':<52}{'functions':>10}{'terms':>7}{'primes':>7}{'probes':>8}{'seconds':>9}")
    report("dense over sparse, 5 variables", dense_over_sparse, 5, serial)
    print("Without the time in the black box:")
    report("1 variable, degree 40", AmplitudeLike(1, 1000, 40, 40), 1, serial, known=True)
    report("4 variables, degree 10, candidate factors", AmplitudeLike(4, 200, 10, 2), 4, serial, known=True)
    report("4 variables, degree 10, no candidates", AmplitudeLike(4, 200, 10, 2), 4, serial)
    print("At 5 ms a probe, which needs two idle cores:")
    one = report("one worker", costly, 5, serial)
    with parallel_executor(2) as executor:
        if executor is not None:
            report("starting two workers, free probes", dense_over_sparse, 5, executor)
            print(f"speed-up {one / report('two workers', costly, 5, executor):.2f}")


if __name__ == "__main__":
    main()
