import json

SALES = "Shop,Was,Tag,Menge,Preis // N,[bold]x,01/02/2024,3,1 // N,[bold]x,03/02/2024,-1,1"


def test_the_table_shows_what_was_understood_and_changed(save, invsim_command):
    text = invsim_command("inspect", save(SALES), "--date-order", "dmy").out
    for part in ("long", "2024-02-01 to 2024-02-03", "[bold]x", "intermittent", "negative line"):
        assert part in text
    assert max(map(len, text.splitlines())) <= 80


def test_the_history_is_printed_tidy_and_reads_back(save, invsim_command):
    options = "--date-order", "dmy", "--columns", "sku=Shop", "--columns", "sku=was"
    text = invsim_command("inspect", save(SALES), *options, "--format", "csv").out
    assert text.splitlines()[:2] == ["sku,period,quantity", "N/[bold]x,2024-02-01,3"]
    records = json.loads(invsim_command("inspect", save(text), "--format", "json").out)
    assert [record["quantity"] for record in records] == [3, 0, 0]


def test_a_malformed_option_shows_its_form(save, invsim_command):
    refused = invsim_command("inspect", save(SALES), "--columns", "Shop", status=2)
    assert "--columns takes ROLE=NAME" in refused.err
