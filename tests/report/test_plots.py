import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

from invsim import InputError, NegativeBinomial, Replay, System, analytics, report, simulate
from invsim.policies import MinMax
from tests.helpers import WORKED_EXAMPLE


def labelled(ax):
    return dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))


def test_the_stock_plot_marks_the_worked_examples_losses_and_undershoots():
    ax = Figure().add_subplot()
    assert report.plot_stock(simulate(WORKED_EXAMPLE, events=True), ax) is ax
    assert not plt.get_fignums()
    marks = labelled(ax)
    assert sum(bar.get_height() for bar in marks["lost sales"]) == -10
    assert [line[0][0] for line in marks["undershoot"].get_segments()] == [3, 8, 12]
    assert {text.get_text() for text in ax.texts} == {"s = 3", "S = 8"}


def test_the_stock_plot_marks_what_is_scrapped():
    # Of six units with a life of 2, three are sold, and the others go in period 2.
    system = System(Replay([1, 2, 0]), MinMax(0, 6), 1, shelf_life=2)
    ax = report.plot_stock(simulate(system, events=True))
    (marks,) = (each for each in ax.collections if each.get_label() == "scrapped")
    assert [line.tolist() for line in marks.get_segments()] == [[[2, 0], [2, 3]]]


def test_the_undershoot_plot_shows_the_known_mean():
    answer = analytics.exact(System(NegativeBinomial(2, 0.5), MinMax(6, 20), 2))
    assert "mean 1.45; β0 assumes 0" in labelled(report.plot_undershoot(answer))


def test_the_curve_has_every_estimator():
    table = analytics.evaluate(NegativeBinomial(2, 0.5), lead_time=2, order_up_to=20)
    lines = labelled(report.plot_curve(table))
    assert set(lines) == {"β0", "SDP", "LR", "exact", "simulated"}
    at_six = [lines[name].get_ydata()[6] for name in ("β0", "exact")]
    assert at_six == pytest.approx([0.967080, 0.933349], abs=1e-6)


def test_a_users_text_starts_no_formula(tmp_path):
    events = simulate(WORKED_EXAMPLE, events=True).events.assign(sku=r"$\frac{$ 5")
    report.plot_stock(events).figure.savefig(tmp_path / "stock.svg")
    assert r"\frac{" in (tmp_path / "stock.svg").read_text("utf-8")


@pytest.mark.parametrize("name", report.__all__)
def test_a_plot_refuses_the_wrong_result(name):
    with pytest.raises(InputError):
        getattr(report, name)(simulate(WORKED_EXAMPLE))


def test_results_show_as_tables():
    system = System(NegativeBinomial(2, 0.5), MinMax(6, 20), 2)
    design = analytics.design(system.demand, lead_time=2, target=0.9)
    for result in (simulate(system, 100, replications=2), analytics.exact(system), design):
        assert "fill_rate" in repr(result)
        assert max(map(len, repr(result).splitlines())) <= 80
        assert "<table" in result._repr_html_()
