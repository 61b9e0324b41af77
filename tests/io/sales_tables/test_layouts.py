"""Shapes of real exports, with synthetic numbers."""

import pandas as pd
import pytest

from invsim import read_sales
from invsim.errors import InputError

AB = {"A": [1, 2, 3], "B": [4, 5, 6]}
SAME = {
    "nixtla": "unique_id,ds,y // A,1,1 // A,2,2 // A,3,3 // B,1,4 // B,2,5 // B,3,6",
    "unknown names": "Ding,Wann,Wieviel // A,2024-01,1 // A,2024-02,2 // A,2024-03,3 // "
    "B,2024-01,4 // B,2024-02,5 // B,2024-03,6",
    "no header": "A,2024-01-01,1 // A,2024-01-02,2 // A,2024-01-03,3 // B,2024-01-01,4 // "
    "B,2024-01-02,5 // B,2024-01-03,6",
    "numbered headers": "Part,1,2,3 // A,1,2,3 // B,4,5,6",
    "years as headers": "Part,2021,2022,2023 // A,1,2,3 // B,4,5,6",
    "unnamed corner": ",2024-01,2024-02,2024-03 // A,1,2,3 // B,4,5,6",
    "row numbers": ",sku,w1,w2,w3 // 0,A,1,2,3 // 1,B,4,5,6",
    "newest first": "sku,Mar-24,Feb-24,Jan-24 // A,3,2,1 // B,6,5,4",
    "months over new year": "sku,Nov,Dec,Jan // A,1,2,3 // B,4,5,6",
    "months backwards over new year": "sku,Jan,Dec,Nov // A,3,2,1 // B,6,5,4",
    "weeks over new year": "sku,KW 51,KW 52,KW 1 // A,1,2,3 // B,4,5,6",
    "weeks in alphabetical order": "sku,W10,W11,W9 // A,2,3,1 // B,5,6,4",
    "fiscal periods": "Item,FY24 P01,FY24 P02,FY24 P03 // A,1,2,3 // B,4,5,6",
    "codes under the first number": "V1,V2,V3,V4 // A,1,2,3 // B,4,5,6",
    "years above months": ",2023,,2024 // sku,Nov,Dec,Jan // A,1,2,3 // B,4,5,6",
    "months above measures": ",Jan 2024,,Feb 2024,,Mar 2024, // "
    "sku,Qty,Value,Qty,Value,Qty,Value // A,1,9.5,2,9.5,3,9.5 // B,4,9.5,5,9.5,6,9.5",
    "labelled headers": "sku,Qty 2024-01,Cost 2024-01,Qty 2024-02,Cost 2024-02,Qty 2024-03,"
    "Cost 2024-03 // A,1,9,2,9,3,9 // B,4,9,5,9,6,9",
    "attributes and summaries": "Item,Description,Launch date,Price,M0,M1,M2,MIN,MAX,"
    "Normalized 0 // A,Bolt,2020-01-05,2.5,1,2,3,1,3,0.5 // B,Nut,2021-02-01,1,4,5,6,4,6,0.1",
    "quarter and year totals": "sku,Jan 2024,Feb 2024,Mar 2024,Q1 2024,2024,Total // "
    "A,1,2,3,6,6,6 // B,4,5,6,15,15,15 // Grand Total,5,7,9,21,21,21",
    "months still to come": "sku,2024-01,2024-02,2024-03,2024-04 // A,1,2,3, // B,4,5,6,",
    "items as columns": "datum;A;B;Year;Month;Hour;Weekday Name // 1/31/2024;1;4;2024;1;8;Monday"
    " // 2/29/2024;2;5;2024;2;8;Thursday // 3/31/2024;3;6;2024;3;8;Friday // Total;6;15;;;;",
    "items by numbered week": "Week,A,B,Total // 1,1,4,5 // 2,2,5,7 // 3,3,6,9",
    "pivot with subtotals": "Product,Month,Sum of Qty // A,2024-01,1 // ,2024-02,2 // ,2024-03,3"
    " // A Total,,6 // B,2024-01,4 // ,2024-02,5 // ,2024-03,6 // B Total,,15 // Grand Total,,21",
    "titles and footnotes": "Sales report // From:,2024-01-01 //  // sku,w1,w2,w3 // A,1,2,3 //  "
    "// sku,w1,w2,w3 // B,4,5,6 //  // Printed by the stock system",
    "declared separator": "sep=; // sku;w1;w2;w3 // A;1,0;2,0;3,0 // B;4,0;5,0;6,0",
    "padded and quoted": ' SKU , W1 , W2 , W3 , // "A" , 1 , 2 , 3 , // ="B", "4", 5, 6,',
    "aligned with spaces": "sku  w1  w2  w3 // A     1   2   3 // B     4   5   6",
    "list report": "Material list // ----------------- // |Material|Plant|Period  |  Quantity|BUn|"
    " // |---------------| // |A|1000|001.2024|1,00-|ST | // |A|1000|002.2024|2,00-|ST | // "
    "|A|1000|003.2024|3,00-|ST | // |B|1000|001.2024|4,00-|ST | // |B|1000|002.2024|5,00-|ST |"
    " // |B|1000|003.2024|6,00-|ST | // |*| | |21,00-|ST | // -----------------",
    "year, month and day apart": "Jahr;Monat;Tag;Artikel-Nr.;Menge // 2024;1;31;A;1 // "
    "2024;2;1;A;2 // 2024;2;2;A;3 // 2024;1;31;B;4 // 2024;2;1;B;5 // 2024;2;2;B;6",
    "year and week apart": "Année;Semaine;Réf. article;Qté vendue // 2023;52;A;1 // 2024;1;A;2 // "
    "2024;2;A;3 // 2023;52;B;4 // 2024;1;B;5 // 2024;2;B;6",
    "order lines": "Row ID,Order ID,Order Date,Ship Date,Customer Name,Region,Product ID,Category,"
    "Product Name,Sales,Quantity,Discount // "
    + " // ".join(
        f"{n},CA-{n},11/{12 + n % 3}/2016,11/20/2016,C{n},R{n % 2},{'AB'[n // 3]},Office,"
        f'"Desk, 30"" wide",261.96,{n + 1},0.2'
        for n in range(6)
    ),
    "stores alone": "Store,DayOfWeek,Date,Sales,Customers,Open,Promo,StateHoliday // "
    + " // ".join(
        f"{'AB'[n // 3]},{n % 3},2015-07-0{n % 3 + 1},{n + 1},55,1,0,a" for n in range(6)
    ),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_shapes_read_the_same_without_options(read, text):
    assert read(text)[0] == AB


OTHER = {
    "store and product": (
        "Store,Product,2025-03-03,2025-03-10 // 0,126,0.0,2.0 // 0,182,4.0,0.0 // 1,126,3.0,3.0",
        {"0/126": [0, 2], "0/182": [4, 0], "1/126": [3, 3]},
    ),
    "hierarchy before numbered days": (
        "id,item_id,dept_id,store_id,state_id,d_1,d_2 // H_1_CA_1_v,H_1,H,CA_1,CA,0,1 // "
        "H_1_TX_1_v,H_1,H,TX_1,TX,2,0",
        {"H_1/CA_1": [0, 1], "H_1/TX_1": [2, 0]},
    ),
    "store and family": (
        "id,date,store_nbr,family,sales,onpromotion // 0,2013-01-01,1,BREAD,2.0,0 // "
        "1,2013-01-01,1,EGGS,3.0,0 // 2,2013-01-01,2,EGGS,4.0,1",
        {"1/BREAD": [2], "1/EGGS": [3], "2/EGGS": [4]},
    ),
    "store and department": (
        "Store,Dept,Date,Weekly_Sales,IsHoliday // 1,1,2010-02-05,7,FALSE // "
        "1,2,2010-02-05,8,FALSE // 2,1,2010-02-05,9,FALSE",
        {"1/1": [7], "1/2": [8], "2/1": [9]},
    ),
    "a row per year": (
        "sku,Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec // "
        "A,2023,1,1,1,1,1,1,1,1,1,1,1,2 // A,2024,3,4,,,,,,,,,,",
        {"A": [1] * 11 + [2, 3, 4]},
    ),
    "a row per measure": (
        "sku,Key figure,w1,w2 // A,Actual,1,2 // A,Forecast,5,5",
        {"A": [1, 2]},
    ),
    "counts under a longer name": (
        "date,date_block_num,shop_id,item_id,item_price,item_cnt_day // "
        "02.01.2013,0,59,22154,999.0,2.0 // 02.01.2013,0,25,22154,899.0,3.0",
        {"59/22154": [2], "25/22154": [3]},
    ),
    "money and forecasts beside units": (
        "sku,week,Sales ($),Demand forecast,Sales (units) // A,1,90,8,3",
        {"A": [3]},
    ),
    "a group and nothing finer": (
        "Gender,Product line,Quantity,Date,Payment,Rating // F,Food,7,1/15/2019,Cash,9.1 // "
        "M,Food,5,1/15/2019,Cash,9.6 // M,Toys,1,1/15/2019,Card,7.4",
        {"Food": [12], "Toys": [1]},
    ),
    "a member's number is no quantity": (
        "Member_number,Date,itemDescription // 1808,21-07-2015,milk // 2552,21-07-2015,milk",
        {"milk": [2]},
    ),
    "a site and an item of unknown name": (
        "id,week,center_id,meal_id,base_price,num_orders // 71,1,55,18,9.5,7 // "
        "32,1,55,19,9.5,8 // 13,1,56,18,9.5,9",
        {"55/18": [7], "55/19": [8], "56/18": [9]},
    ),
    "one series": (
        "date,weather,sales // 2024-01-01,sun,1 // 2024-01-02,rain,2",
        {"sales": [1, 2]},
    ),
    "items named like periods": (
        "date,M1,M2,Total units // 2024-01-01,1,3,4 // 2024-01-02,2,4,6",
        {"M1": [1, 2], "M2": [3, 4]},
    ),
    "items with numeric codes": (
        "date,00417,22197,22198 // 2024-01-01,1,3,5 // 2024-01-02,2,4,6",
        {"00417": [1, 2], "22197": [3, 4], "22198": [5, 6]},
    ),
    "items named like roles": (
        "date,Product A,Tea sales // 2024-01-01,1,3 // 2024-01-02,2,4",
        {"Product A": [1, 2], "Tea sales": [3, 4]},
    ),
    "items as columns by store": (
        "date,store,Tea,Roll // 2024-01-01,N,1,2 // 2024-01-01,S,3,4",
        {"N/Tea": [1], "S/Tea": [3], "N/Roll": [2], "S/Roll": [4]},
    ),
    "till without a header": (
        "2025-03-03,09:01:10,1,Roll // 2025-03-03,09:01:10,1,Roll // 2025-03-03,09:20:41,2,Tea // "
        "2025-03-04,08:55:02,3,Roll // 2025-03-06,12:10:00,4,Tea",
        {"Roll": [2, 1, 0, 0], "Tea": [1, 0, 0, 1]},
    ),
    "till with prices": (
        "datetime,cash_type,money,coffee_name // 2024-03-01 10:15:50.520,card,38.7,Latte // "
        "2024-03-01 12:19:22.539,cash,38.7,Latte // 2024-03-02 09:00:01.100,card,28.9,Mocha",
        {"Latte": [2, 0], "Mocha": [0, 1]},
    ),
    "codes that look like something else": (
        "sku,w1,w2 // 00417,1,0 // 417,2,0 // NA,3,0 // 1E5,4,0 // Colgate Total,5,0",
        {"00417": [1, 0], "417": [2, 0], "NA": [3, 0], "1E5": [4, 0], "Colgate Total": [5, 0]},
    ),
}


@pytest.mark.parametrize(("text", "expected"), OTHER.values(), ids=OTHER)
def test_keys_and_series(read, text, expected):
    assert read(text)[0] == expected


UNCLEAR = {
    "sku,date,a,b // A,2024-01-01,1,2": "--columns quantity=NAME",
    "sku,date,price // A,2024-01-01,2 // A,2024-01-02,2": "holds the quantity",
    "sku,quantity // A,1": "--columns date=NAME",
    "x,z,date,qty // a,c,2024-01-01,1 // a,d,2024-01-01,1 // b,c,2024-01-01,1 // "
    "b,c,2024-01-01,1": "--columns sku=x",
    "sku,2024-01,Fbe 24,2024-03,2024-04 // A,1,2,3,4": "'Fbe 24' stands among the periods",
    "sku,2024-01,2024-01 // A,1,2": "both headed '2024-01'",
    "sku,date,qty // A,2024-01-01,5 // A,2024-01-02,1,234": "row 3: there are more cells",
    'sku,date,qty // "A,2024-01-01,5 // B,2024-01-02,1 // C",2024-01-02,1': "row 2: a quote",
    "sku,date,qty // ,2024-01-01,1": "'sku' is empty",
    "sku,1/6,1/13 // A,1,2": "'1/6' has no year",
    "Month,Sales // 1-01,266": "row 2, column 'Month': '1-01' is not a date",
    "w1,w2 // 1,2 // 3,4": "no column names the SKU",
    "sku,date,qty": "no rows of data",
    "": "is empty",
}


@pytest.mark.parametrize(("text", "message"), UNCLEAR.items())
def test_what_is_unclear_is_refused_with_the_fix(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_overrule_the_guesses(read):
    text = "sku,Store,date,qty,b // A,1,2024-01-01,1,7 // A,2,2024-01-01,2,8"
    assert read(text, columns={"sku": "SKU", "quantity": 5})[0] == {"A": [15]}
    assert read(text, columns={"quantity": "none"})[0] == {"A/1": [1], "A/2": [1]}
    text = "ignore:me // date:sales:Tea // 2024-01-01:1:2"
    options = {"layout": "items-as-columns", "separator": ":", "header_row": 2}
    assert read(text, **options)[0] == {"sales": [1], "Tea": [2]}
    with pytest.raises(InputError, match=r"no column 'qtty'\. Did you mean 'qty'"):
        read("sku,date,qty // A,1,1", columns={"quantity": "qtty"})
    with pytest.raises(InputError, match="Did you mean 'date_order'"):
        read("sku,date,qty // A,1,1", dateorder="dmy")


def test_data_frames_with_labels_in_the_index():
    frame = pd.DataFrame(AB, index=pd.period_range("2024-01", periods=3, freq="M"))
    stacked = frame.stack().rename_axis(["month", "item"]).to_frame("qty")
    for source in (frame, frame.T, frame.to_timestamp().tz_localize("Asia/Tokyo"), stacked):
        history = read_sales(source)
        assert history.quantities.T.to_dict("list") == AB
        assert (history.period, str(history.quantities.columns[0].date())) == (
            "month",
            "2024-01-01",
        )
