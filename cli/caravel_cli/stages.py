"""Listeners to the stages of a computation: progress bars, and time by stage."""

import time
from collections import Counter, defaultdict
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import TaskID


class Bars:
    """A line on standard error for each running stage: its name, count, time so far and, given a total, time left."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._progress = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[count]}"),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.fields[left]}"),
            console=Console(stderr=True),
            refresh_per_second=4,
            speed_estimate_period=600,
            transient=True,
            redirect_stdout=False,
        )
        self._running: dict[str, list[TaskID]] = defaultdict(list)

    def started(self, stage: str, total: int | None) -> None:
        count, left = (f"0/{total}", "left") if total else ("", "")
        self._running[stage].append(self._progress.add_task(stage, total=total, count=count, left=left))
        self._progress.start()

    def advanced(self, stage: str) -> None:
        for task in self._progress.tasks:
            if [task.id] == self._running[stage][-1:]:
                count = f"{task.completed + 1:.0f}" + (f"/{task.total}" if task.total else " done")
                self._progress.update(task.id, advance=1, count=count)

    def finished(self, stage: str, seconds: float) -> None:
        self._progress.remove_task(self._running[stage].pop())
        if not self._progress.tasks:
            self.close()

    def close(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()


class Timer:
    """Gives each moment to the innermost running stage, so that the times add up to the total."""

    def __init__(self) -> None:
        self._running = ["start-up and the rest"]
        self._seconds: dict[str, float] = defaultdict(float)
        self._steps: Counter[str] = Counter()
        self._last = time.perf_counter()

    def started(self, stage: str, total: int | None) -> None:
        self._account()
        self._running.append(stage)

    def advanced(self, stage: str) -> None:
        self._steps[stage] += 1

    def finished(self, stage: str, seconds: float) -> None:
        self._account()
        self._running.remove(stage)

    def table(self) -> str:
        self._account()
        rows = [*self._seconds.items(), ("total", sum(self._seconds.values()))]
        return "\n".join(
            f"{seconds:9.2f} s  {stage}" + (f" ({self._steps[stage]})" if self._steps[stage] else "")
            for stage, seconds in rows
        )

    def _account(self) -> None:
        now = time.perf_counter()
        self._seconds[self._running[-1]] += now - self._last
        self._last = now
