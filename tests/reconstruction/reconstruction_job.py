"""A user's script: reconstruction_job.py FOLDER WORKERS BEHAVIOUR. Prints the result and logs each call in FOLDER."""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from flint import nmod

from caravel_framework.errors import CaravelError
from caravel_framework.reconstruction import ProbeStore, parallel_executor


@dataclass
class Box:
    folder: Path
    behaviour: str

    def __call__(self, prime, points):
        if self.behaviour != "sound" and (self.folder / "probes").stat().st_size > 1500:
            self.misbehave()
        with (self.folder / f"calls-{os.getpid()}").open("a") as log:
            log.writelines(f"{prime} {x} {y}\n" for x, y in points)
        return [
            None if x % 11 == 0 else [nmod((1 + x + 99 * y) ** 7 + 1, prime) / (x - y * y), nmod(x, prime) / (3 + y)]
            for x, y in points
        ]

    def misbehave(self):
        """One worker fails while any other is busy for a long time."""
        try:
            (self.folder / "failed").touch(exist_ok=False)
        except FileExistsError:
            time.sleep(600)
        if self.behaviour == "raises":
            raise ZeroDivisionError("no\nluck")
        if self.behaviour == "dies":
            os._exit(7)
        time.sleep(600)


def main(folder, workers, behaviour):
    with parallel_executor(workers) as executor:
        if executor is None:
            return
        # Imported here, so that the workers start without the compiled kernels.
        from caravel_framework.reconstruction import reconstruct_functions

        with ProbeStore(folder / "probes", "the test job") as store:
            result = reconstruct_functions(Box(folder, behaviour), ["x", "y"], executor=executor, store=store)
        print(*result.functions, result.primes, result.probes, sep="\n")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
    except CaravelError as error:
        sys.exit(f"error: {error}")
