"""Any history, saved in any shape, reads back the same; any bytes give only our own error."""

import gzip
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invsim import read_events, read_sales
from invsim.errors import InputError, InvsimWarning
from invsim.io.items import read_items

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=100)
SPELLINGS = {
    "day": ("D", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"]),
    "week": ("W-MON", ["%Y-%m-%d", "%G-W%V", "%m/%d/%Y", "Week %V %G"]),
    "month": ("MS", ["%Y-%m-%d", "%Y-%m", "%b%y", "%B %Y", "%m/%d/%Y"]),
}


@st.composite
def histories(draw):
    period = draw(st.sampled_from(list(SPELLINGS)))
    start = draw(st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2040").date()))
    dates = pd.date_range(start, periods=draw(st.integers(3, 15)), freq=SPELLINGS[period][0])
    code = st.from_regex(r'0[0-9]{2,4}|[XZé][-0-9 ,;"]{0,4}[0-9Zü]', fullmatch=True)
    skus = draw(st.lists(code, min_size=2, max_size=4, unique=True))
    cell = st.one_of(st.integers(0, 3), st.integers(0, 10**6), st.none())
    row = st.lists(cell, min_size=len(dates), max_size=len(dates))
    units = np.array([draw(row) for _ in skus], dtype=float)
    units[0, [0, -1]] = 0, 1  # Without these, blanks could mean zero, or periods still to come.
    units[1, 0] = 2  # One filled column of items is a column of quantities.
    return pd.DataFrame(units, pd.Index(skus, name="Item"), dates.rename("Date")), period


def shaped(quantities, layout):
    if layout == "long":
        return quantities.reset_index().melt("Item", var_name="Date", value_name="Qty")
    return (quantities if layout == "wide" else quantities.T).reset_index()


@SEEDED
@given(histories(), st.sampled_from(["long", "wide", "items"]), st.booleans(), st.data())
def test_any_history_in_any_shape_reads_back(history, layout, newest_first, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    quantities, period = history
    spelling = pick(*SPELLINGS[period][1])
    spelled = quantities.set_axis(quantities.columns.strftime(spelling).rename("Date"), axis=1)
    table = shaped(spelled.iloc[:, :: -1 if newest_first else 1], layout)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, pick("a.csv", "b.csv", "a.csv.gz", "a.xlsx", "a.parquet"))
        if path.suffix == ".xlsx":
            table.to_excel(path, index=False, startrow=pick(0, 2), engine="xlsxwriter")
        elif path.suffix == ".parquet":
            table.to_parquet(path)
        else:
            separator, decimal = pick(",.", ";,", "\t.", "|,")
            text = pick("", "Sales report\n\n") + table.to_csv(
                sep=separator, decimal=decimal, index=False, lineterminator=pick("\n", "\r\n")
            )
            content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
            path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
        found = read_sales(path, date_order="mdy" if "/" in spelling else None)
    assert found.period == period
    assert found.quantities.index.tolist() == quantities.index.tolist()
    assert found.quantities.columns.tolist() == quantities.columns.tolist()
    np.testing.assert_array_equal(found.quantities, quantities)


HEADERS = "sku,date,qty,type,stock,lost,w1,w2,Jan,Feb,2024-01,year,week,store,lead time,target,oos,"
CELLS = (
    'A,B,0,1,2,-1,1.5,1e400,"1,234",2024,2024-01-01,2024-02-01,1/2/03,2024-W01,Jan,Total,sale,'
    "order,receipt,count,10:15,99999999999999999999,²,N/A,-,"
)
tables = st.integers(1, 5).flatmap(
    lambda width: st.tuples(
        st.lists(st.sampled_from(HEADERS.split(",")), min_size=width, max_size=width),
        st.lists(
            st.lists(st.sampled_from(CELLS.split(",")), min_size=width, max_size=width), max_size=4
        ),
    )
)
marks = st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"[{", b"sku,w1\n"])
contents = st.one_of(
    st.builds(bytes.__add__, marks, st.binary(max_size=60)),
    tables.map(lambda table: "\n".join(map(",".join, [table[0], *table[1]])).encode()),
)


@pytest.mark.parametrize("reader", [read_sales, read_items, read_events])
@settings(SEEDED, max_examples=200)
@given(content=contents)
def test_arbitrary_bytes_give_only_our_own_error(reader, content):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", InvsimWarning)
        Path(folder, "file").write_bytes(content)
        with suppress(InputError):
            reader(Path(folder, "file"))
