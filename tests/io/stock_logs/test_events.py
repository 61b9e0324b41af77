import warnings
from pathlib import Path

import pandas as pd
import pytest

import invsim
from invsim import read_events, read_sales, write_events
from invsim.errors import InputError, InvsimWarning
from invsim.io.sales import read_history_or_log
from invsim.model.events import split_runs
from invsim.policies import MinMax

SAMPLES = Path(__file__).parents[2] / "samples"
DEMAND = [3, 0, 5, 2, 4, 0, 1, 6, 3, 2, 0, 4]
# The worked example, (s, S) = (3, 8) with lead time 2, as a stock system would export it.
LEDGER = """Buchungsdatum;Artikel;Vorgang;Menge;Fehlmenge;Bestand
01.03.2025;007;Verkauf;-3;;5
03.03.2025;007;Verkauf;-5;;0
03.03.2025;007;Bestellung;8;;0
04.03.2025;007;Verkauf;0;2;0
05.03.2025;007;Verkauf;0;4;0
05.03.2025;007;Wareneingang;8;;8
07.03.2025;007;Verkauf;-1;;7
08.03.2025;007;Verkauf;-6;;1
08.03.2025;007;Bestellung;7;;1
09.03.2025;007;Verkauf;-1;2;0
10.03.2025;007;Verkauf;0;2;0
10.03.2025;007;Wareneingang;7;;7
12.03.2025;007;Verkauf;-4;;3
12.03.2025;007;Bestellung;5;;3"""


def worked_example():
    system = invsim.System(invsim.Replay(DEMAND), MinMax(3, 8), lead_time=2)
    return invsim.simulate(system, events=True).events


def cells(events):
    return events.astype(object).where(events.notna(), None).to_numpy().tolist()


def quietly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InvsimWarning)
        return read_events(source, **options)


def lead_times(events):
    times = events[events["order_id"] > 0].groupby("order_id")["time"]
    return (times.last() - times.first())[times.size() > 1].tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["log.csv", "log.csv.gz", "log.parquet"])
@pytest.mark.parametrize("continuous", [False, True])
def test_our_logs_come_back_exactly(tmp_path, name, continuous):
    events = worked_example().assign(sku="=007")
    if continuous:
        settings = events["settings"].map(lambda text: text.replace("false", "true"), "ignore")
        events = events.assign(time=events["time"] / 7, settings=settings)
    events = events.astype({"sku": "category", "settings": "category"})
    write_events((events[:4], events[4:4], events[4:]), tmp_path / name)
    back = read_events(tmp_path / name)
    pd.testing.assert_frame_equal(back, events, check_exact=True)


@pytest.mark.parametrize("name", ["events_v1.csv", "events_v1.parquet"])
def test_logs_of_format_version_1_stay_readable(name):
    [(_, _, settings, run)] = split_runs(read_events(SAMPLES / name))
    assert (settings.reorder_point, settings.order_up_to) == (3, 8)
    assert (run["quantity"][run["event"] == "demand"].sum(), run["lost"].sum()) == (30, 10)
    assert read_sales(SAMPLES / name).quantities.iloc[0].tolist() == DEMAND


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('""format_version"": 1', '""format_version"": 99', "row 2.*Upgrade invsim"),
        (",order,", ",oder,", "row 6, column 'event': 'oder'"),
        (",1,demand,3,", ",1,demand,,", "row 3, column 'quantity'"),
        (",1,demand,", ",9,demand,", "row 4: each run"),
    ],
)
def test_damage_to_our_logs_is_named_by_row(save, old, new, message):
    text = (SAMPLES / "events_v1.csv").read_text()
    with pytest.raises(InputError, match=message):
        read_events(save(text.replace(old, new, 1)))


