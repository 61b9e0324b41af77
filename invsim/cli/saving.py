"""The files that a command writes."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from invsim.cli.guard import protect
from invsim.cli.output import note
from invsim.io.writing import check_output, write_table, write_text

if TYPE_CHECKING:
    from invsim.analytics.parallel.kept import WorkFolder


class Outputs:
    """Made before a command reads anything, so that a bad path is refused before the work.

    `others` and `folder` are written by the command itself.
    """

    def __init__(
        self,
        table: Path | None,
        report: Path | None,
        others: Sequence[Path] = (),
        folder: Path | None = None,
    ) -> None:
        self.table, self.report = table, report
        if table:
            check_output(table)
        if report:
            check_output(report, (".html", ".htm"))
        self._paths = [path for path in (table, report, *others) if path]
        self._work: WorkFolder | None = None
        protect(self._paths, folder)

    def unfinished(self) -> "WorkFolder | None":
        """A folder beside the first output, which keeps a long job's work until `finish`."""
        from invsim.analytics.parallel.kept import WorkFolder

        if self._paths:
            self._work = WorkFolder(f"{self._paths[0]}.unfinished", announce=True)
        return self._work

    def save_table(self, table: pd.DataFrame) -> None:
        if self.table:
            write_table(table, self.table)

    def finish(self, page: Callable[[], str]) -> None:
        """Save the report if one was asked for, and name what was written."""
        if self.table:
            note(f"Wrote {self.table}.")
        if self.report:
            write_text(page(), self.report)
            note(f"Wrote the report {self.report}.")
        if self._work:
            self._work.remove()
