"""The (s, S) searches on scripted trials, and the lengths of real ones."""

import numpy as np
import pytest

from invsim import Customers, InputError, NegativeBinomial, Poisson, System
from invsim.analytics.search import cheapest
from invsim.analytics.search import reorder_point as search
from invsim.analytics.search.trials import FULL, SCREENS, Trials, with_quantity
from invsim.model.costs import Costs
from invsim.model.measures import pooled_mean
from invsim.policies import MinMax

SYSTEM = System(Poisson(5), MinMax(0, 1), 2, costs=Costs(holding=1))


class Scripted(Trials):
    """The fill rate is s / 20, and 0.1 higher on the numbers that a search sees."""

    def simulate(self, pairs, cycles=0, fresh=False):
        levels = np.repeat(np.asarray(pairs)[:, :, None], 2, axis=2).astype(float)
        rate = levels[:, 0] / 20 + 0.1 * (not fresh) + 1e-9
        return {"fill_rate": rate, "demand": np.ones_like(rate), "cost": levels[:, 1]}


def test_a_lucky_pair_is_caught_on_fresh_numbers():
    trials = Scripted(SYSTEM, "fill_rate", 10, 0, exact=False)
    assert search.smallest(trials, 0.9, with_quantity(10), None).tolist() == [18, 28]
    assert cheapest.cheapest(trials, 0.9, 10).tolist() == [18, 19]


def test_service_is_units_over_units():
    class Uneven(Scripted):
        def simulate(self, pairs, cycles=0, fresh=False):
            measures = super().simulate(pairs, fresh=True)
            measures["fill_rate"][:, 0], measures["demand"][:, 1] = 1, 9
            return measures

    # (1 + 9 s / 20) / 10 reaches 0.55 at s = 10; the mean of the two ratios would at s = 2.
    trials = Uneven(SYSTEM, "fill_rate", 10, 0, exact=False)
    assert search.smallest(trials, 0.55, with_quantity(10), None)[0] == 10


def test_fresh_numbers_are_other_numbers():
    trials = Trials(System(NegativeBinomial(1, 0.02), MinMax(0, 1), 1), "fill_rate", 99, 0, False)
    seen, fresh = (trials.simulate([(9, 99)], SCREENS[0], new)["demand"] for new in (False, True))
    assert not set(seen.ravel()) & set(fresh.ravel())


def test_even_a_screen_outlasts_the_start_at_a_long_lead_time():
    # Runs of 900,000 periods hold 32.3 units; after a warm-up of 5 lead times it shows 36 or more.
    trials = Trials(System(Poisson(20), MinMax(0, 1), 365), "fill_rate", 80, 0, exact=False)
    stock = pooled_mean(trials.simulate([(6000, 6080)], SCREENS[0]), "mean_on_hand")
    assert stock == pytest.approx(32.3, abs=1)


def test_an_order_that_outlasts_any_run_is_refused():
    with pytest.raises(InputError, match="lasts about 2,000,002 periods"):
        Trials(SYSTEM, "fill_rate", 10**7, 0, exact=False).simulate([(0, 10**7)], fresh=True)


def test_a_search_on_simpy_gives_long_runs_only_to_the_last_few_pairs(monkeypatch):
    system = System(Poisson(5), MinMax(0, 1), 2, shortage=Customers(wait_share=0.5))
    trials, long_runs = Trials(system, "fill_rate", 20, 0, exact=False), []

    def simulate(pairs, cycles=FULL, fresh=False):
        if cycles == FULL:
            long_runs.extend(pairs)
        service = np.repeat(np.asarray(pairs)[:, :1] / 25, 10, axis=1)
        return {"fill_rate": service, "demand": np.ones_like(service)}

    monkeypatch.setattr(trials, "simulate", simulate)
    assert search.smallest(trials, 0.78, with_quantity(20), None).tolist() == [20, 40]
    assert len(long_runs) == 2  # the search's own, and its confirmation
