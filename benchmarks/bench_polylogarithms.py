"""Time weight-4 Goncharov polylogarithms at 32 digits, one by one and as a batch, beside GiNaC's `ginsh`.

Both sides report processor time without start-up, the best of three passes.
"""

import itertools
import random
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from caravel_integrals_goncharov.polylogarithms import goncharov, goncharov_batch

DIGITS = 32
PASSES = 3
Word = Sequence[int | Fraction | complex]


def workloads() -> list[tuple[str, Sequence[Word], Fraction]]:
    rng = random.Random(0)
    minus, plus = ([word for word in itertools.product((0, letter), repeat=4) if any(word)] for letter in (-1, 1))
    real = [[Fraction(rng.randint(-20, 20), 7) for _ in range(4)] for _ in range(10)]
    gaussian = [[complex(rng.randint(-8, 8), rng.randint(-8, 8)) / 4 for _ in range(4)] for _ in range(10)]
    return [
        *(("{0, -1}", minus, Fraction(z)) for z in ("1/100", "1/4", "3/4", "1", "7/3", "1000")),
        *(("{0, 1}", plus, Fraction(z)) for z in ("9/10", "7/3")),
        ("real", real, Fraction(11, 10)),
        ("complex", gaussian, Fraction(11, 10)),
    ]


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def one_by_one(words: Sequence[Word], z: Fraction) -> None:
    for word in words:
        goncharov(word, z, DIGITS, side=-1)


def ginsh_seconds(words: Sequence[Word], z: Fraction) -> float:
    lists = (",".join(f"{Fraction(a.real)}+({Fraction(a.imag)})*I" for a in word) for word in words)
    calls = ",".join(f"G({{{indices}}},{z})" for indices in lists)
    program = f"Digits={DIGITS}:\n" + f"time(evalf({{{calls}}}));\n" * PASSES
    output = subprocess.run(["ginsh"], input=program, capture_output=True, text=True, check=True).stdout
    return min(float(line.removesuffix("s")) for line in output.split())


def main() -> None:
    compare = shutil.which("ginsh") is not None
    if not compare:
        print("ginsh is not on the PATH: the comparison is skipped.")
    print(f"Milliseconds per weight-4 polylogarithm at {DIGITS} digits")
    print(f"{'indices':10}{'z':>7}{'single':>9}{'batch':>9}" + (f"{'ginsh':>9}{'single/ginsh':>14}" if compare else ""))
    for name, words, z in workloads():
        single, batch = (
            1000 * min(seconds(work) for _ in range(PASSES)) / len(words)
            for work in (partial(one_by_one, words, z), partial(goncharov_batch, words, z, DIGITS, side=-1))
        )
        row = f"{name:10}{z!s:>7}{single:9.3f}{batch:9.3f}"
        if compare:
            ginsh = 1000 * ginsh_seconds(words, z) / len(words)
            row += f"{ginsh:9.3f}{single / ginsh:14.2f}"
        print(row)


if __name__ == "__main__":
    main()
