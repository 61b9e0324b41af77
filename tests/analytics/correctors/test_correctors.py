import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from invsim import (
    InputError,
    InvsimWarning,
    NegativeBinomial,
    Supplier,
    System,
    analytics,
    simulate,
)
from invsim.analytics import fit_corrector, load_corrector
from invsim.policies import MinMax
from tests.benchmarks.coverage import sdp_band

SAMPLES = Path(__file__).parents[2] / "samples"
NOISE = 0.01


def curve(initial):
    return initial * (0.9 + 0.04 * np.sin(9 * initial))


def noisy_cases(count, decimals=12):
    rng = np.random.default_rng(5)
    initial = rng.uniform(0.5, 1, count).round(decimals)
    achieved = curve(initial) + rng.normal(0, NOISE, count)
    return pd.DataFrame({"initial_fill_rate": initial, "fill_rate": achieved})


@pytest.mark.parametrize("decimals", [12, 2])
def test_sdp_is_the_penalised_least_squares_solution(decimals):
    cases = noisy_cases(120, decimals)
    fit = fit_corrector(cases, "sdp")
    initial, achieved = cases.to_numpy().T
    knots, knot_of = np.unique(initial, return_inverse=True)
    design = np.eye(len(knots))[knot_of] * initial[:, None]
    bends = np.diff(np.eye(len(knots)), 2, axis=0)
    precision = design.T @ design + bends.T @ bends / fit.noise_ratio
    assert fit.alpha == pytest.approx(np.linalg.solve(precision, design.T @ achieved), abs=1e-7)
    noise = np.array(fit.alpha_error) / np.sqrt(np.diag(np.linalg.inv(precision)))
    assert noise == pytest.approx(noise[60 % len(noise)], rel=1e-3)
    assert noise[0] == pytest.approx(NOISE, rel=4 / np.sqrt(2 * len(knots)))


def test_sdp_recovers_a_known_curve_within_its_band():
    grid = np.linspace(0.52, 0.98, 40)
    band = fit_corrector(noisy_cases(800), "sdp").band(grid)
    errors = (band["high"] - band["low"]) / (2 * 1.96)
    assert (abs(band["estimate"] - curve(grid)) < 4 * errors).all()
    assert errors.max() < NOISE / 3


@pytest.mark.parametrize("method", ["sdp", "lr"])
def test_row_order_does_not_matter_even_with_ties(method):
    cases = noisy_cases(200, decimals=2)
    assert fit_corrector(cases, method) == fit_corrector(
        cases.sample(frac=1, random_state=1), method
    )


@pytest.mark.parametrize(("degree", "power"), [("quadratic", 3), ("cubic", 4)])
def test_lr_is_least_squares_both_ways(degree, power):
    cases = noisy_cases(150)
    initial, achieved = cases.to_numpy().T
    fit = fit_corrector(cases, "lr", degree=degree)
    table = fit.summary().loc["forward"]
    coefficients, covariance = np.polyfit(initial, achieved, power, cov=True)
    errors, residuals = np.sqrt(np.diag(covariance)), np.polyval(coefficients, initial) - achieved
    assert table["coefficient"].tolist() == pytest.approx(coefficients[::-1], rel=1e-6)
    assert table["standard_error"].tolist() == pytest.approx(errors[::-1], rel=1e-5)
    p_values = 2 * stats.t(150 - power - 1).sf(abs(coefficients / errors))
    assert table["p_value"].tolist() == pytest.approx(p_values[::-1], rel=1e-3)
    assert table["r_squared"][0] == pytest.approx(1 - residuals.var() / achieved.var())
    assert fit.rmse == pytest.approx(residuals.std())
    inverse = np.polyfit(achieved, initial, power)
    assert fit.initial_target(0.8) == pytest.approx(np.polyval(inverse, 0.8))


@pytest.mark.parametrize("method", ["sdp", "lr"])
def test_a_prediction_outside_the_range_says_so_and_stays_a_share(method):
    initial = np.linspace(0.5, 0.8, 30)
    cases = pd.DataFrame({"initial_fill_rate": initial, "fill_rate": 1.2 * initial})
    fit = fit_corrector(cases, method)
    with pytest.warns(InvsimWarning, match="outside the fitted range"):
        assert fit.predict([0, 0.6, 1]) == pytest.approx([0, 0.72, 1])
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.rmse = 0


@pytest.mark.parametrize("method", ["sdp", "lr"])
def test_a_saved_corrector_opens_unchanged(method, tmp_path):
    fit = fit_corrector(noisy_cases(40), method)
    fit.save(tmp_path / "fit.json")
    assert load_corrector(tmp_path / "fit.json") == fit


@pytest.mark.parametrize("method", ["sdp", "lr"])
@pytest.mark.parametrize(
    ("version", "note"), [(1, "does not record which review period"), (2, "period of 3, not 1")]
)
def test_each_format_version_opens(method, version, note):
    # Fitted on fill_rate = β0² at β0 = 0.50, 0.55, ..., 1.
    fit = load_corrector(SAMPLES / f"{method}_v{version}.json")
    assert fit.predict(0.8) == pytest.approx(0.64, abs=1e-6)
    (mismatch,) = fit._mismatches(System(NegativeBinomial(2, 0.5), MinMax(6, 20), 2))
    assert note in mismatch


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1]", "not a saved corrector"),
        ('{"format_version": 1, "method": "lr"}', "damaged"),
        ('{"format_version": "1"}', "damaged"),
        ('{"format_version": 3}', "Upgrade"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_corrector(tmp_path / "fit.json")


def test_fitting_from_event_logs():
    systems = [System(NegativeBinomial(2, 0.5), MinMax(s, 20), 2) for s in range(9)]
    logs = [simulate(system, 3000, events=True).events for system in systems]
    # The exact fill rate at β0 = 0.967080; one log's standard error is about 0.007.
    assert fit_corrector(logs, "lr").predict(0.96708) == pytest.approx(0.933349, abs=0.028)
    with pytest.raises(InputError, match="at least 8 cases"):
        fit_corrector(analytics.analyze(logs[0]), "lr")


def test_a_corrector_from_logs_names_each_mismatch():
    terms = {"review_period": 3, "shortage": "backorder", "supplier": Supplier(pack_size=4)}
    systems = [System(NegativeBinomial(2, 0.5), MinMax(s, 20), 2, **terms) for s in range(9)]
    fit = fit_corrector([simulate(system, 200, events=True).events for system in systems], "lr")
    assert fit._mismatches(systems[0]) == []
    other = fit._mismatches(System(NegativeBinomial(2, 0.5), MinMax(6, 20), 7))
    assert [note.removeprefix("the corrector was fitted for ") for note in other] == [
        "a review period of 3, not 1",
        "a lead time of 2, not 7",
        "a pack size of 4, not 1",
        "backorders, not lost sales",
    ]


def test_cases_that_cannot_be_used_are_counted():
    cases = noisy_cases(20)
    cases.loc[:2, "fill_rate"] = np.nan
    with pytest.warns(InvsimWarning, match="left out.*: 3"):
        assert fit_corrector(cases, "lr").cases == 17


def test_the_band_covers_where_the_noise_is_largest():
    noisiest_third, *_ = sdp_band(shrinking=True, cases=200, fits=25)
    # One fit's share varies by about 0.15, so 0.86 is three standard errors below 0.95.
    assert noisiest_third > 0.86
