import json

import pytest
import typer
from typer.testing import CliRunner

from invsim.cli.commands.inspect import inspect
from invsim.errors import InputError

SALES = "Shop,Was,Tag,Menge,Preis // N,[bold]x,01/02/2024,3,1 // N,[bold]x,03/02/2024,-1,1"


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(
        app, list(map(str, arguments)), env={"COLUMNS": "80"}, catch_exceptions=False
    )


def test_the_table_shows_what_was_understood_and_changed(save):
    text = run(save(SALES), "--date-order", "dmy").stdout
    for part in ("long", "2024-02-01 to 2024-02-03", "[bold]x", "intermittent", "negative line"):
        assert part in text
    assert max(map(len, text.splitlines())) <= 80


def test_the_history_is_printed_tidy_and_reads_back(save):
    options = "--date-order", "dmy", "--columns", "sku=Shop", "--columns", "sku=was"
    text = run(save(SALES), *options, "--format", "csv").stdout
    assert text.splitlines()[:2] == ["sku,period,quantity", "N/[bold]x,2024-02-01,3"]
    records = json.loads(run(save(text), "--format", "json").stdout)
    assert [record["quantity"] for record in records] == [3, 0, 0]


def test_a_malformed_option_shows_its_form(save):
    with pytest.raises(InputError, match="--columns takes ROLE=NAME"):
        run(save(SALES), "--columns", "Shop")
