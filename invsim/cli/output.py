"""Results go to standard output; notes, warnings and progress to standard error."""

import re
import sys
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from invsim.cli.options import Format
from invsim.io.options import flag
from invsim.io.writing import to_csv, to_json
from invsim.model.display import cell_text
from invsim.progress import cleared

MAX_ROWS = 40


def show(
    frame: pd.DataFrame,
    format: Format,
    title: str | None = None,
    columns: Sequence[str] | None = None,
    max_rows: int = MAX_ROWS,
) -> None:
    """Print all of `frame` as CSV or JSON, or its main `columns` and first rows as a table."""
    if format is not Format.table:
        text = to_csv(frame) if format is Format.csv else to_json(frame)
        with cleared():
            sys.stdout.write(text if text.endswith("\n") else text + "\n")
        return
    shown = frame[[name for name in columns if name in frame]] if columns else frame
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in shown:
        numeric = pd.api.types.is_numeric_dtype(shown[name])
        cells = [plain(cell_text(value)) for value in shown[name].iloc[:max_rows]]
        heading = plain(str(name).replace("_", "\n" if numeric else " "))
        # Words may wrap; a number must never be cut.
        width = max(len(line) for text in (heading, *cells) for line in text.plain.split("\n"))
        if numeric:
            table.add_column(heading, justify="right", no_wrap=True, min_width=width)
        else:
            table.add_column(heading, overflow="fold")
    for row in shown.iloc[:max_rows].itertuples(index=False):
        table.add_row(*(plain(cell_text(value)) for value in row))
    if title:
        say([title])
    with cleared():
        Console().print(table, crop=False)
    if len(frame) > max_rows:
        say([f"... and {len(frame) - max_rows:,} more rows. --format csv prints them all."])


def say(lines: Iterable[str], format: Format = Format.table) -> None:
    """Sentences that belong to a readable result. Beside CSV or JSON they are only notes."""
    for line in lines:
        if format is Format.table:
            with cleared():
                Console().print(plain(line))
        else:
            note(line)


def note(text: str) -> None:
    console = Console(stderr=True)
    with cleared():
        console.print(plain(text), soft_wrap=not console.is_terminal)


def note_unused(why: str, /, **options: object) -> None:
    """Name those of these options that were given (are not None), since they do nothing here."""
    if flags := [flag(name) for name, value in options.items() if value is not None]:
        note(f"Not used {why}: {', '.join(flags)}.")


def plain(text: str) -> Text:
    """Users' text as text: neither markup nor control codes reach the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text))
