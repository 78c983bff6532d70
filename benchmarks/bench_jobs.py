"""Time and memory of `caravel run` against the number of points."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

JOBS = {
    "bubbles": 'compute = "integral"\nkind = "bubble"\nmasses_squared = [1, 2]\nscan = { from = -1, to = -3,',
    "one-loop amplitudes": 'compute = "amplitude"\nprocesses = "g- g- g+ g+"\nloops = 1\n'
    'scan = { from = "-1, -1/10", to = "-1, -3",',
}


def measure(folder: Path, task: str, points: int, workers: int) -> tuple[float, float, float]:
    """Seconds on the clock and of processor time, and the peak memory of the largest process in MiB."""
    job = folder / f"{points}.toml"
    job.write_text(f'format = 1\n[output]\ncsv = "{points}.csv"\ntable = false\n[[task]]\n{task} count = {points} }}\n')
    command, start = [sys.executable, "-m", "caravel_cli", "run", job, "--jobs", str(workers)], time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{job} failed")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bubbles", type=int, default=2000, help="points of the smaller job of integrals")
    parser.add_argument("--loops", type=int, default=50, help="points of the smaller job of amplitudes")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    print(f"{'job':20} {'points':>7} {'clock/s':>8} {'cpu/s':>8} {'MiB':>6}")
    for (name, task), points in zip(JOBS.items(), (arguments.bubbles, arguments.loops), strict=True):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), task, 2, 1)  # fills the cache
            small, large = (measure(Path(folder), task, count, arguments.jobs) for count in (points, 10 * points))
            rows = [(name, points, small), (name, 10 * points, large)]
            rows.append(("  ratio", 10, tuple(b / a for a, b in zip(small, large, strict=True))))
            rows.append(("  resumed, all done", 10 * points, measure(Path(folder), task, 10 * points, arguments.jobs)))
        for label, count, (clock, cpu, memory) in rows:
            print(f"{label:20} {count:7} {clock:8.2f} {cpu:8.2f} {memory:6.2f}", flush=True)


if __name__ == "__main__":
    main()
