"""The shelf: it settles each sale, order and delivery."""

from collections import deque

from invsim.model.snapshot import Snapshot


class Shelf:
    """One item's stock, in units. `demanded`, `sold` and `lost` are running totals."""

    def __init__(self, start: Snapshot, whole_orders: bool = False) -> None:
        self.on_hand, self.backlog = start.on_hand, start.backlog
        self.on_order, self.position = start.on_order, start.position
        self.demanded, self.sold, self.lost = start.total_demand, 0, 0
        self.whole_orders = whole_orders
        # Only customers who take all or nothing need to be told apart while they wait.
        self.waiting: deque[int] = deque()
        if whole_orders and start.backlog:
            self.waiting.extend(start.waiting or [start.backlog])
        self._serve_waiting()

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
        self.demanded += quantity
        self.sold += sold
        return sold, lost

    def order(self, quantity: int) -> None:
        self.on_order += quantity
        self.position += quantity

    def receive(self, quantity: int) -> None:
        self.on_order -= quantity
        self.on_hand += quantity
        if self.backlog:
            self._serve_waiting()

    def add(self, quantity: int) -> None:
        self.order(quantity)
        self.receive(quantity)

    def remove(self, quantity: int) -> None:
        self.on_hand -= quantity
        self.position -= quantity

    def _serve_waiting(self) -> None:
        served = 0 if self.whole_orders else min(self.backlog, self.on_hand)
        while self.waiting and served + self.waiting[0] <= self.on_hand:
            served += self.waiting.popleft()
        self.on_hand -= served
        self.backlog -= served
