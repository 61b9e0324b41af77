import re

import pandas as pd
import pytest
import typer

import invsim
from invsim.cli.app import app
from tests.helpers import CAPPED_PLUGIN, WORKED_EXAMPLE, synthetic_history

PLAN = ["--lead-time", 2, "--target", 0.9]
LEVELS = ["--lead-time", 2, "--reorder-point", 6, "--order-up-to", 20]
RIVALS = ["--policy", "base_stock(order_up_to=20)", "--policy", "constant_order(quantity=4)"]
COMMANDS = {
    "design": ["sales.csv", *PLAN],
    "order": ["sales.csv", *PLAN, "--stock", "stock.csv"],
    "evaluate": ["sales.csv", *LEVELS],
    "backtest": ["sales.csv", *PLAN],
    "study": ["--sales", "sales.csv"],
    "simulate": ["worked_example"],
    "analyze": ["events.csv"],
    "compare": ["bijvank", *RIVALS, "--periods", 500, "--replications", 3],
    "inspect": ["sales.csv"],
    "league": ["--shortage-cost", 4, "--lead-time", 2, "--policy", "base_stock"],
    "policies": [],
    "scenarios": [],
}


@pytest.fixture(autouse=True)
def _files(tmp_path):
    synthetic_history(4).to_frame().to_csv(tmp_path / "sales.csv", index=False)
    (tmp_path / "stock.csv").write_text("sku,on_hand\nitem-0,3\nitem-1,40\n")
    invsim.simulate(WORKED_EXAMPLE, events=tmp_path / "events.csv")


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_every_command_fits_80_columns_and_speaks_csv_and_json(invsim_command, name):
    command = [name, *COMMANDS[name]]
    assert 0 < max(map(len, invsim_command(*command).out.splitlines())) <= 80
    table = invsim_command(*command, "--format", "csv").csv()
    assert len(table) > 0
    if name != "inspect":  # its CSV is the history, and its JSON how that was read
        assert list(pd.DataFrame(invsim_command(*command, "--format", "json").json())) == list(
            table
        )
    assert f"invsim {name}" in invsim_command(name, "--help").out.partition("Example")[2]


@pytest.mark.parametrize("name", list(COMMANDS)[:8])
def test_a_report_stands_alone_and_comes_in_order(invsim_command, tmp_path, name):
    assert "page.html" in invsim_command(name, *COMMANDS[name], "--report", "page.html").err
    page = (tmp_path / "page.html").read_text("utf-8")
    parts = ['class="finding"', "<img", "<table", "How it was computed", "How the input was read"]
    assert sorted(parts, key=page.index) == parts
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="(.*?)"', page))


def test_design_from_a_distribution_gives_the_papers_last_table(invsim_command):
    demand = ["--demand", "negative_binomial(2, 0.5)", "--order-up-to", 20]
    row = invsim_command("design", *demand, *PLAN[:3], 0.93, "--format", "json").json()[0]
    assert (row["reorder_point"], row["uncorrected_reorder_point"]) == (6, 4)
    assert row["fill_rate"] == pytest.approx(0.933349, abs=1e-6)


def test_design_reuses_a_saved_corrector(invsim_command, tmp_path):
    invsim_command("study", "--sales", "sales.csv", "--out", "fits")
    corrector = ["--corrector", "fits/lr_fill_rate.json"]
    invsim_command("design", "sales.csv", *PLAN, *corrector, "--out", "plan.csv")
    plan = pd.read_csv(tmp_path / "plan.csv")
    assert list(plan)[:6] == [
        "sku",
        "reorder_point",
        "order_up_to",
        "fill_rate",
        "method",
        "status",
    ]
    assert plan[["method", "corrector"]].to_numpy().tolist() == [["lr", "given"]] * 4


def test_analyze_finds_the_worked_examples_measures(invsim_command):
    row = invsim_command("analyze", "events.csv", "--format", "json").json()[0]
    assert (row["fill_rate"], row["cycle_fill_rate"]) == pytest.approx((2 / 3, 8 / 12))


