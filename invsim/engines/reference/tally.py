"""The tally: it watches a shelf and keeps the totals from which every measure follows."""

from invsim.engines.reference.shelf import Shelf


class Tally:
    def __init__(self, shelf: Shelf, now: float) -> None:
        self.shelf = shelf
        self.restart(now)

    def restart(self, now: float) -> None:
        """Forget everything so far, as at the end of the warm-up."""
        self.before = (self.shelf.demanded, self.shelf.sold, self.shelf.lost)
        self.orders = self.ordered = self.position_at_orders = 0
        self.cycles = self.full_cycles = self.wasted = 0
        self.on_hand_time: float = 0
        self.backlog_time: float = 0
        self.on_order_time: float = 0
        self.cycle_time: float = 0
        self.cycle_fill = 0.0
        self.counted_until = now
        # The time, and the shelf's units demanded and sold, at the last delivery.
        self.cycle_start: tuple[float, int, int] | None = None

    def hold_until(self, now: float) -> None:
        """Count the present levels for the time since they were last counted."""
        shelf, elapsed = self.shelf, now - self.counted_until
        if not elapsed:
            return
        self.counted_until = now
        self.on_hand_time += shelf.on_hand * elapsed
        if shelf.backlog:
            self.backlog_time += shelf.backlog * elapsed
        if shelf.on_order:
            self.on_order_time += shelf.on_order * elapsed

    def before_order(self, now: float, quantity: int) -> None:
        self.hold_until(now)
        self.orders += 1
        self.ordered += quantity
        self.position_at_orders += self.shelf.position

    def before_waste(self, now: float, units: int, continuous: bool) -> None:
        self.hold_until(now)
        self.wasted += units
        if not continuous:  # a period is not charged for what is scrapped after its demand
            self.on_hand_time -= units

    def before_delivery(self, now: float) -> None:
        """A delivery ends one cycle and starts the next. Cycles without demand do not count."""
        self.hold_until(now)
        shelf = self.shelf
        if self.cycle_start is not None:
            then, demanded_then, sold_then = self.cycle_start
            demanded, sold = shelf.demanded - demanded_then, shelf.sold - sold_then
            if demanded:
                self.cycles += 1
                self.full_cycles += sold == demanded
                self.cycle_time += now - then
                self.cycle_fill += sold / demanded
        self.cycle_start = (now, shelf.demanded, shelf.sold)

    def totals(self) -> dict[str, float]:
        """The `model.measures.TOTALS`, in their order."""
        demanded, sold, lost = self.before
        return {
            "demand": self.shelf.demanded - demanded,
            "sold": self.shelf.sold - sold,
            "lost": self.shelf.lost - lost,
            "orders": self.orders,
            "ordered": self.ordered,
            "position_at_orders": self.position_at_orders,
            "on_hand_time": self.on_hand_time,
            "backlog_time": self.backlog_time,
            "on_order_time": self.on_order_time,
            "cycles": self.cycles,
            "full_cycles": self.full_cycles,
            "cycle_time": self.cycle_time,
            "cycle_fill": self.cycle_fill,
        }
