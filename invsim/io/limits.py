"""How large an input may be. The limits are checked before the work, and fit 6 GB of memory."""

from invsim.errors import InputError

MAX_BYTES = 500_000_000
"""A file's size, packed or unpacked."""

MAX_ROWS = 15_000_000

MAX_COLUMNS = 100_000

MAX_CELLS = 60_000_000
"""Rows x columns of a table, and SKUs x periods of a history."""

MAX_PERIODS = 100_000

MAX_QUANTITY = 10**9
"""Units in one cell of a file, and in one period of a history."""


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} holds more than the limit of {MAX_BYTES:,} bytes. Split it.")


def check_shape(rows: int, columns: int, name: str) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows x {columns:,} columns. The limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Delete stray cells, or split it."
        )
