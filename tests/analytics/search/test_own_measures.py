from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from invsim import InputError, Measure, Poisson, System, analytics, register, simulate
from invsim.policies import BaseStock
from tests.helpers import WORKED_EXAMPLE
from tests.own_parts import ReadyRate

SYSTEM = System(Poisson(2), BaseStock(1), 0)
SHORT = {"periods": 400, "replications": 3}


@dataclass
class Figure(Measure):
    function: object

    def of(self, events):
        return self.function(events)


def test_a_measure_sees_the_run_after_its_warm_up():
    # The stock after the demand of periods 6 to 12 is 8 7 1 0 0 7 3, and 8 as period 5 ends.
    opening = Figure(lambda events: events.loc[0, ["time", "on_hand"]] @ [100, 1])
    system = replace(WORKED_EXAMPLE, measures=[ReadyRate(), opening])
    result = simulate(system, warmup=5, events=True)
    assert result.runs.loc[0, ["ready_rate", "figure"]].tolist() == [5 / 7, 508]
    assert simulate(system, warmup=5).runs.equals(result.runs)
    assert analytics.measure(result.events, system.measures).equals(result.runs)


def test_an_interval_may_lie_below_zero():
    system = replace(SYSTEM, measures=[Figure(lambda events: -events["lost"].sum())])
    mean, low, high = simulate(system, 50, replications=5).summary().loc["figure"]
    assert low < mean < high < 0


def test_tuning_reaches_a_target_for_it():
    register("ready_rate")(ReadyRate)
    tuned = analytics.tune(SYSTEM, target=0.77, measure="ready_rate", **SHORT)
    assert stats.poisson(2).cdf(2) < 0.77 < stats.poisson(2).cdf(3)
    assert (tuned.policy, tuned.status) == (BaseStock(4), "ok")


def test_tuning_and_comparing_make_it_least():
    # The newsvendor with equal costs either way stocks the median.
    miss = Figure(lambda log: log.loc[log["event"] == "demand", ["on_hand", "lost"]].mean().sum())
    ranking = analytics.compare(SYSTEM, [BaseStock(5), "base_stock"], minimize=miss, **SHORT)
    assert (ranking.goal, ranking.policies) == ("figure", (BaseStock(2), BaseStock(5)))
    assert ranking.table["difference_low"][1] > 0


def test_a_policy_for_which_it_is_undefined_ranks_last():
    size = Figure(lambda events: events.loc[events["event"] == "order", "quantity"].mean())
    ranking = analytics.compare(SYSTEM, [BaseStock(0), BaseStock(3)], minimize=size, **SHORT)
    assert ranking.policies == (BaseStock(3), BaseStock(0))


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ([Figure(lambda events: events["lost"])], "one finite number"),
        ([Figure(lambda events: np.inf)], "one finite number"),
        ([Figure(lambda events: events["waste"])], "'figure' failed. KeyError"),
        ([ReadyRate(), ReadyRate()], "'ready_rate' is taken"),
        ([type("Cost", (ReadyRate,), {})()], "'cost' is taken"),
        (["unheard_of"], "Unknown measure 'unheard_of'"),
        ([ReadyRate], "list of invsim.Measure objects"),
    ],
)
def test_refusals(measures, message):
    with pytest.raises(InputError, match=message):
        simulate(replace(WORKED_EXAMPLE, measures=measures))
