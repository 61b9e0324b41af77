"""Compile each loop once in a process, and say plainly why one does not compile."""

import functools
import re
import threading
import warnings
from collections.abc import Callable

from invsim.engines.compiled.refusals import CannotCompile
from invsim.engines.compiled.translate import Rule
from invsim.engines.compiled.variant import Variant

_compiling = threading.Lock()


def loop_for(rule: Rule, variant: Variant) -> Callable[..., bool]:
    with _compiling:
        loop = _loop(rule, variant)
    if isinstance(loop, str):
        raise CannotCompile(loop)
    return loop


@functools.lru_cache(256)
def _loop(rule: Rule, variant: Variant) -> Callable[..., bool] | str:
    """The compiled loop, or why there is none. It depends on the arguments alone."""
    from invsim.engines.compiled import kernel  # numba takes half a second to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return kernel.build(rule, variant)
    except CannotCompile as refusal:
        return str(refusal)
    except Exception as error:  # numba raises many kinds for code that it does not support
        return f"numba cannot compile the policy: {_first_complaint(error)}"


def _first_complaint(error: Exception) -> str:
    """The line of numba's long message that names the cause."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    causes = [line for line in lines if not line.startswith("Failed in nopython mode")]
    if not causes:
        return type(error).__name__
    if call := re.search(r">>> (\w+\(.*\))", text):
        return f"{call[1]} is not known to mean the same when compiled"
    return re.sub(r" of type (Self|Seen).*", "", causes[0])[:200]
