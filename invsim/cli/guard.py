"""The one guard against writing an output over an input, or over another output.

Which files a command reads is not known beforehand: scenarios name sales files, and plug-ins open
what they like. So the guard listens to Python's audit events for every file that is opened.
"""

import functools
import itertools
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from invsim.errors import InputError


@dataclass
class _Watch:
    outputs: Sequence[Path] = ()
    refusal: str = ""
    written: set[Path] = field(default_factory=set)

    def reading(self, file: str | bytes | int) -> None:
        for output in self.outputs:
            if output not in self.written and _same_file(output, file):
                name = "on standard input" if isinstance(file, int) else os.fsdecode(file)
                self.refusal = f"Writing {output} would replace the input {name}. Rename it."
                raise InputError(self.refusal)

    def replacing(self, file: str | bytes) -> None:
        for output in self.outputs:
            if _place(output) == _place(file):
                if self.refusal:  # A plug-in may have caught the first error.
                    raise InputError(self.refusal)
                if output in self.written:
                    raise InputError(f"{output} is taken by another output. Rename it.")
                self.written.add(output)


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def guarding() -> Iterator[None]:
    """The span of one command, within which `protect` holds."""
    token = _watch.set(_Watch())
    try:
        yield
    finally:
        _watch.reset(token)


def protect(outputs: Sequence[Path], folder: Path | None = None) -> None:
    """Refuse outputs that collide, and from now on any reading of a file that they would replace.

    `folder` is a further output, which may hold the others.
    """
    for first, second in itertools.permutations(outputs, 2):
        if _place(second).is_relative_to(_place(first)) or _same_file(first, second):
            raise InputError(f"The outputs {first} and {second} collide. Rename one.")
    for output in outputs:
        if folder and _place(folder).is_relative_to(_place(output)):
            raise InputError(f"The outputs {output} and {folder} collide. Rename one.")
        if _same_file(output, 1):
            raise InputError(f"Standard output also goes to {output}. Rename one.")
    watch = _watch.get()
    if watch and outputs:
        watch.outputs = outputs
        watch.reading(0)
        _listen()


@functools.cache
def _listen() -> None:
    """An audit hook cannot be removed, so it is added once and idles between commands."""
    sys.addaudithook(_on_event)


def _on_event(event: str, details: tuple[object, ...]) -> None:
    if event in ("open", "os.rename") and (watch := _watch.get()):
        file = details[0 if event == "open" else 1]
        if not isinstance(file, str | bytes | os.PathLike):
            return
        if event == "os.rename":
            watch.replacing(os.fspath(file))
        elif not (isinstance(details[2], int) and details[2] & os.O_WRONLY):
            watch.reading(os.fspath(file))


def _place(path: Path | str | bytes) -> Path:
    return Path(os.path.realpath(os.fsdecode(path)))


def _same_file(output: Path, other: Path | str | bytes | int) -> bool:
    """Whether both lead to one regular file, through any kind of link."""
    try:
        own = output.stat()
        return stat.S_ISREG(own.st_mode) and os.path.samestat(own, os.stat(other))  # noqa: PTH116
    except (OSError, ValueError):
        return False
