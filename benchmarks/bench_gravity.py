"""CPU time of graviton trees in both formulations, and of one-loop amplitudes from an empty cache and a warm one."""

import os
import resource
import subprocess
import sys
import tempfile
import time

from caravel_framework import Options, amplitude, tree

PRIME = 2147483647


def seconds(function, *arguments, **settings) -> float:
    start = time.process_time()
    function(*arguments, **settings)
    return time.process_time() - start


def trees() -> None:
    tree("G-- G-- G++ G++", prime=PRIME)  # loads the compiled kernels
    print(f"{'tree':22}{'first/s':>9}{'next point/s':>14}{'16 digits/s':>13}")
    for theory, legs in (("cubic", 6), ("eh", 6), ("cubic", 8), ("cubic", 10)):
        process = " ".join(["G--", "G++"] * (legs // 2))
        first, later = (seconds(tree, process, prime=PRIME, options=Options(theory=theory, seed=k)) for k in (0, 1))
        floating = f"{seconds(tree, process, options=Options(theory=theory)):13.2f}" if legs == 6 else ""
        print(f"{f'{legs} gravitons, {theory}':22}{first:9.2f}{later:14.3f}{floating}")


def one_loop(theory: str, *couplings: str) -> None:
    """One amplitude in this process, whose peak memory is then that of the amplitude."""
    amplitude("G-- G-- G++ G++", 1, couplings=dict.fromkeys(couplings, 1), options=Options(theory=theory, jobs=1))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{time.process_time():9.1f}{megabytes:6.0f}", end="")


def main() -> None:
    print(f"{'one loop, new process':22}{'cold/s':>9}{'MB':>6}{'warm/s':>9}{'MB':>6}")
    for case in (["cubic"], ["eh"], ["eh-gb-r3", "GB"]):
        print(f"{', '.join(case):22}", end="", flush=True)
        with tempfile.TemporaryDirectory() as cache:
            for _ in range(2):
                subprocess.run(
                    [sys.executable, __file__, *case], env=os.environ | {"CARAVEL_CACHE_DIR": cache}, check=True
                )
        print()
    trees()


if __name__ == "__main__":
    if sys.argv[1:]:
        one_loop(*sys.argv[1:])
    else:
        main()
