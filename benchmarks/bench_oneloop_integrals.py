"""Time per point of the scalar one-loop integrals: batches in double precision, and single points at many digits."""

import time

import numpy as np
from caravel_integrals_oneloop import scalar_integral, scalar_integral_batch
from caravel_integrals_oneloop.batch import double_precision
from numpy.typing import NDArray

POINTS = 20_000
PRECISE_POINTS = 20

Table = NDArray[np.float64]


def scattering(legs: list[float], rng: np.random.Generator) -> Table:
    """Box invariants of 2 -> 2 scattering with the given leg masses squared, at random energies and angles."""
    a, b, c, d = legs
    s, cosine = rng.uniform(20, 100, POINTS), rng.uniform(-1, 1, POINTS)
    momenta = np.sqrt(((s - a - b) ** 2 - 4 * a * b) * ((s - c - d) ** 2 - 4 * c * d))
    t = a + d - ((s + a - b) * (s + d - c) - momenta * cosine) / (2 * s)
    return np.column_stack([np.tile(legs, (POINTS, 1)), s, t])


def measure(name: str, kind: str, invariants: Table, masses: list[float]) -> None:
    start = time.process_time()
    scalar_integral_batch(kind, invariants, masses)
    batch = (time.process_time() - start) / POINTS
    _, errors = double_precision(len(masses), invariants.copy(), np.tile(masses, (POINTS, 1)), np.ones(POINTS))
    line = f"{name:34}{batch * 1e6:9.1f}{np.mean(~(errors <= 1e-11)):9.2%}"
    for digits in (16, 32, 64):
        start = time.process_time()
        for row in invariants[:PRECISE_POINTS]:
            scalar_integral(kind, row, masses, digits=digits)
        line += f"{(time.process_time() - start) / PRECISE_POINTS * 1e3:13.2f}"
    print(line)


def main() -> None:
    rng = np.random.default_rng(0)
    start = time.process_time()
    scalar_integral_batch("tadpole", [], [1.0])
    print(f"compiling or loading the batch kernel: {time.process_time() - start:.1f} s of CPU")
    print(f"{'':34}{'batch/us':>9}{'redone':>9}{'16 digits/ms':>13}{'32 digits/ms':>13}{'64 digits/ms':>13}")
    general, massless = scattering([1.3, 1.8, 0.5, 4.1], rng), scattering([0.0] * 4, rng)
    measure("box, four masses", "box", general, [0.6, 1.4, 2.7, 0.9])
    measure("box, equal masses, massless legs", "box", massless, [2.0] * 4)
    measure("box, four legs off shell", "box", general, [0.0] * 4)
    measure("box, massless", "box", massless, [0.0] * 4)
    measure("box, two opposite legs off shell", "box", scattering([0.0, 1.8, 0.0, 4.1], rng), [0.0] * 4)
    measure("box, soft with three masses", "box", scattering([1.3, 1.8, 0.5, 4.1], rng), [0.0, 1.3, 2.2, 4.1])
    measure("triangle, three masses", "triangle", general[:, [0, 1, 4]], [0.6, 1.4, 2.7])
    measure("triangle, equal masses, one scale", "triangle", massless[:, [0, 1, 4]], [9.0] * 3)
    measure("bubble, two masses", "bubble", general[:, [4]], [0.6, 1.4])


if __name__ == "__main__":
    main()
