"""The two function spaces on the same amplitudes: warm processor time for one prime, and for the rational result."""

import sys
import time

from caravel_framework import Options, master_coefficients

PRIME = 2**31 - 1
SPACES = ("tensor", "master-surface")
CASES = (
    ("g- g+ g- g+ g- g+", 1, PRIME),
    ("g- g+ g- g+", 2, PRIME),
    ("g- g+ g- g+", 2, None),
    ("q+ qb- g- g+", 2, None),
    ("g- g+ g- g+ g+", 2, PRIME),
)


def timed(process, loops, prime, space):
    options = Options(function_space=space, jobs=1)
    master_coefficients(process, loops, prime=PRIME, options=options)  # the warm-up
    start = time.process_time()
    masters = master_coefficients(process, loops, prime=prime, options=options).masters
    return time.process_time() - start, masters


def main():
    print(f"{'process':<20}{'loops':<7}{'result':<11}" + "".join(f"{space:>16}" for space in SPACES))
    for process, loops, prime in CASES:
        seconds, (first, second) = zip(*(timed(process, loops, prime, space) for space in SPACES), strict=True)
        if first != second:
            sys.exit(f"{process}: the master coefficients of the two spaces differ")
        result = "one prime" if prime else "rational"
        print(f"{process:<20}{loops:<7}{result:<11}" + "".join(f"{s:>14.2f} s" for s in seconds), flush=True)


if __name__ == "__main__":
    main()
