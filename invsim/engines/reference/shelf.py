"""The shelf: it settles each sale, order and delivery, and keeps the running totals."""

from collections import deque


class Stock:
    """One item's stock. The attributes named in `model.measures.TOTALS` are its totals."""

    def __init__(self, on_hand: int, whole_orders: bool = False) -> None:
        self.on_hand = self.position = on_hand
        self.on_order = self.backlog = 0
        self.whole_orders = whole_orders
        self.waiting: deque[int] = deque()
        self.start_counting(0)

    def start_counting(self, now: float) -> None:
        self.demand = self.sold = self.lost = 0
        self.orders = self.ordered = self.position_at_orders = 0
        self.cycles = self.full_cycles = 0
        self.on_hand_time: float = 0
        self.backlog_time: float = 0
        self.on_order_time: float = 0
        self.cycle_time: float = 0
        self.cycle_fill = 0.0
        self.counted_until = now
        # The time, and the totals of demand and sales, at the last delivery.
        self.cycle_start: tuple[float, int, int] | None = None

    def hold_until(self, now: float) -> None:
        """Count the present levels for the time since they were last counted."""
        elapsed = now - self.counted_until
        self.counted_until = now
        self.on_hand_time += self.on_hand * elapsed
        if self.backlog:
            self.backlog_time += self.backlog * elapsed
        if self.on_order:
            self.on_order_time += self.on_order * elapsed

    def sell(self, quantity: int, waits: bool) -> tuple[int, int]:
        """Serve one customer. Returns the units sold at once and the units lost."""
        sold, lost = quantity, 0
        if quantity > self.on_hand:
            sold = 0 if self.whole_orders else self.on_hand
            if waits:
                self.backlog += quantity - sold
                if self.whole_orders:
                    self.waiting.append(quantity)
            else:
                lost = quantity - sold
                self.lost += lost
        self.on_hand -= sold
        self.position -= quantity - lost
        self.demand += quantity
        self.sold += sold
        return sold, lost

    def order(self, quantity: int) -> None:
        self.orders += 1
        self.ordered += quantity
        self.position_at_orders += self.position
        self.on_order += quantity
        self.position += quantity

    def receive(self, quantity: int, now: float) -> None:
        self.on_order -= quantity
        self.on_hand += quantity
        if self.backlog:
            self._serve_waiting()
        self._close_cycle(now)

    def _serve_waiting(self) -> None:
        served = 0 if self.whole_orders else min(self.backlog, self.on_hand)
        while self.waiting and served + self.waiting[0] <= self.on_hand:
            served += self.waiting.popleft()
        self.on_hand -= served
        self.backlog -= served

    def _close_cycle(self, now: float) -> None:
        if self.cycle_start is not None:
            then, demand_then, sold_then = self.cycle_start
            demanded, sold = self.demand - demand_then, self.sold - sold_then
            if demanded:
                self.cycles += 1
                self.full_cycles += sold == demanded
                self.cycle_time += now - then
                self.cycle_fill += sold / demanded
        self.cycle_start = (now, self.demand, self.sold)
