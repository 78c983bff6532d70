"""Time all the pentagon functions at one point, by region and precision, in processor time.

Each figure covers both paths of the error estimate. The first call, which reads the tables, is timed by itself.
"""

import time
from fractions import Fraction

from caravel_integrals_pentagon import pentagon_functions

POINTS = {
    "default point": (-1, Fraction(-8, 13), Fraction(-1094, 2431), Fraction(-7, 17), Fraction(-749, 7293)),
    "ratios of 1e10": (-1, -1e-10, -3, -2e-5, -0.5),
    "collision": (20, -7, 5, 9, -4),
}
DIGITS = (None, 28, 64)


def timed(invariants: tuple[float | Fraction, ...], digits: int | None) -> tuple[float, float]:
    """The seconds, and the largest error estimate relative to max(1, |value|)."""
    start = time.process_time()
    functions = pentagon_functions(invariants, digits)
    return time.process_time() - start, max(float(error / max(1, abs(value))) for value, error in functions.values())


def main() -> None:
    print(f"first call: {timed(POINTS['default point'], None)[0]:.3f} s")
    print(f"{'point':16} {'digits':>7} {'seconds':>8} {'error':>8}")
    for name, invariants in POINTS.items():
        for digits in DIGITS:
            seconds, error = timed(invariants, digits)
            print(f"{name:16} {digits or 'double':>7} {seconds:8.3f} {error:8.0e}")


if __name__ == "__main__":
    main()
