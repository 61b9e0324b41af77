"""The `--report` option. Pages need matplotlib, which is loaded only when one is asked for."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from invsim.cli.output import note
from invsim.io.writing import check_output, write_text


def check(report: Path | None, *inputs: Path | None) -> None:
    if report:
        check_output(report, inputs, (".html", ".htm"))


def save(report: Path | None, page: Callable[[Any], str]) -> None:
    """`page` gets the module `invsim.report.pages` and returns the HTML."""
    if report:
        write_text(page(importlib.import_module("invsim.report.pages")), report)
        note(f"Wrote the report {report}.")
