import numpy as np
import pytest
from scipy import stats

import invsim
from invsim import Discrete, InputError, NegativeBinomial, Phases, Poisson, System, ZeroInflated
from invsim.model.distributions import as_distribution
from invsim.policies import MinMax
from tests.helpers import assert_near


def drawn(demand, periods, seed=1):
    blocks = demand.blocks(np.random.default_rng(seed), periods)
    return np.concatenate([quantities for _, quantities in blocks])


@pytest.mark.parametrize(
    ("demand", "reference"),
    [
        (Poisson(3), stats.poisson(3)),
        (Poisson(1e7), stats.poisson(1e7)),
        (NegativeBinomial(0.25, 0.05), stats.nbinom(0.25, 0.05)),
        (NegativeBinomial(1, 1e-6), stats.nbinom(1, 1e-6)),
        (Discrete([0.25, 0.5, 0.25]), stats.binom(2, 0.5)),
        (stats.geom(0.2, loc=3), stats.geom(0.2, loc=3)),
        (stats.randint(0, 100_000), stats.randint(0, 100_000)),
    ],
)
def test_draws_follow_the_distribution(demand, reference):
    values = drawn(as_distribution(demand), 200_000)
    assert_near(values, reference.mean())
    for level in reference.ppf([0.1, 0.5, 0.9, 0.999]):
        assert_near(values <= level, reference.cdf(level))


def test_a_value_rarer_than_a_lookup_cell_is_drawn_at_its_rate():
    assert_near(drawn(Discrete({0: 1 - 2e-5, 7: 2e-5}), 5_000_000) == 7, 2e-5)


def test_listed_and_heavy_tailed_scipy_distributions():
    listed = as_distribution(stats.rv_discrete(values=([0, 10**8], [0.5, 0.5])))
    assert set(drawn(listed, 100)) == {0, 10**8}
    assert_near(drawn(as_distribution(stats.zipf(2.5)), 100_000) == 1, 1 / 1.341487)


def test_zero_inflation_adds_to_the_zeros():
    assert ZeroInflated(Poisson(1), 0.5).dense(2) == pytest.approx([0.5 + 0.5 / np.e, 0.5 / np.e])


def test_a_longer_run_starts_with_the_same_demand():
    demand = NegativeBinomial(0.5, 0.01)
    assert (drawn(demand, 70_000)[:40_001] == drawn(demand, 40_001)).all()


def test_phases_repeat_or_stay_in_the_last():
    phases = [(2, Discrete({1: 1})), (1, Discrete({9: 1}))]
    assert drawn(Phases(phases, repeat=True), 7).tolist() == [1, 1, 9, 1, 1, 9, 1]
    assert drawn(Phases(phases), 5).tolist() == [1, 1, 9, 9, 9]


def times_of(demand, periods):
    blocks = demand.blocks(np.random.default_rng(1), periods)
    times = np.concatenate([times for times, _ in blocks])
    return times[times < periods - 1e-6]


@pytest.mark.parametrize("gap", [1.0, 0.1, 0.3, 11])
def test_phases_of_one_pace_are_that_pace(gap):
    phases = Phases([(5, invsim.Arrivals(gap)), (2, invsim.Arrivals(gap))], repeat=True)
    assert times_of(phases, 700) == pytest.approx(times_of(invsim.Arrivals(gap), 700))


def test_the_wait_for_a_customer_is_scaled_to_the_next_phase():
    # Half of a gap of 2 is left at 3, which takes half of a gap of 0.5.
    phases = Phases([(3, invsim.Arrivals(2)), (1, invsim.Arrivals(0.5))])
    assert times_of(phases, 4).tolist() == [2, 3.25, 3.75]


def test_short_phases_of_regular_arrivals_keep_their_mean():
    gaps = [(1, invsim.Arrivals(stats.gamma(9, scale=mean / 9))) for mean in (2, 0.5)]
    # Gaps with a squared coefficient of variation of 1/9 give the count a variance of mean/9.
    count = len(times_of(Phases(gaps, repeat=True), 1000))
    assert count == pytest.approx(1250, abs=4 * np.sqrt(1250 / 9))


def test_transactions_across_a_change_of_daylight_saving():
    stamps = ["2025-03-29 12:00+01:00", "2025-03-31 06:00+02:00"]
    assert invsim.Transactions(stamps, [1, 2]).times.tolist() == [0.5, 2.25]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_scipys_new_style_serves_wherever_the_old_one_does():
    new, old = stats.Binomial(n=10, p=0.5), stats.binom(10, 0.5)
    assert as_distribution(new).dense(12) == pytest.approx(old.pmf(range(12)))
    runs = [invsim.simulate(System(d, MinMax(20, 50), d), 200).runs for d in (new, old)]
    assert runs[0].equals(runs[1])

    uniform = stats.Uniform(a=1, b=2)
    assert_near(np.diff(times_of(invsim.Arrivals(uniform, new), 3000)), 1.5)
    system = System(invsim.Arrivals(uniform), MinMax(0, 1), uniform)
    events = invsim.simulate(system, 900, events=True).events
    orders = events[events["order_id"] > 0].groupby("order_id")["time"]
    assert_near((orders.last() - orders.first())[:-1], 1.5)

    for source, message in [
        (uniform, "whole units"),
        (stats.Binomial, "call it with its parameters"),
        (stats.Binomial(n=[5, 10], p=0.5), "not arrays"),
        (stats.Binomial(n=10, p=2), "Check its parameters"),
    ]:
        with pytest.raises(InputError, match=message):
            System(source, MinMax(1, 5), 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Poisson(-1), "mean must be at least 0"),
        (lambda: Poisson(float("nan")), "must be a number"),
        (lambda: NegativeBinomial(2, 0), "theta must be above 0"),
        (lambda: Poisson(1e8).dense(10**9), "larger units"),
        (lambda: Discrete([0.5, 0.6]), "sum to 1.1"),
        (lambda: Discrete({1.5: 1}), "whole units"),
        (lambda: invsim.Replay([1, -2]), "number 2 is -2"),
        (lambda: invsim.Replay([]), "non-empty"),
        (lambda: invsim.Transactions([1, 2], [3]), "needs a time"),
        (lambda: invsim.Arrivals(stats.norm(5, 1)), "never be negative"),
        (lambda: invsim.Arrivals(0), "above 0"),
        (lambda: System([1, 2], MinMax(1, 5), 1), "Replay"),
        (lambda: System(stats.zipf(1.5), MinMax(1, 5), 1), "finite mean"),
        (lambda: System(Poisson(1), MinMax, 1), "policy must be like"),
        (lambda: System(Poisson(1), MinMax(1, 5), 1.5), "whole number"),
        (lambda: System(Poisson(1), MinMax(1, 5), -1), "at least 0"),
        (lambda: System(Poisson(1), MinMax(1, 5), stats.expon()), "whole periods"),
        (lambda: System(Poisson(1), MinMax(1, 5), 1, shortage="backorders"), "'backorder'"),
        (lambda: invsim.Supplier(outages=[(5, 3)]), "end after its start"),
        (lambda: invsim.Costs(holding=-1), "holding cost"),
        (lambda: MinMax(5, 5), "must be below"),
        (lambda: invsim.simulate(System(Poisson(1), MinMax(1, 5), 1)), "periods="),
        (lambda: invsim.simulate(System(Poisson(1), MinMax(1, 5), 1), 5, warmup=5), "warmup"),
        (lambda: invsim.simulate(System(invsim.Replay([1]), MinMax(1, 5), 1), 2), "has 1 periods"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()
