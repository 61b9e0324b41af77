import warnings

import numpy as np
import pytest
from scipy import stats

from invsim import InvsimWarning, Poisson
from invsim.analytics import demand_class, fit_demand


@pytest.mark.parametrize(
    ("history", "name"),
    [
        ([4, 5, 6, 5, 0], "smooth"),  # interval 1.25
        ([4, 5, 6, 0], "intermittent"),  # interval 1.33
        ([2, 10], "smooth"),  # CV² 0.44
        ([1, 6, np.nan], "erratic"),  # CV² 0.51
        ([1, 6, 0], "lumpy"),
        ([0, np.nan], "none"),
        (Poisson(0.2), "intermittent"),
    ],
)
def test_classes_at_the_cut_offs(history, name):
    assert demand_class(history) == name


def test_the_empirical_distribution_counts_periods():
    assert fit_demand([0, 7, 7, 2]).pmf == {0: 0.25, 2: 0.25, 7: 0.5}


def test_the_negative_binomial_fit_is_the_most_likely():
    history = np.random.default_rng(1).negative_binomial(1.5, 0.2, 300)
    fit = fit_demand(history, "negative_binomial")
    best = stats.nbinom(fit.r, fit.theta).logpmf(history).sum()
    for r, theta in [(1.02, 1), (0.98, 1), (1, 1.02), (1, 0.98), (1.02, 1.016), (0.98, 0.984)]:
        assert stats.nbinom(fit.r * r, fit.theta * theta).logpmf(history).sum() < best
    assert fit_demand([3, 4, 3, 4], "negative_binomial") == Poisson(3.5)


def test_zero_inflation_is_recovered():
    rng = np.random.default_rng(2)
    history = rng.negative_binomial(6, 0.3, 4000) * (rng.random(4000) > 0.4)
    fit = fit_demand(history, "zero_inflated")
    assert fit.extra_zeros == pytest.approx(0.4, abs=4 * np.sqrt(0.4 * 0.6 / 4000))
    assert fit.mean == pytest.approx(history.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("means", "message"),
    [(np.linspace(2, 12, 80), "rising"), (np.tile([3, 3, 3, 15], 20), "seasons")],
)
def test_a_plainly_dependent_history_warns(means, message):
    with pytest.warns(InvsimWarning, match=message):
        fit_demand(np.random.default_rng(3).poisson(means))


def test_independent_histories_seldom_warn():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for history in np.random.default_rng(4).negative_binomial(0.5, 0.2, (200, 100)):
            fit_demand(history)
    assert len(caught) <= 4  # two tests at 0.1% expect 0.4 of 200