def test_a_missing_row_in_our_log_is_noticed():
    with pytest.warns(InvsimWarning, match="does not follow from the events in row 2"):
        read_events(worked_example().drop(index=1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", [1, -1])
def test_a_stock_systems_table_becomes_the_log_of_the_same_run(save, way):
    header, *rows = LEDGER.splitlines()
    events = read_history_or_log(save("\n".join([header, *rows[::way]])))
    columns = ["time", "event", "quantity", "sold", "lost", "on_hand", "position", "order_id"]
    expected = worked_example().query("event != 'demand' or quantity > 0")
    assert cells(events[columns]) == cells(expected[columns])
    measured = invsim.analytics.measure(events).iloc[0]
    assert (measured["fill_rate"], measured["mean_on_hand"]) == pytest.approx((2 / 3, 3))
    [(sku, _, settings, _)] = split_runs(events)
    assert (sku, settings.period) == ("007", "day")


def test_a_break_in_the_balance_is_reported_by_row(save):
    text = LEDGER.replace("Verkauf;-1;;7", "Verkauf;-1;;6").replace("-6;;1", "-5;;1")
    with pytest.warns(InvsimWarning, match=r"breaks in row 8\. Row 8 shows 6 .* give 7"):
        read_events(save(text))


def test_a_log_that_cannot_show_lost_demand_says_so(save, tmp_path):
    text = "date,type,qty // 2025-03-01,sale,3 // 2025-03-02,receipt,5 // 2025-03-03,sale,4"
    with pytest.warns(InvsimWarning) as caught:
        events = read_events(save(text))
    assert any("cannot show lost demand" in str(each.message) for each in caught)
    assert events["lost"].isna().all()
    assert events["on_hand"].tolist() == [3, 0, 5, 1, 1]
    assert invsim.analytics.measure(events)["fill_rate"].isna().all()
    for name in ("log.csv", "log.parquet"):
        write_events(events, tmp_path / name)
        pd.testing.assert_frame_equal(read_events(tmp_path / name), events)


@pytest.mark.parametrize(
    "text",
    [
        "day,type,qty,requested // 1,opening,3, // 2,sale,3,5 // 3,receipt,4,",
        "day,type,qty,fulfilled // 1,sale,5,3 // 2,receipt,4,",
        "day,type,requested,delivered // 1,sale,5,3 // 2,receipt,,4",
        "day,type,qty ordered,qty shipped,safety stock // 1,sale,5,3,7 // 2,receipt,,4,7",
        "day,type,demand,sold,received // 1,sale,5,3, // 2,receipt,,,4",
        "day,type,qty // 0,opening balance,3 // 1,sale,3 // 1,lost sale,2 // 2,GRN,4",
        "day,sold,lost,ordered,received,closing stock // 1,3,2,0,0,0 // 2,0,0,0,4,4",
    ],
)
def test_ways_to_record_lost_demand(save, text):
    events = quietly(save(text))
    assert (events["sold"].sum(), events["lost"].sum()) == (3, 2)
    assert events[["time", "on_hand"]].iloc[[0, -1]].to_numpy().tolist() == [[0, 3], [2, 4]]


def test_receipts_are_paired_by_order_id_or_else_oldest_first(save):
    text = "day,type,qty,PO no // 1,order,5,a // 2,order,5,b // 4,receipt,5,b // 8,receipt,5,a"
    assert lead_times(quietly(save(text))) == [7, 2]
    assert lead_times(quietly(save(text.replace("PO no", "note")))) == [3, 6]


def test_part_and_short_deliveries_and_orders_from_before_the_log(save):
    events = quietly(
        save(
            "day,type,qty // 1,receipt,7 // 2,order,10 // 3,receipt,4 // 4,receipt,5 // "
            "5,order,10 // 8,receipt,10"
        )
    )
    assert events["order_id"].tolist() == [0, 0, 1, 1, 1, 2, 2, 0]
    assert events["position"].tolist() == [7, 7, 17, 17, 17, 27, 26, 26]


def test_returns_and_counts_move_the_stock_but_are_no_demand(save):
    text = (
        "day,type,qty // 1,count,9 // 1,sale,4 // 2,return,1 // 2,scrap,2 // 3,sale,-1 // "
        "3,sale,2 // 4,receipt,1"
    )
    assert quietly(save(text))["on_hand"].tolist() == [9, 5, 3, 4, 4]


def test_own_names_for_columns_and_movements(save):
    path = save("wann,was,n // 1,VK,3 // 2,BE,5 // 4,WE,5")
    columns = {"date": "wann", "event": "was", "quantity": "n"}
    with pytest.raises(InputError, match=r"row 2.*'VK'.*nor 'BE', 'WE'.*--event-names VK=KIND"):
        read_events(path, columns=columns)
    words = {"vk": "demand", "BE": "order", "WE": "delivery"}
    assert lead_times(quietly(path, columns=columns, event_names=words)) == [2]


@pytest.mark.parametrize(
    "words",
    [
        ("POS sale", "Order sent", "Stock received", "Transfer out"),
        ("Sales Order", "Purchase order raised", "Purchase Invoice", "Negative Adjmt."),
        ("Shipped to customer", "PO", "Delivery from supplier", "Return to vendor"),
        ("ISS", "ORD", "RCV", "Damaged goods"),
    ],
)
def test_movements_are_known_by_their_words(save, words):
    text = "day,what,qty // 1,{0},4 // 1,{1},9 // 3,{2},9 // 4,{3},2 // 5,{0},1".format(*words)
    with pytest.warns(InvsimWarning) as caught:
        events = read_history_or_log(save(text))
    assert any("read by their words" in str(each.message) for each in caught)
    assert events["on_hand"].tolist() == [4, 0, 0, 9, 6, 6]
    assert lead_times(events) == [2]


@pytest.mark.parametrize("word", ["PO cancelled", "Sales order", "Shipped by supplier"])
def test_doubtful_movements_are_asked_about(save, word):
    with pytest.raises(InputError, match=f"row 4.*'{word}' is not a known"):
        read_events(save(f"day,type,qty // 1,Shipment,4 // 2,Receipt,9 // 3,{word},4"))


@pytest.mark.parametrize(
    "text",
    [
        "day,qty,balance // 1,-4,6 // 2,-3,3 // 3,20,23 // 4,-5,18",
        "day,Stock In,Stock Out,Balance // 1,,4,6 // 2,,3,3 // 3,20,,23 // 4,,5,18",
        "day,Opening stock,Sold,Received // 1,10,4,0 // 2,6,3,0 // 3,3,0,20 // 4,23,5,0",
        "day,type,qty,stock before // 1,sale,4,10 // 2,sale,3,6 // 3,GRN,20,3 // 4,sale,5,23",
    ],
)
def test_ways_to_keep_a_stock_card(save, text):
    assert quietly(save(text))["on_hand"].tolist() == [10, 6, 3, 23, 18, 18]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InvsimWarning)
        assert read_sales(save(text)).quantities.iloc[0].tolist() == [4, 3, 0, 5]


def test_a_row_per_period_gives_the_log_of_the_same_run(save):
    rows = (
        "1,3,0,0,0,5 // 2,0,0,0,0,5 // 3,5,0,8,0,0 // 4,0,2,0,0,0 // 5,0,4,0,8,8 // "
        "6,0,0,0,0,8 // 7,1,0,0,0,7 // 8,6,0,7,0,1 // 9,1,2,0,0,0 // 10,0,2,0,7,7 // "
        "11,0,0,0,0,7 // 12,4,0,5,0,3"
    )
    events = read_events(save(f"day,sold,lost,ordered,received,stock // {rows}"))
    expected = worked_example().query("event != 'demand' or quantity > 0")
    columns = ["time", "event", "quantity", "lost", "on_hand", "position"]
    assert cells(events[columns]) == cells(expected[columns])


def test_the_balance_tells_whether_a_quantity_includes_lost_demand(save):
    text = "day,type,qty,lost,stock // 1,sale,2,0,3 // 2,sale,{},2,0 // 3,receipt,4,0,4"
    for quantity in (3, 5):
        events = quietly(save(text.format(quantity)))
        assert (events["sold"].sum(), events["lost"].sum()) == (5, 2)


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("Method", "Home delivery", "Customer pickup"),
        ("Fulfilment status", "Shipped", "Delivered"),
        ("Transaction type", "Invoice", "Sales Receipt"),
    ],
)
def test_ways_to_sell_are_no_movements(save, column, first, second):
    path = save(
        f"sku,day,{column},qty,balance // A,1,{first},3,30 // A,2,{second},1,40 // Total,,,4,"
    )
    assert read_history_or_log(path).demand("A").tolist() == [3, 1]


def test_sales_are_not_taken_for_a_log(save):
    path = save("sku,date,type,qty // A,2025-03-01,Sale,3 // A,2025-03-02,Return,1")
    assert read_history_or_log(path).demand("A").tolist() == [3, 0]
    with pytest.raises(InputError, match="needs a column for the event"):
        read_events(save("sku,date,qty // A,2025-03-01,3"))


def test_a_log_that_fails_midway_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="An event log is a DataFrame"):
        write_events([worked_example(), pd.DataFrame()], tmp_path / "log.csv")
    assert not list(tmp_path.iterdir())
