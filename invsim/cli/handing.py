"""The options that save a plan for a stock system."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from invsim.cli.output import note, note_unused
from invsim.cli.reading import Reading
from invsim.errors import InputError
from invsim.io.handback.rules import location_in, write_rules
from invsim.io.handback.tables import IMPORTED
from invsim.io.handback.targets import target_named, targets
from invsim.io.writing import check_output


@dataclass(frozen=True)
class Handing:
    """Rules for a stock system."""

    rules: Annotated[
        Path | None, Option(help="Also save the plan as the file that --system imports.")
    ] = None
    location: Annotated[
        str | None,
        Option(help="The warehouse of --rules.", show_default="WH/Stock in Odoo"),
    ] = None

    def check(self, system: str | None, reading: Reading) -> None:
        """Refuse before the work what would be refused after it."""
        if not self.rules:
            note_unused("without --rules", location=self.location)
            return
        if not system:
            raise InputError(f"--rules needs --system beside it: {', '.join(targets())}.")
        location_in(target_named(system), self.location)
        check_import(self.rules, reading)

    def save(self, plan: pd.DataFrame, system: str | None) -> None:
        if self.rules and system:
            write_rules(plan, self.rules, system=system, location=self.location)
            note(f"Wrote the rules {self.rules}. {target_named(system).how}")


def check_import(path: Path, reading: Reading) -> None:
    check_output(path, IMPORTED)
    if reading.unit_size not in (None, 1):
        raise InputError(
            f"With --unit-size, {path} would not be in the stock system's units. Save with --out, "
            f"and multiply the quantities by {reading.unit_size:g}."
        )
