"""Real processes: local workers, MPI ranks, failures, Ctrl-C and killed runs."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

from caravel_framework.errors import InputError
from caravel_framework.reconstruction import ProbeStore, parallel_executor, reconstruct_functions

JOB = Path(__file__).with_name("reconstruction_job.py")
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}")
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs the extra 'mpi'")
# Far below the 600 s for which a misbehaving job sleeps.
PATIENCE = 120


@contextmanager
def job(folder, workers=1, behaviour="sound", ranks=0, flags=()):
    launcher = [MPIEXEC, *flags, "-n", str(ranks)] if ranks else []
    command = [*launcher, sys.executable, JOB, folder, str(workers), behaviour]
    process = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A shell's background jobs inherit an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        yield process
    finally:
        if not process.stdout.closed:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def finish(process):
    """Workers hold the pipes too, so this returns only when all of them have ended."""
    output, errors = process.communicate(timeout=PATIENCE)
    return process.returncode, output, errors.decode()


def run(*arguments, **options):
    with job(*arguments, **options) as process:
        return finish(process)


def wait_until_stuck(folder, process):
    deadline = time.monotonic() + PATIENCE
    while not (folder / "failed").exists():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.02)


def take_calls(folder):
    calls = []
    for log in folder.glob("calls-*"):
        calls += [tuple(map(int, line.split())) for line in log.read_text().splitlines()]
        log.unlink()
    return [(prime, (x, y)) for prime, x, y in calls]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    status, output, errors = run(folder)
    assert status == 0, errors
    assert b"(x)/(y + 3)" in output
    return output, take_calls(folder)


@needs_mpi
@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.full)])
def test_an_mpi_run_equals_the_serial_one(serial, tmp_path, ranks):
    assert run(tmp_path, ranks=ranks)[:2] == (0, serial[0])
    assert len(list(tmp_path.glob("calls-*"))) == ranks
    assert sorted(take_calls(tmp_path)) == sorted(serial[1])


@needs_mpi
@pytest.mark.parametrize(
    ("ranks", "behaviour"), [(2, "dies"), *(pytest.param(ranks, "raises", marks=pytest.mark.full) for ranks in (2, 3))]
)
def test_a_failing_rank_ends_the_job(tmp_path, ranks, behaviour):
    status, output, errors = run(tmp_path, behaviour=behaviour, ranks=ranks)
    assert status != 0
    assert b"y + 3" not in output
    assert behaviour == "dies" or "the black box raised ZeroDivisionError" in errors


@needs_mpi
@pytest.mark.full
def test_a_dead_rank_is_noticed_without_the_launcher(tmp_path):
    if b"HYDRA" not in subprocess.run([MPIEXEC, "--version"], capture_output=True).stdout:
        pytest.skip("needs MPICH's launcher")
    status, _, errors = run(tmp_path, behaviour="dies", ranks=2, flags=["-disable-auto-cleanup"])
    assert status != 0
    assert "error: an MPI rank died" in errors


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [("raises", "error: the black box raised ZeroDivisionError: no luck\n"), ("dies", "error: a worker died")],
)
def test_a_failing_worker_ends_the_run(tmp_path, behaviour, message):
    status, output, errors = run(tmp_path, 2, behaviour)
    assert (status, output) == (1, b"")
    assert message in errors


@pytest.mark.full
def test_ctrl_c_ends_the_workers(tmp_path):
    with job(tmp_path, 2, "hangs") as process:
        wait_until_stuck(tmp_path, process)
        os.killpg(process.pid, signal.SIGINT)
        status, _, errors = finish(process)
    assert status != 0
    assert "KeyboardInterrupt" in errors


def test_a_killed_run_resumes_with_other_workers(serial, tmp_path):
    with job(tmp_path, 2, "hangs") as process:
        wait_until_stuck(tmp_path, process)
        process.kill()
        finish(process)
    take_calls(tmp_path)
    with ProbeStore(tmp_path / "probes", "the test job") as store:
        missing = [call for call in serial[1] if call not in store]
    assert 0 < len(missing) < len(serial[1])
    assert run(tmp_path, 3)[:2] == (0, serial[0])
    assert sorted(take_calls(tmp_path)) == sorted(missing)


def test_threads_take_a_black_box_that_processes_cannot():
    def square(prime, points):
        return [[x * x] for (x,) in points]

    with ThreadPoolExecutor(3) as executor:
        assert reconstruct_functions(square, ["x"], executor=executor).functions[0]([7]) == 49
    with pytest.raises(InputError, match="cannot be pickled"), parallel_executor(2) as executor:
        reconstruct_functions(square, ["x"], executor=executor)


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="at least 1"), parallel_executor(0):
        pass
