"""The recorder: a row of the event log for each thing that happens to a shelf."""

from invsim.engines.reference.clock import Clock
from invsim.engines.reference.shelf import Shelf

Row = tuple[float, str, int, int, int, int, int, int, int]
"""time, event, quantity, sold, lost, on_hand, backlog, position, order_id"""

Act = tuple[str, float]
"""The process and the cost of a row that is a process's act."""

ROWS_PER_CHUNK = 65_536


class Recorder:
    """It pauses the clock when a chunk is full, so that a long log can be streamed to a file."""

    def __init__(self, clock: Clock, shelf: Shelf, on: bool) -> None:
        self.clock, self.shelf, self.on = clock, shelf, on
        self.rows: list[Row] = []
        self.acts: list[Act] = []

    def record(
        self, event: str, quantity: int = 0, sold: int = 0, lost: int = 0, order_id: int = 0
    ) -> None:
        if not self.on:
            return
        shelf, now = self.shelf, self.clock.now
        on_hand, backlog, position = shelf.on_hand, shelf.backlog, shelf.position
        self.rows.append((now, event, quantity, sold, lost, on_hand, backlog, position, order_id))
        if len(self.rows) == ROWS_PER_CHUNK:
            self.clock.pause()

    def record_act(self, event: str, units: int, order_id: int, process: str, cost: float) -> None:
        if self.on:
            self.acts.append((process, cost))
            self.record(event, units, order_id=order_id)

    def row(self, event: str) -> Row:
        """The row of an event that moves nothing, without recording it."""
        shelf = self.shelf
        return (self.clock.now, event, 0, 0, 0, shelf.on_hand, shelf.backlog, shelf.position, 0)

    def take_acts(self) -> list[Act]:
        acts, self.acts = self.acts, []
        return acts

    def take_rows(self) -> list[Row]:
        rows, self.rows = self.rows, []
        return rows
