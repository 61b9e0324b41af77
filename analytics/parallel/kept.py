"""A folder of finished work, from which a long job resumes.

A result is filed under a digest of the call that gave it: the function, all of its arguments, and
the code of invsim. So a changed input finds nothing, and no result is ever out of date.
"""

import dataclasses
import functools
import hashlib
import inspect
import io
import os
import pickle
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from invsim.errors import InputError, warn
from invsim.progress import cleared

KEEP_AFTER_SECONDS = 2.0
"""What is finished sooner is not written down, so a short job leaves no trace."""

_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "simpy")
_KNOWN_CODE = {"invsim", *_LIBRARIES, *sys.stdlib_module_names}
_OWN_FILE = re.compile(r"[0-9a-f]{64}\.(part|draft)")
_DIGEST_BYTES = 32


class WorkFolder:
    """With `announce`, it says on standard error that it resumes."""

    def __init__(self, path: str | os.PathLike[str], announce: bool) -> None:
        self.path, self._announce = Path(path), announce
        self._began, self._writable = time.monotonic(), True
        self._resuming = self.path.is_dir()
        if self.path.exists() and not self._resuming:
            raise InputError(f"{self.path} is needed as a folder for unfinished work. Move it.")

    def get(self, call: object) -> Any:
        """The result filed for `call`, or None if it is absent, damaged or another user's."""
        if not (self._resuming and (key := digest_of(call))):
            return None
        try:
            with (self.path / f"{key}.part").open("rb") as file:
                # Loading a pickle can run code, and the folder may lie in a shared place.
                if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
                    return None
                digest, packed = file.read(_DIGEST_BYTES), file.read()
        except OSError:
            return None
        if hashlib.sha256(packed).digest() != digest:
            return None
        if self._announce:
            self._announce = False
            with cleared():
                print(f"Resuming from the work kept in {self.path}.", file=sys.stderr)
        return pickle.loads(packed)

    def put(self, call: object, result: object) -> None:
        """File a result. A folder that cannot be written does not stop the job."""
        early = time.monotonic() - self._began < KEEP_AFTER_SECONDS
        if early or not (self._writable and (key := digest_of(call))):
            return
        packed, draft = pickle.dumps(result, pickle.HIGHEST_PROTOCOL), self.path / f"{key}.draft"
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.writelines([hashlib.sha256(packed).digest(), packed])
            draft.replace(draft.with_suffix(".part"))
        except OSError as error:
            self._writable = False
            self.remove()  # the results may need the space
            warn(f"Cannot write to {self.path} ({error.strerror}), so this job could not resume.")

    def remove(self) -> None:
        """Delete the work, that of other settings too, and the folder if it holds nothing else."""
        with suppress(OSError):
            for file in self.path.iterdir():
                if _OWN_FILE.fullmatch(file.name):
                    file.unlink(missing_ok=True)
            self.path.rmdir()


Resume = str | os.PathLike[str] | WorkFolder | None


@contextmanager
def keeping(resume: Resume, announce: bool) -> Iterator[WorkFolder | None]:
    """The folder at this path, removed once the block succeeds. An open one is its opener's."""
    if resume is None or isinstance(resume, WorkFolder):
        yield resume
        return
    if not isinstance(resume, str | os.PathLike):
        raise InputError(f"resume must be the path of a folder, not {resume!r}.")
    folder = WorkFolder(resume, announce)
    yield folder
    folder.remove()


def digest_of(call: object) -> str | None:
    """None if the call holds a user's own code, whose meaning no digest can vouch for."""
    text = io.BytesIO()
    try:
        _Describer(text).dump(call)
    except (pickle.PicklingError, AttributeError, RecursionError, TypeError, ValueError):
        return None
    return hashlib.sha256(_code_digest() + text.getvalue()).hexdigest()


class _Describer(pickle.Pickler):
    """Writes equal values alike, however they lie in memory and whatever they have cached."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # no references to earlier objects

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, type | FunctionType):
            if value.__module__.partition(".")[0] not in _KNOWN_CODE:
                raise pickle.PicklingError
        elif type(value) is np.ndarray:
            cells = value.tolist() if value.dtype.hasobject else _array_digest(value)
            return tuple, ((value.dtype.str, value.shape, cells),)
        elif dataclasses.is_dataclass(value) and hasattr(value, "__dict__"):
            kind: type = type(value)
            ignored = _incidental(kind)
            return tuple, (
                (kind, [each for each in vars(value).items() if each[0] not in ignored]),
            )
        return NotImplemented


def _array_digest(values: np.ndarray) -> bytes:
    # Tables lie by column, and a copy of a large one would take much memory.
    by_column = values.ndim > 1 and values.flags.f_contiguous
    ordered = np.ascontiguousarray(values.T if by_column else values)
    return hashlib.sha256(ordered.reshape(-1).view(np.uint8).data).digest() + bytes([by_column])


@functools.cache
def _incidental(kind: type) -> set[str]:
    """The attributes that follow from the others, or that are declared to change no result."""
    cached = inspect.getmembers(kind, lambda each: isinstance(each, functools.cached_property))
    return {*dict(cached), *(f.name for f in dataclasses.fields(kind) if f.hash is False)}


@functools.cache
def _code_digest() -> bytes:
    digest = hashlib.sha256(repr([sys.version, *map(version, _LIBRARIES)]).encode())
    for package in ("invsim", "invsim.analytics", "invsim.policies"):
        for file in sorted(Path(import_module(package).__path__[0]).rglob("*")):
            if file.suffix in (".py", ".json"):
                digest.update(file.read_bytes())
    return digest.digest()
