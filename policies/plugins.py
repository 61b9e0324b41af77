"""Load the files and installed packages that add policies."""

import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path

from invsim.errors import InputError, PolicyError, warn

from .contract import Policy


class NameClash(InputError):
    """Two different policies want one name."""


def load_plugin(path: str | PathLike[str]) -> None:
    """Run a Python file so that the policies it registers become known.

    The file may have any name, even ``policies.py``, and may import the files beside it.

    Examples
    --------
    >>> from invsim.policies import get_policy
    >>> _ = Path("my_rule.py").write_text('''
    ... from invsim.policies import Policy, register
    ... @register("one_a_period")
    ... class One(Policy):
    ...     def order(self, state):
    ...         return 1
    ... ''')
    >>> load_plugin("my_rule.py")
    >>> get_policy("one_a_period").__name__
    'One'
    """
    file = Path(path).resolve()
    if not file.is_file():
        raise InputError(f"There is no plug-in file {path}. Give the path of a .py file.")
    digest = hashlib.sha256(bytes(file)).hexdigest()[:8]
    module = types.ModuleType(f"{file.stem.replace('.', '_')}_{digest}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    sys.path.append(str(file.parent))
    try:
        exec(compile(file.read_bytes(), str(file), "exec"), module.__dict__)
    except NameClash:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
        raise PolicyError(
            f"The plug-in {path}{lines[-1] if lines else ''} failed to load: "
            f"{type(error).__name__}: {error}"
        ) from error
    finally:
        # Classes of a module that cannot be imported travel to worker processes by value.
        del sys.modules[module.__name__]


def load_installed(add: Callable[[str, type[Policy]], object]) -> None:
    """Import each package's entry point, and `add` those that are classes under their names."""
    for entry in entry_points(group="invsim.policies"):
        try:
            if not inspect.ismodule(loaded := entry.load()):
                add(entry.name, loaded)
        except (Exception, SystemExit) as error:
            warn(
                f"The installed plug-in {entry.name!r} ({entry.value}) was skipped: "
                f"{type(error).__name__}: {error}"
            )
