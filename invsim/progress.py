"""Signs of life on standard error, for work that takes more than a few seconds."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Step = TypeVar("Step")

QUIET_SECONDS = 3.0
"""Work that ends sooner shows nothing."""
SECONDS_BETWEEN_LINES = 10.0
"""In a file or a pipe. A terminal has one line, which is redrawn."""
_SECONDS_BETWEEN_REDRAWS = 0.5


@dataclass
class Task:
    """A piece of work, and how many of its `total` steps are done."""

    label: str
    total: int | None = None
    done: int = 0

    def advance(self, steps: int = 1) -> None:
        self.done += steps

    def __str__(self) -> str:
        if self.total is None or self.total < 2:
            return self.label
        return f"{self.label}: {self.done:,} of {self.total:,}"


class _Display(threading.Thread):
    """Writes from a thread of its own, so that a single long step still shows."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.tasks: list[Task] = []
        self.finished = threading.Event()
        self._began = time.monotonic()
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._drawing = threading.RLock()
        self._width = 0

    def run(self) -> None:
        pause = QUIET_SECONDS
        while not self.finished.wait(pause):
            # The two innermost tasks say the most, and fit on a line.
            doing = "; ".join(str(task) for task in self.tasks[-2:])
            line = f"{doing} ({time.monotonic() - self._began:.0f} s)"
            with self.cleared():
                self._write(line if self._terminal else line + "\n")
                self._width = len(line) * self._terminal
            pause = _SECONDS_BETWEEN_REDRAWS if self._terminal else SECONDS_BETWEEN_LINES

    @contextmanager
    def cleared(self) -> Iterator[None]:
        with self._drawing:
            if self._width:
                self._write("\r" + " " * self._width + "\r")
                self._width = 0
            yield

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a full or closed stream must not stop the work
            print(text, end="", file=sys.stderr, flush=True)


# Nested work shares one line. No result depends on this.
_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def working(label: str | None, total: int | None = None) -> Iterator[Task]:
    """Show `label`, the steps done and the time so far while the block runs. None shows nothing."""
    task = Task(label or "", total)
    if label is None:
        yield task
        return
    outer = _display.get()
    display = outer or _Display()
    display.tasks.append(task)
    if outer is None:
        _display.set(display)
        display.start()
    try:
        yield task
    finally:
        display.tasks = [other for other in display.tasks if other is not task]
        if outer is None:
            display.finished.set()
            display.join()
            with display.cleared():
                _display.set(None)


def detail(label: str, total: int | None = None) -> AbstractContextManager[Task]:
    """Like `working`, but shown only inside work that already shows its progress."""
    return working(label if _display.get() else None, total)


def tracked(steps: Iterable[Step], total: int, label: str | None) -> Iterator[Step]:
    """Yield `steps`, counting them as in `working`."""
    with working(label, total) as task:
        for step in steps:
            yield step
            task.advance()


def cleared() -> AbstractContextManager[None]:
    """Keep the progress line off the terminal while the block prints."""
    display = _display.get()
    return display.cleared() if display else nullcontext()
