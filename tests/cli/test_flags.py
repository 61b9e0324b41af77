"""No flag is ignored in silence: it changes the answer, is refused, or is named in a note."""

from pathlib import Path

import pytest
import typer

from invsim.cli.app import app, main
from tests.helpers import synthetic_history

COMMANDS = typer.main.get_command(app).commands
PLAN = "--lead-time 2 --target 0.9"
LEVELS = "--lead-time 2 --reorder-point 6 --order-up-to 20"
RIVALS = "--policy base_stock(order_up_to=20) --policy constant_order(quantity=4)"
# Each way to use a command. Every flag of the command is tried on each.
USES = [
    f"design sales.csv {PLAN}",
    f"design --demand poisson(2) {PLAN}",
    "design --demand poisson(2) --lead-time 2 --frontier",
    f"order sales.csv {PLAN} --stock stock.csv",
    f"evaluate sales.csv {LEVELS}",
    f"evaluate --demand poisson(2) {LEVELS}",
    f"backtest sales.csv {PLAN} --origins 1 --method forecast",
    "inspect sales.csv",
    "analyze log.csv",
    "study --sales sales.csv",
    "simulate system.toml",
    f"compare system.toml {RIVALS}",
    "league --demand poisson --shortage-cost 4 --lead-time 2 --policy base_stock",
    "policies",
    "scenarios",
]
TRIALS = {
    "--as": "items",
    "--by": "sku",
    "--check": "unknown_rule",
    "--columns": "quantity=none",
    "--corrector": Path(__file__).parents[1] / "samples" / "lr_v1.json",
    "--date-order": "dmy",
    "--decimal": ",",
    "--demand": "poisson(3)",
    "--distribution": "negative_binomial",
    "--drivers": "absent.csv",
    "--drop": "absent=1",
    "--encoding": "utf-16",
    "--engine": "unknown",
    "--event-names": "sale=scrap",
    "--events": "events.csv",
    "--fiscal-year": "2025=2024-04",
    "--format": "json",
    "--frontier": None,
    "--forecaster": "unknown",
    "--future": "absent.csv",
    "--header-row": 3,
    "--holding-cost": 1,
    "--holdout": 0.2,
    "--horizon": 30,
    "--items": "items.csv",
    "--keep": "absent=1",
    "--layout": "periods-as-columns",
    "--lead-time": 1,
    "--location": "Shop",
    "--measure": "cycle_fill_rate",
    "--method": "initial",
    "--min-order": 40,
    "--minimize": "orders",
    "--missing": "unknown",
    "--more": "absent.csv",
    "--only": "item-1",
    "--open-orders": "absent.csv",
    "--optimum": None,
    "--order-cost": 5,
    "--order-cover": 9,
    "--order-quantity": 30,
    "--order-rule": "unknown",
    "--order-up-to": 50,
    "--origins": 2,
    "--out": "out.csv",
    "--pack-size": 25,
    "--period": "week",
    "--periods": 70,
    "--plugin": "absent.py",
    "--policy": "base_stock(order_up_to=9)",
    "--purchase-lines": "buy.csv",
    "--reading": "absent.toml",
    "--reorder-point": 2,
    "--replan-every": 4,
    "--replications": 4,
    "--report": "page.txt",
    "--review-period": 3,
    "--rules": "rules.csv",
    "--sales": "items.csv",
    "--save-reading": "reading.toml",
    "--scenario": "promotion",
    "--schedule": "steps.csv",
    "--schema": None,
    "--separator": ";",
    "--sheet": "First",
    "--shelf-life": 2,
    "--shortage-cost": 9,
    "--stock": "absent.csv",
    "--system": "unknown",
    "--target": 0.7,
    "--unit-size": 2,
    "--warmup": 3,
    "--waste-cost": 4,
}
SYSTEM = """format_version = 1
periods = 50
replications = 3
[system]
lead_time = 1
demand = { kind = "poisson", mean = 4 }
policy = { name = "min_max", reorder_point = 3, order_up_to = 9 }
costs = { holding = 1, shortage = 4 }
"""
LOG = """date,sku,type,qty,lost,balance
2025-03-03,a,sale,4,1,0
2025-03-03,a,order,9.0,0,0
2025-03-05,a,receipt,9,0,9
2025-03-16,a,sale,2,0,7
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales = synthetic_history(3, 20).to_frame().astype({"quantity": float})
    sales["period"] = [f"2025-03-{day:02}" for day in sales["period"]]
    sales.drop(index=[3, 4, 25]).to_csv("sales.csv", index=False)
    Path("items.csv").write_text("sku,lead_time\nitem-0,5\nitem-1,4\nitem,5\n")
    Path("stock.csv").write_text("sku,on_hand\nitem-0,0\nitem-1,0\nitem-2,0\n")
    Path("system.toml").write_text(SYSTEM)
    Path("log.csv").write_text(LOG)


def flags_of(name):
    options = [each for each in COMMANDS[name].params if each.param_type_name == "option"]
    # Where the work is done must not change the answer; the seed has a test of its own.
    return [each for each in options if each.opts[0] not in ("--workers", "--scheduler", "--seed")]


def as_case(use):
    slow = use.startswith("backtest") or use.endswith("--frontier")
    return pytest.param(use, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize("use", list(map(as_case, USES)))
def test_no_flag_is_ignored_in_silence(use, capsys):
    def run(*more):
        with pytest.raises(SystemExit) as ended:
            main([*use.split(), "--format", "csv", *map(str, more)])
        return ended.value.code, *capsys.readouterr()

    status, answer, notes = run()
    assert status == 0, notes
    ignored = []
    for option in flags_of(use.split()[0]):
        flag = option.opts[0]
        if option.is_flag and flag in use:
            continue
        status, out, err = run(flag, *([] if option.is_flag else [TRIALS[flag]]))
        refused = status == 2 and "Error: " in err
        news = " ".join(set(err.splitlines()) - set(notes.splitlines()))
        named = flag in news or (flag == "--distribution" and TRIALS[flag] in news)
        if not (refused or named or "Wrote" in err or (status == 0 and out != answer)):
            ignored.append(flag)
    assert not ignored


def test_a_scenario_is_printed_as_it_is(invsim_command):
    assert "--format" in invsim_command("scenarios", "promotion", "--format", "json").err
    assert "only one" in invsim_command("scenarios", "promotion", "--schema", status=2).err


def test_every_command_is_tried():
    assert {use.split()[0] for use in USES} == set(COMMANDS)


@pytest.mark.parametrize(
    "use",
    [
        f"design --demand poisson(2) {PLAN} --method simulation",
        f"evaluate --demand poisson(2) {LEVELS}",
        "study --sales sales.csv",
        "simulate system.toml",
        f"compare system.toml {RIVALS}",
    ],
)
def test_the_seed_reaches_the_random_numbers(use, invsim_command):
    first, second = (invsim_command(*use.split(), "--format", "csv", "--seed", n) for n in (1, 2))
    assert first.out != second.out


def test_reading_options_reach_an_item_file_only_if_it_needs_them(invsim_command):
    design = ["design", "--demand", "poisson(2)", *PLAN.split(), "--items", "items.csv"]
    ran = invsim_command(*design, "--decimal", ",", "--order-cost", 5)
    assert "Not used for the item file items.csv: --decimal." in ran.err
    Path("items.csv").write_text("sku;holding_cost\nitem;1,250\n")
    assert "--decimal" in invsim_command(*design, status=2).err
    assert "read with --decimal too" in invsim_command(*design, "--decimal", ",").err
    Path("items.csv").write_bytes("sku,holding_cost\nitem,1\nCafé,1\n".encode("gbk"))
    assert "'Café'" in invsim_command(*design, "--encoding", "gbk").err
