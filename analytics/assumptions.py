"""Where a system departs from the paper's: i.i.d. demand, lost sales and one order at a time."""

from invsim.model.supply import RandomLeadTime
from invsim.model.system import Customers, System, customers_of
from invsim.policies.min_max import MinMax


def departures(system: System, policy: MinMax) -> list[str]:
    """Each assumption that fails, in words."""
    reorder_point, quantity = policy.reorder_point, policy.order_up_to - policy.reorder_point
    supplier = system.supplier
    failures = {
        f"s >= S - s ({reorder_point} >= {quantity}), so several orders can be outstanding": (
            reorder_point >= quantity and system.lead_time != 0
        ),
        "the reorder point is negative": reorder_point < 0,
        "the lead time is random": isinstance(system.lead_time, RandomLeadTime),
        "stock is not reviewed every period": system.review_period not in (None, 1),
        "customers wait or want whole orders": customers_of(system) != Customers(),
        "the supplier rounds orders up": supplier.pack_size > 1 or supplier.min_order > quantity,
        "the supplier has outages": bool(supplier.outages),
    }
    return [failure for failure, holds in failures.items() if holds]
