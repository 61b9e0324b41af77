"""No command writes over anything that it read, or one output over another."""

import shutil
from pathlib import Path

import pytest

from tests.helpers import CAPPED_PLUGIN, synthetic_history

PLAN = "--lead-time 2 --target 0.9"
REPLAY = """format_version = 1
[system]
lead_time = 1
demand = { kind = "replay", file = "sales.csv", sku = "item-0" }
policy = { name = "base_stock", order_up_to = 9 }
"""
READS_A_FILE = "try:\n    open('items.csv').close()\nexcept Exception:\n    pass\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synthetic_history(2).to_frame().to_csv("sales.csv", index=False)
    shutil.copy("sales.csv", "cases.csv")
    shutil.copy(Path(__file__).parents[1] / "samples" / "lr_v1.json", "lr.json")
    Path("items.csv").write_text("sku,lead_time\nitem-0,5\n")
    Path("replay.toml").write_text(REPLAY)
    Path("rule.py").write_text(CAPPED_PLUGIN + READS_A_FILE)
    Path("hard.csv").hardlink_to("sales.csv")
    for link, target in {
        "soft.csv": "sales.csv",
        "rule.html": "rule.py",
        "a.html": "a.csv",
    }.items():
        Path(link).symlink_to(target)


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"design sales.csv {PLAN} --out soft.csv", "replace the input sales.csv"),
        (f"backtest sales.csv {PLAN} --out hard.csv", "replace the input sales.csv"),
        (f"design sales.csv {PLAN} --items items.csv --out items.csv", "the input items.csv"),
        (f"design sales.csv {PLAN} --corrector lr.json --out lr.json", "the input lr.json"),
        ("compare replay.toml --policy base_stock --target 0.9 --out sales.csv", "the input"),
        ("simulate replay.toml --events soft.csv", "replace the input sales.csv"),
        ("simulate worked_example --plugin rule.py --events items.csv", "the input items.csv"),
        ("simulate worked_example --plugin rule.py --report rule.html", "rule.py"),
        ("study --sales cases.csv --out .", "replace the input cases.csv"),
        (f"design sales.csv {PLAN} --out a.csv --report a.html", "collide"),
        (f"design sales.csv {PLAN} --out b.csv --report b.csv/page.html", "collide"),
        ("simulate worked_example --out c.html --report c.html", "collide"),
        ("simulate worked_example --out run --events run/results.csv", "another output"),
    ],
)
def test_the_command_is_refused_and_nothing_is_lost(invsim_command, command, message):
    before = contents()
    assert message in invsim_command(*command.split(), status=2).err
    assert contents() == before


def test_an_earlier_result_may_be_replaced_and_a_run_resumed(invsim_command):
    for _ in range(2):
        invsim_command("simulate", "replay.toml", "--out", "run", "--events", "items.csv")
    assert Path("items.csv").read_text().startswith("sku,replication")
