import numpy as np
import pandas as pd
import pytest

from invsim import InputError, SalesHistory, analytics, report, scenarios
from invsim.analytics.correctors.fitting import grid_corrector
from tests.helpers import synthetic_history

pytestmark = pytest.mark.xdist_group("paper")


def test_the_experiment_is_at_the_papers_scale(paper):
    cases = paper.cases
    assert len(cases) >= 1360
    assert set(cases["demand_class"]) == {"smooth", "erratic", "intermittent", "lumpy"}
    assert (2 * cases["reorder_point"] < cases["order_up_to"]).all()
    kept = cases.loc[cases["part"] != "dropped", "part"]
    assert (kept == "train").mean() == pytest.approx(0.7, abs=0.001)


@pytest.mark.parametrize("measure", ["fill_rate", "cycle_fill_rate"])
def test_the_correctors_remove_the_bias(paper, measure):
    errors = paper.summary().loc[measure]
    assert errors.loc["initial", "mean_error"] > 0.005
    assert (errors.loc[["sdp", "lr", "exact"], "mean_error"].abs() < 0.005).all()
    assert errors["rmse"].idxmax() == "initial"
    assert errors["rmse"].idxmin() == "exact"


def test_the_shipped_correctors_are_the_studys(paper):
    initial = np.linspace(0.6, 0.99, 40)
    for (method, measure), fit in paper.correctors.items():
        shipped = grid_corrector(method, measure).predict(initial)
        assert shipped == pytest.approx(fit.predict(initial), abs=1e-4)


@pytest.mark.parametrize("suffix", ["svg", "pdf", "png"])
def test_the_bars_are_the_errors_and_can_be_saved(paper, tmp_path, suffix):
    ax = report.plot_errors(paper)
    errors = 100 * paper.summary().loc["fill_rate"]
    assert [bar.get_height() for bar in ax.patches] == [*errors["mean_error"], *errors["rmse"]]
    ax.figure.savefig(tmp_path / f"errors.{suffix}")
    assert suffix.encode() in (tmp_path / f"errors.{suffix}").read_bytes()[:400].lower()


def test_a_case_study_splits_by_sku_and_saves_its_files(tmp_path):
    study = scenarios.study(synthetic_history(10))
    parts = study.cases.query("part != 'dropped'").groupby("sku")["part"].unique()
    assert sorted(map(list, parts)) == [["test"]] * 3 + [["train"]] * 7
    assert len(study.correctors["lr", "fill_rate"].forward.coefficients) == 4
    study.save(tmp_path)
    errors = pd.read_csv(tmp_path / "errors.csv")
    assert list(errors) == ["measure", "estimator", "mean_error", "rmse"]
    test = pd.read_csv(tmp_path / "cases.csv").query("part == 'test'")
    bias = (test["initial_fill_rate"] - test["fill_rate"]).mean()
    assert errors.loc[0, "mean_error"] == pytest.approx(bias)
    saved = analytics.load_corrector(tmp_path / "sdp_fill_rate.json")
    assert saved == study.correctors["sdp", "fill_rate"]


def test_a_study_refuses_what_it_cannot_use():
    with pytest.raises(InputError, match="2 or more SKUs"):
        scenarios.study(synthetic_history(1))
    with pytest.raises(InputError, match="outside the study's assumptions"):
        scenarios.study(scenario="zheng_federgruen")


def test_the_order_of_the_skus_does_not_matter():
    sales = synthetic_history(4)
    backwards = scenarios.study(SalesHistory(sales.quantities[::-1]))
    pd.testing.assert_frame_equal(backwards.cases, scenarios.study(sales).cases)
