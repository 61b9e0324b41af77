"""How large an input may be. Each limit lies well above real use and is checked before the work."""

MAX_BYTES = 2 * 10**9
"""A file's size, packed or unpacked."""

MAX_ROWS = 50_000_000

MAX_COLUMNS = 100_000

MAX_CELLS = 200_000_000
"""Rows x columns of a table, and SKUs x periods of a history."""

MAX_PERIODS = 100_000

MAX_QUANTITY = 10**9
"""Units in one cell of a file, and in one period of a history."""