def test_a_failed_expectation_exits_1(invsim_command, tmp_path):
    text = invsim_command("scenarios", "worked_example").out
    (tmp_path / "mine.toml").write_text(text.replace("near = 10", "near = 9"))
    assert "1 fail" in invsim_command("simulate", "mine.toml", status=1).out


@pytest.mark.slow
def test_a_failed_policy_check_exits_1(invsim_command, tmp_path):
    (tmp_path / "policies.py").write_text(CAPPED_PLUGIN.replace("max(0,", "max(-1,"))
    failed = invsim_command("policies", "--plugin", "policies.py", "--check", "capped", status=1)
    assert "returned -1" in failed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["design", "absent.csv", *PLAN], "absent.csv"),
        (["design", "sales.csv", "--target", 0.9], "--lead-time 2"),
        (["design", "sales.csv", "--lead-time", 2, "--target", 95], "0.95 for 95%"),
        (["design", "sales.csv", *PLAN, "--method", "exakt"], "Did you mean 'exact'"),
        (["design", "sales.csv", *PLAN, "--out", "sales.csv"], "would replace the input"),
        (["design", "sales.csv", *PLAN, "--only", "item-9"], "no SKU 'item-9'"),
        (["design", "sales.csv", *PLAN, "--corrector", "sales.csv"], "not a saved corrector"),
        (["evaluate", "--demand", "poisson(x)", *LEVELS], "Write poisson(MEAN)"),
        (["backtest", "events.csv", *PLAN], "sales history"),
        (["simulate", "promotoin"], "Did you mean 'promotion'"),
        (["compare", "bijvank", "--policy", "base_stok"], "Did you mean 'base_stock'"),
    ],
)
def test_bad_input_exits_2_with_the_cause(invsim_command, arguments, message):
    refused = invsim_command(*arguments, status=2)
    assert message in refused.err
    assert refused.out == ""


def test_a_sku_gets_the_same_calibrated_plan_on_its_own(invsim_command, tmp_path):
    synthetic_history(12).to_frame().to_csv(tmp_path / "sales.csv", index=False)
    command = ["design", "sales.csv", *PLAN, "--format", "csv"]
    whole, alone = (
        invsim_command(*command).csv(),
        invsim_command(*command, "--only", "item-3").csv(),
    )
    columns = ["sku", "reorder_point", "order_up_to", "fill_rate", "method"]
    assert alone[columns].equals(whole.loc[[3], columns].reset_index(drop=True))
    assert alone["method"].tolist() == ["calibrated"]


def test_an_unknown_sku_is_refused_with_the_name_of_the_file(invsim_command, tmp_path):
    synthetic_history(12).to_frame().to_csv(tmp_path / "sales.csv", index=False)
    refused = invsim_command("design", "sales.csv", *PLAN, "--only", "tea", status=2)
    assert "sales.csv has no SKU 'tea'" in refused.err


@pytest.mark.parametrize("method", ["forecast", "initial", "normal"])
def test_every_column_of_a_plan_is_known_when_it_is_read_back(invsim_command, method):
    invsim_command("design", "sales.csv", *PLAN, "--method", method, "--out", "first.csv")
    again = ["design", "sales.csv", "--method", method, "--items"]
    assert "ignored" not in invsim_command(*again, "first.csv", "--out", "second.csv").err
    assert "ignored" not in invsim_command(*again, "second.csv").err


def test_a_plan_and_its_schedule_give_a_warning_once(invsim_command, tmp_path):
    synthetic_history(1).to_frame().to_csv(tmp_path / "one.csv", index=False)
    terms = ["--period", "week", "--lead-time", "10d", "--target", 0.9, "--horizon", 2]
    ran = invsim_command("design", "one.csv", *terms, "--schedule", "steps.csv")
    assert ran.err.count("rounded up to 2") == 1


def test_a_plan_for_a_distribution_opens_its_page_with_the_plan(invsim_command, tmp_path):
    invsim_command("design", "--demand", "poisson(2)", *PLAN, "--report", "page.html")
    assert 'class="finding">\n<p>This plan should serve' in (tmp_path / "page.html").read_text(
        "utf-8"
    )
