"""The methods `exact` and `simulation`: search the pairs on the item's i.i.d. demand."""

import functools
from collections.abc import Sequence
from typing import ClassVar

from invsim.model.features import Feature

from ..items.item import Item
from ..search.cheapest import cheapest, cheapest_of_size
from ..search.reorder_point import best_service, furthest, smallest
from ..search.trials import Trials, policies_of, with_quantity
from ..theory.exact_measures import exact_obstacles
from .checked import SIMULATED, beside, candidates_of, check, proposal
from .contract import Context, Method, Outcome, Proposal
from .formula import by_formula
from .verdict import too_perishable


class Simulation(Method):
    """Tries the pairs on common random numbers, and confirms the answer on fresh ones."""

    name = "simulation"
    features = SIMULATED | {Feature.SHELF_LIFE}
    solves: ClassVar[bool] = False

    def plan(self, items: Sequence[Item], context: Context) -> list[Outcome]:
        return context.each(functools.partial(_plan, exact=self.solves, seed=context.seed), items)


class Exact(Simulation):
    """Solves each pair's Markov chain, and simulates the pairs that have none."""

    name = "exact"
    solves = True


def _plan(item: Item, exact: bool, seed: int) -> Proposal:
    system, target = item.system, item.target
    pairs_of, limit, quantity = candidates_of(item)
    trials = Trials(system, item.goal.measure, quantity, seed, exact)
    if item.seeks_cheapest:
        found = cheapest(trials, target, quantity)
    elif item.terms.weighs_shortage:
        found = cheapest_of_size(trials, target, pairs_of, limit)
    else:
        found = smallest(trials, target, pairs_of, limit)
    highest = furthest(system) if limit is None else limit
    pair = best_service(trials, pairs_of, highest) if found is None else found
    if limit is None:
        pairs_of = with_quantity(int(pair[1] - pair[0]))

    notes = []
    if exact and not trials.solve(pair):
        exact, notes = False, exact_obstacles(system, policies_of([pair])[0])
    # Without a target, β0 is asked for the service that the cheapest pair turns out to give.
    asked = target or min(check(trials, [pair], exact)[0].fill_rate, 1 - 1e-6)
    uncorrected = by_formula(system, asked, pairs_of, limit, None).pair
    checked, uncorrected_checked = check(trials, [pair, uncorrected], exact)
    fix = "in simulation" if limit is None else f"with S = {limit + 1}; raise S"
    out_of_reach = f"no reorder point gives more than {checked.estimate:.4f} {fix}"
    if checked.mean_waste and limit is None:
        out_of_reach = too_perishable(item, checked.estimate)
    return proposal(
        item,
        Exact.name if exact else Simulation.name,
        pair,
        checked,
        seed,
        out_of_reach=out_of_reach if found is None else "",
        notes=notes,
        uncorrected=beside(uncorrected, uncorrected_checked),
        evaluations=trials.evaluations,
    )
