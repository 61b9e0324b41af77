from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from invsim.engines.reference.shelf import Shelf
from invsim.model.snapshot import Snapshot


class ShelfMachine(RuleBasedStateMachine):
    """Sales, orders and deliveries in any order, against a ledger kept apart."""

    @initialize(start=st.integers(0, 20), whole_orders=st.booleans())
    def open(self, start, whole_orders):
        self.shelf, self.supplied = Shelf(Snapshot(start), whole_orders), start
        self.asked = self.walked_away = 0
        self.open_orders = []

    @rule(quantity=st.integers(0, 15), waits=st.booleans())
    def sell(self, quantity, waits):
        stock = self.shelf.on_hand
        sold, lost = self.shelf.sell(quantity, waits)
        assert sold == (0 if self.shelf.whole_orders and quantity > stock else min(quantity, stock))
        assert lost == (0 if waits else quantity - sold)
        self.asked, self.walked_away = self.asked + quantity, self.walked_away + lost

    @rule(quantity=st.integers(1, 15))
    def order(self, quantity):
        self.shelf.order(quantity)
        self.open_orders.append(quantity)

    @precondition(lambda self: self.open_orders)
    @rule(data=st.data())
    def receive(self, data):
        quantity = self.open_orders.pop(data.draw(st.integers(0, len(self.open_orders) - 1)))
        self.supplied += quantity
        self.shelf.receive(quantity)

    @invariant()
    def the_books_balance(self):
        shelf = self.shelf
        assert min(shelf.on_hand, shelf.backlog) >= 0
        assert shelf.on_hand - shelf.backlog == self.supplied - (self.asked - self.walked_away)
        assert shelf.position == shelf.on_hand - shelf.backlog + sum(self.open_orders)

    @invariant()
    def nobody_waits_who_could_be_served(self):
        shelf = self.shelf
        next_in_line = shelf.waiting[0] if shelf.waiting else 1
        assert not shelf.backlog or shelf.on_hand < next_in_line


TestShelf = ShelfMachine.TestCase
