"""`invsim inspect`: how a file was read."""

from pathlib import Path
from typing import Any

import typer

from invsim.cli.reading import with_reading_options


@with_reading_options
def inspect(file: Path, reading: dict[str, Any]) -> None:
    """Show how a sales file is read."""
    from invsim.io.sales import read_sales

    typer.echo(read_sales(file, **reading).describe())
