"""One run of a network: its locations on one clock, and the order of their turns."""

import gc
import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from heapq import heappop, heappush

from invsim.engines.reference.clock import HANDOVER, REVIEW, Process, clock_for
from invsim.engines.reference.node import Journal, Node
from invsim.engines.streams import Run
from invsim.model.network import Network, at_location, places_of


class NetworkRun:
    """After an instant's demand and deliveries, the locations take turns from downstream up.

    In whole periods all of them do. In continuous time only those do that have a review due, or
    that lie upstream of a change, so a customer costs the same work in a tree of any width.
    """

    def __init__(self, network: Network, run: Run, logging: bool = False) -> None:
        places = places_of(network)
        self.clock = clock = clock_for(next(iter(places.values())).system)
        self.journal = Journal() if logging else None
        self.nodes: dict[str, Node] = {}
        facing = [name for name, location in network.locations.items() if location.demand]
        for number, (name, place) in enumerate(places.items()):
            # The only location with customers meets those of a `System` with the same seed.
            own_run = run if facing == [name] else run._replace(location=name)
            with at_location(name):
                self.nodes[name] = Node(clock, place, own_run, number, self.journal, self._call)
        for node in self.nodes.values():
            if node.place.supplied_by is not None:
                node.order_from(self.nodes[node.place.supplied_by])
        self._turns = sorted(self.nodes.values(), key=lambda node: -node.place.depth)
        self._ranks = {node: rank for rank, node in enumerate(self._turns)}
        self._queue: list[int] = []
        self._called: dict[Node, bool] = {}  # whether for a transaction
        self._due: set[Node] = set()
        if not self._turns[0].continuous:
            clock.process(self._periods())
            return
        by_period = defaultdict(list)
        for node in self._turns:
            by_period[node.place.system.review_period].append(node)
        for every, nodes in by_period.items():
            clock.process(self._timetable(every, nodes))

    def pauses(self) -> Iterator[None]:
        """Run to the end, with a stop whenever the journal has a chunk of rows."""
        last = next(reversed(self.nodes.values()))
        while not last.finished:
            with _room_for_objects(100 * len(self.nodes)):
                self.clock.run_until_paused()
            if self.journal and (last.finished or not next(iter(self.nodes.values())).finished):
                yield

    def _periods(self) -> Process:
        timetable = [(node, node.place.system.review_period or 1) for node in self._turns]
        for now in itertools.count():
            yield self.clock.at(now, REVIEW)
            for node, every in timetable:
                node.take_turn(now % every == 0)

    def _timetable(self, every: float | None, nodes: list[Node]) -> Process:
        for time in (number * every for number in itertools.count()) if every else [0]:
            yield self.clock.at(time, HANDOVER)
            self._due.update(nodes)
            for node in nodes:
                self._call(node, False)

    def _call(self, node: Node, transaction: bool) -> None:
        if not self._called:
            self.clock.call_at(self.clock.now, REVIEW, self._take_turns, 0)
        if node not in self._called:
            heappush(self._queue, self._ranks[node])
        self._called[node] = transaction or self._called.get(node, False)

    def _take_turns(self, _: int) -> None:
        while self._queue:
            node = self._turns[heappop(self._queue)]
            transaction = self._called[node] or node.has_requests
            on_demand = transaction and not node.place.system.review_period
            node.take_turn(on_demand or node in self._due)
            if node.supplier:
                self._call(node.supplier, transaction)
        self._called.clear()
        self._due.clear()


@contextmanager
def _room_for_objects(count: int) -> Iterator[None]:
    """Keep Python's collector waiting for so many new objects.

    Otherwise it takes one period's events for old objects, and keeps searching the whole heap.
    """
    young, *older = gc.get_threshold()
    gc.set_threshold(young and max(young, count), *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)
