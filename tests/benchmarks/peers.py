"""The models that invsim is timed against, each set to invsim's order of events.

Each takes a demand trace and returns the units sold at once in each period. Run as a script, in
the peers' own environment, it reads a trace as JSON and prints a peer's sales and CPU seconds.
"""

import json
import sys
import time

REORDER_POINT, ORDER_UP_TO, LEAD_TIME = 6, 20, 2

# Each location's supplier, lead time, and S or (s, S). Those that supply nobody have customers.
# stockpyl serves a depot's customers in a fixed order, new orders before others' old ones. The
# tree's depots run short, but never so far that this differs from first come, first served.
NETWORKS = {
    "chain": {
        "plant": (None, 3, (8, 20)),
        "depot": ("plant", 2, (5,)),
        "shop": ("depot", 1, (4, 10)),
    },
    "tree": {
        "plant": (None, 1, (14,)),
        "depot": ("plant", 1, (7,)),
        "north": ("depot", 1, (8,)),
        "south": ("depot", 2, (6, 11)),
        "outlet": ("plant", 2, (10,)),
    },
}


def by_hand(demand):
    """The least SimPy that does the job: lost sales, no statistics and no log."""
    import simpy

    clock, sales = simpy.Environment(), []
    on_hand = position = ORDER_UP_TO

    def deliver(quantity):
        nonlocal on_hand
        yield clock.timeout(LEAD_TIME + 0.5)
        on_hand += quantity

    def shop():
        nonlocal on_hand, position
        for quantity in demand:
            yield clock.timeout(1)
            sold = min(quantity, on_hand)
            on_hand -= sold
            position -= sold
            sales.append(sold)
            if position <= REORDER_POINT:
                clock.process(deliver(ORDER_UP_TO - position))
                position = ORDER_UP_TO

    clock.process(shop())
    clock.run()
    return sales


def inventorize(demand):
    import numpy as np
    from inventorize import sim_min_max

    table, _ = sim_min_max(
        np.array(demand),
        leadtime=LEAD_TIME,
        service_level=0.95,
        Min=REORDER_POINT,
        Max=ORDER_UP_TO,
        initial_inventory_level=ORDER_UP_TO,
    )
    return table["sales"].iloc[1:].astype(int).tolist()


def stockpyl(demand):
    """It has backorders only."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    network = single_stage_system(
        demand_type="D",
        demand_list=demand,
        policy_type="sS",
        reorder_point=REORDER_POINT,
        order_up_to_level=ORDER_UP_TO,
        shipment_lead_time=LEAD_TIME + 1,
        initial_inventory_level=ORDER_UP_TO,
    )
    simulation(network, len(demand), progress_bar=False)
    node = network.nodes[0]
    levels = [state.get_inventory_level() for state in node.state_vars[: len(demand)]]
    return [int(units - min(units, max(0, -level))) for units, level in zip(demand, levels)]  # noqa: B905


def stockpyl_network(case):
    """Each location's net stock in each period."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import network_from_edges

    table, demands = NETWORKS[case[0]], case[1]
    index = {name: number for number, name in enumerate(table, 1)}

    def each(value):
        return {index[name]: value(name, *row[1:]) for name, row in table.items()}

    network = network_from_edges(
        [(index[row[0]], index[name]) for name, row in table.items() if row[0]],
        demand_type=each(lambda name, *_: "D" if name in demands else None),
        demand_list=each(lambda name, *_: demands.get(name)),
        policy_type=each(lambda name, _, levels: "BS" if len(levels) == 1 else "sS"),
        base_stock_level=each(lambda name, _, levels: levels[-1]),
        reorder_point=each(lambda name, _, levels: levels[0]),
        order_up_to_level=each(lambda name, _, levels: levels[-1]),
        initial_inventory_level=each(lambda name, _, levels: levels[-1]),
        # Its customers come after the period's deliveries, and a depot's orders do so here too.
        shipment_lead_time=each(lambda name, lead_time, _: lead_time + (name in demands)),
    )
    periods = len(next(iter(demands.values())))
    simulation(network, periods, progress_bar=False, consistency_checks="N")
    states = {name: network.nodes_by_index[index[name]].state_vars[:periods] for name in table}
    return {name: [int(state.get_inventory_level()) for state in states[name]] for name in table}


if __name__ == "__main__":
    peer, trace = globals()[sys.argv[1]], json.load(sys.stdin)
    peer(trace[:50])  # imports are not timed
    started = time.process_time()
    sales = peer(trace)
    print(json.dumps({"sales": sales, "seconds": time.process_time() - started}))
