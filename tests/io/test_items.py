import pandas as pd
import pytest

from invsim.errors import InputError, InvsimWarning
from invsim.io.items import read_items
from invsim.io.writing import TABLE_SUFFIXES, write_table


@pytest.mark.filterwarnings("error")
def test_synonyms_units_and_empty_cells(save):
    items = read_items(
        save(
            "Item list // Artikel-Nr.;Bezeichnung;Lieferzeit (Tage);Service level;MIN;MAX;MOQ;"
            "Holding cost // 007;Tee;10;95%;3;8;;0,25 € // 8;Öl;2w;0,9;;;12;1",
            encoding="utf-16",
        )
    )
    assert items.fillna(-1).to_dict("index") == {
        "007": {
            "lead_time": "10d",
            "target": 0.95,
            "order_up_to": 8,
            "reorder_point": 3,
            "holding_cost": 0.25,
            "min_order": -1,
        },
        "8": {
            "lead_time": "2w",
            "target": 0.9,
            "order_up_to": -1,
            "reorder_point": -1,
            "holding_cost": 1,
            "min_order": 12,
        },
    }
    pd.testing.assert_frame_equal(read_items(items), items)


def test_keys_of_several_columns_match_those_of_sales(save):
    items = read_items(save("Store,Product,s,S,target // 0,126,1,5,95 // 1,126,2,6,99.5"))
    assert items.index.tolist() == ["0/126", "1/126"]
    assert items.to_numpy().tolist() == [[0.95, 5, 1], [0.995, 6, 2]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_a_plan_reads_back_as_an_item_file(tmp_path, suffix):
    skus = ["00417", "=1+1", "+x", "-5", "@a", "NA", "Café, 12", "2024-01-01", 'a"b', "1.50"]
    levels = pd.array([None, *range(9)], dtype="Int64")
    plan = pd.DataFrame({"sku": skus, "reorder_point": levels, "order_up_to": levels + 1})
    write_table(plan.assign(fill_rate=0.951, method="exact", status="ok"), tmp_path / f"p{suffix}")
    items = read_items(tmp_path / f"p{suffix}")
    assert items.index.tolist() == skus
    assert items["reorder_point"].fillna(-1).tolist() == [-1, *range(9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sku,lead_time // A,1 // B,2 // A,3", "'A' is in rows 2, 4"),
        ("sku,lead_time // A,1 // B,soon", "row 3, column 'lead_time': 'soon'"),
        ("sku,target // A,0.9 // B,1.5", "row 3, column 'target': '1.5' must lie"),
        ("sku,pack_size // A,-6", "row 2.*at least 1"),
        ("sku,order_up_to // A,2.5", "row 2.*whole number"),
        ("sku,lead_time // A,1 // ,2", "row 3.*no SKU code"),
        ("sku,rop,min // A,1,2", "could be the reorder_point"),
        ("sku;holding_cost // A;1,250", "three decimals"),
        ("sku,colour // A,red", "is a setting"),
    ],
)
def test_bad_items_are_named_by_row(save, text, message):
    with pytest.raises(InputError, match=message):
        read_items(save(text))


def test_a_misspelt_column_is_reported(save):
    with pytest.warns(InvsimWarning, match="ignored 'pak_size'.*Did you mean 'pack_size'"):
        read_items(save("sku,lead_time,pak_size // A,1,6"))


@pytest.mark.filterwarnings("ignore::invsim.InvsimWarning")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sku,Lead time std,Avg lead time days // A,2,14", {"lead_time": "14d"}),
        ("sku,Lead time (hours) // A,48", {"lead_time": "2d"}),
        ("sku,Lead time (working days) // A,10", {"lead_time": "14d"}),
        (
            "sku,Current ROP,Current Max // ,pcs,pcs // A,5,9",
            {"order_up_to": 9, "reorder_point": 5},
        ),
        ("sku,Case pack,MOQ // A,0,12", {"min_order": 12}),
    ],
)
def test_a_header_says_what_its_numbers_are(save, text, expected):
    assert read_items(save(text)).loc["A"].dropna().to_dict() == expected


@pytest.mark.parametrize("name", ["Holding cost (per year)", "Cover (days)"])
def test_a_unit_of_time_that_is_not_converted_is_pointed_out(save, name):
    with pytest.warns(InvsimWarning, match="in the periods of the sales history"):
        read_items(save(f"sku,{name} // A,2"))


PLAN = (
    "sku,reorder_point,order_up_to,fill_rate,method,status,measure,lead_time,mean_demand,note{} // "
    "A,3,9,0.9,exact,ok,cycle_fill_rate,2,1.5,{}"
)


@pytest.mark.filterwarnings("error")
def test_a_plan_gives_back_its_settings_and_its_version(save):
    first = {"lead_time": "2", "order_up_to": 9, "reorder_point": 3, "mean_demand": 1.5}
    first |= {"measure": "cycle_fill_rate", "plan_version": 1}
    assert read_items(save(PLAN.format("", ""))).loc["A"].to_dict() == first
    more = {"period": "week", "review_period": 3, "order_quantity": 6, "fixed_order_up_to": 20}
    more |= {"shortage_cost": 9.5, "unit_cost": 0.125, "plan_version": 2}
    cells = ("," + ",".join(map(str, each)) for each in (more, more.values()))
    items = read_items(save(PLAN.format(*cells)))
    assert items.loc["A"].to_dict() == first | more
    pd.testing.assert_frame_equal(read_items(items), items)


def test_what_a_plan_cannot_mean_is_named(save):
    with pytest.warns(InvsimWarning, match="ignored 'pak_size', which"):
        read_items(save(PLAN.format(",pak_size", ",6")))
    with pytest.raises(InputError, match="newer invsim"):
        read_items(save(PLAN.format(",plan_version", ",3")))
    with pytest.raises(InputError, match="Did you mean 'week'"):
        read_items(save(PLAN.format(",period", ",weak")))
    with pytest.warns(InvsimWarning, match="ignored 'Measure'"):
        read_items(save("sku,lead_time,Measure // A,1,kg"))
