"""The quick ways to write and read an event log give what the general ones give."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invsim import (
    Arrivals,
    InvsimWarning,
    Poisson,
    ShelfLife,
    System,
    read_events,
    simulate,
    write_events,
)
from invsim.io.log_text import csv_lines
from invsim.io.stock_logs.logs import own_events
from invsim.io.writing import to_csv
from invsim.policies import MinMax

TEXTS = st.none() | st.text(" a,\"'=-1\r\né", max_size=4)
ROWS = st.tuples(TEXTS, st.floats() | st.floats(0, 1e10), st.integers(-(2**63), 2**63 - 1), TEXTS)


@given(st.lists(ROWS, min_size=1, max_size=6))
def test_the_text_is_that_of_any_other_table(rows):
    table = pd.DataFrame(rows, columns=["sku", "time", "sold", "settings"])
    table = table.astype({"sku": "category"})
    assert bytes(csv_lines(table)).decode() == to_csv(table, header=False)


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".parquet"])
@pytest.mark.parametrize("demand", [Poisson(2), Arrivals(Poisson(1))])
def test_both_readers_give_the_same_log(demand, suffix, tmp_path):
    system = System(demand, MinMax(3, 9), 2, shelf_life=ShelfLife(4))
    log = simulate(system, 40, replications=2, events=True).events
    log = pd.concat([log.assign(sku=sku) for sku in ("=tea, black", "007", "NA")])
    write_events(log, path := tmp_path / f"log{suffix}")
    quick = own_events(path)
    pd.testing.assert_frame_equal(quick, read_events([path]), check_exact=True)
    np.testing.assert_array_equal(quick.to_numpy()[:, :-1], log.to_numpy()[:, :-1])


def test_a_missing_row_is_named_by_its_line(tmp_path):
    log = simulate(System(Poisson(5), MinMax(3, 90), 2), 9, events=True).events
    write_events(log.drop(index=4), path := tmp_path / "log.csv")
    with pytest.warns(InvsimWarning, match="log.csv: the stock .* row 6"):
        read_events(path)
