"""Where a system departs from the paper's: i.i.d. demand, lost sales and one order at a time."""

from invsim.model.features import Feature, unsupported
from invsim.model.supply import may_round_down
from invsim.model.system import System
from invsim.policies.min_max import MinMax

# The start does not matter in the long run. Each caller turns a demand pattern into a
# distribution, or refuses it.
SUPPORTED = frozenset({Feature.INITIAL_STOCK, Feature.DEMAND_PATTERN})

# A planner's words for the common cases. Any other feature is named by its own value.
_WORDS = {
    Feature.RANDOM_LEAD_TIME: "the lead time is random",
    Feature.REVIEW_PERIOD: "stock is not reviewed every period",
    Feature.BACKORDERS: "customers wait or want whole orders",
    Feature.PARTIAL_BACKORDERS: "customers wait or want whole orders",
    Feature.WHOLE_ORDERS: "customers wait or want whole orders",
    Feature.MINIMUM_ORDER: "the supplier rounds orders up",
    Feature.PACKS: "the supplier rounds orders up",
    Feature.ORDER_RULE: "the order rule does not fill up to S",
    Feature.OUTAGES: "the supplier has outages",
}


def departures(system: System, policy: MinMax) -> list[str]:
    """Each assumption that fails, in words."""
    reorder_point, quantity = policy.reorder_point, policy.order_up_to - policy.reorder_point
    failures = []
    if reorder_point >= quantity and system.lead_time != 0:
        failures.append(
            f"s >= S - s ({reorder_point} >= {quantity}), so several orders can be outstanding"
        )
    if reorder_point < 0:
        failures.append("the reorder point is negative")
    # No order is smaller than S - s, so a minimum up to that changes nothing.
    harmless = {Feature.MINIMUM_ORDER} if system.supplier.min_order <= quantity else set()
    if may_round_down(system.supplier):  # the order rule's words say it
        harmless.add(Feature.PACKS)
    return failures + in_words(unsupported(system, SUPPORTED | harmless))


def in_words(features: list[Feature]) -> list[str]:
    return list(dict.fromkeys(_WORDS.get(f, f"the system has {f.value}") for f in features))
