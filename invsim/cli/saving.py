"""A command's `--out` and `--report` files."""

import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from invsim.cli.output import note
from invsim.io.writing import check_output, write_table, write_text


class Outputs:
    """Checked when made, so that a bad path is refused before the work and not after it."""

    def __init__(
        self, table: Path | None, report: Path | None, inputs: Sequence[Path | None]
    ) -> None:
        self.table, self.report = table, report
        if table:
            check_output(table, inputs)
        if report:
            check_output(report, inputs, (".html", ".htm"))

    def save_table(self, table: pd.DataFrame) -> None:
        if self.table:
            write_table(table, self.table)

    def finish(self, page: Callable[[Any], str]) -> None:
        """Name what was written. `page` gets `invsim.report.pages`, which is slow to import."""
        if self.table:
            note(f"Wrote {self.table}.")
        if self.report:
            write_text(page(importlib.import_module("invsim.report.pages")), self.report)
            note(f"Wrote the report {self.report}.")
