"""The models that invsim is timed against, each set to invsim's order of events.

Each takes a demand trace and returns the units sold at once in each period. Run as a script, in
the peers' own environment, it reads a trace as JSON and prints a peer's sales and CPU seconds.
"""

import json
import sys
import time

REORDER_POINT, ORDER_UP_TO, LEAD_TIME = 6, 20, 2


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


if __name__ == "__main__":
    peer, trace = globals()[sys.argv[1]], json.load(sys.stdin)
    peer(trace[:50])  # imports are not timed
    started = time.process_time()
    sales = peer(trace)
    print(json.dumps({"sales": sales, "seconds": time.process_time() - started}))
