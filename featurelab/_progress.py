"""Progress of long work. Code reports it here, and it is drawn only inside `show_progress`."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Protocol, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_Item = TypeVar("_Item")
_SECONDS_BETWEEN_LINES = 15


class _Display(Protocol):
    def add(self, label: str, total: int) -> int: ...
    def update(self, task: int, done: int) -> None: ...
    def remove(self, task: int) -> None: ...
    def close(self) -> None: ...


class _Bars:
    """Bars for a terminal. It is theirs only while a task runs, so that results print cleanly."""

    def __init__(self) -> None:
        self._bars = _new_bars()
        self._tasks: list[TaskID] = []
        self._lock = threading.Lock()

    def add(self, label: str, total: int) -> int:
        with self._lock:
            self._tasks.append(self._bars.add_task(label, total=total))
            self._bars.start()
            return len(self._tasks) - 1

    def update(self, task: int, done: int) -> None:
        self._bars.update(self._tasks[task], completed=done)

    def remove(self, task: int) -> None:
        with self._lock:
            self._bars.remove_task(self._tasks[task])
            if not self._bars.tasks:
                self._bars.stop()
                self._bars = _new_bars()

    def close(self) -> None:
        self._bars.live.stop()


def _new_bars() -> "Progress":
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,
    )


class _Lines:
    """An occasional line, for a log file."""

    def __init__(self) -> None:
        self._tasks: list[tuple[str, int, float]] = []
        self._last_line = time.monotonic()

    def add(self, label: str, total: int) -> int:
        self._tasks.append((label, total, time.monotonic()))
        return len(self._tasks) - 1

    def update(self, task: int, done: int) -> None:
        label, total, started = self._tasks[task]
        now = time.monotonic()
        if done and now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            left = timedelta(seconds=round((now - started) * (total - done) / done))
            print(f"{label}: {done} of {total}, about {left} left", file=sys.stderr)

    def remove(self, task: int) -> None:
        pass

    def close(self) -> None:
        pass


_display: _Display | None = None


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress and time estimates on standard error for whatever runs in a `with` block.

    A terminal gets bars. Anything else, such as a log file, gets a line every 15 seconds.

    Returns
    -------
    context manager

    Examples
    --------
    >>> import featurelab
    >>> with featurelab.show_progress():
    ...     features = featurelab.extract("demo/recordings/sim01.edf")
    """
    global _display
    if _display is not None:
        yield
        return
    _display = display = _Bars() if sys.stderr.isatty() else _Lines()
    try:
        yield
    finally:
        _display = None
        display.close()


@contextmanager
def task(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of steps done so far."""
    display = _display
    if display is None:
        yield lambda done: None
        return
    handle = display.add(label, total)
    try:
        yield lambda done: display.update(handle, done)
    finally:
        display.remove(handle)


def track(items: Iterable[_Item], label: str, total: int | None = None) -> Iterator[_Item]:
    if total is None:
        total = len(items) if isinstance(items, Sized) else 0
    with task(label, total) as report:
        for done, item in enumerate(items, 1):
            yield item
            report(done)
