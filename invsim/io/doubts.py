"""The refusal that shows rival readings of a file, each with the options that choose it."""

from collections.abc import Mapping
from typing import NamedTuple

from invsim.errors import InputError
from invsim.io.options import typed


class Rival(NamedTuple):
    """One way to read a file, and the keywords of a reader that choose it."""

    reading: str
    options: Mapping[str, object]


def doubt(name: str, question: str, *rivals: Rival) -> InputError:
    lines = [f"{name}: {question} Choose one:"]
    for reading, options in rivals:
        keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
        lines += [f"- {reading}", f"    {typed(options)} (in Python, {keywords})"]
    return InputError("\n".join(lines))
