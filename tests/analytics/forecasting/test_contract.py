"""What every registered forecaster must do."""

import numpy as np
import pytest

from invsim.analytics.forecasting.registry import FORECASTERS
from tests.helpers import synthetic_history

pytestmark = pytest.mark.parametrize(
    "forecaster", [make(0, 1) for make in FORECASTERS.values()], ids=FORECASTERS
)


def test_it_finds_the_moments_of_steady_demand(forecaster):
    forecast = forecaster.forecast(synthetic_history(40, 100), 3)
    assert forecast.mean.shape == forecast.variance.shape == (40, 3)
    # The negative binomial (2, 0.3); 4,000 periods give its moments to 1.3% and 3.6%.
    assert forecast.mean.mean() == pytest.approx(14 / 3, rel=4 * 0.013)
    assert forecast.variance.mean() == pytest.approx(140 / 9, rel=4 * 0.036)


def test_it_answers_for_skus_with_gaps_or_no_sales(forecaster):
    history = synthetic_history(3, 20)
    history.quantities.iloc[0], history.quantities.iloc[1, :17] = 0, np.nan
    forecast = forecaster.forecast(history, 2)
    assert np.isfinite(np.hstack([forecast.mean, forecast.variance])).all()
    assert (forecast.mean[1:] > 0).all()
