"""How the command meets its surroundings: streams that fail, and signals to stop."""

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO, cast

from invsim.errors import InputError


class _Stream:
    """A standard stream that discards its output once it has failed.

    The command then still saves its files and ends with its own status. Only results that are
    lost, as on a full disk, are an error; a reader that has seen enough, such as `head`, is not.
    """

    def __init__(self, stream: TextIO | None, holds_results: bool) -> None:
        self._stream, self._holds_results = stream or io.StringIO(), holds_results
        # Windows gives a pipe a code page that lacks β and many SKU names.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._holds_results and not isinstance(error, BrokenPipeError):
                raise InputError(
                    f"Cannot write to standard output: {error.strerror}. Free some space, or "
                    "send it elsewhere."
                ) from None


@contextmanager
def safe_stdout() -> Iterator[None]:
    with redirect_stdout(cast(TextIO, _Stream(sys.stdout, holds_results=True))):
        try:
            yield
        finally:
            sys.stdout.flush()


@contextmanager
def safe_stderr() -> Iterator[None]:
    with redirect_stderr(cast(TextIO, _Stream(sys.stderr, holds_results=False))):
        yield


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP like Ctrl-C, so that drafts are removed and workers are ended."""
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        if not received:  # A second signal must not cut the clean-up short.
            received.append(number)
            raise KeyboardInterrupt

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    caught = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
        if received:
            raise SystemExit(128 + received[0])
