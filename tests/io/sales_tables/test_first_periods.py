"""A history cut after some periods is the file cut there and read afresh."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from invsim import read_sales
from invsim.model.history import first_periods

DAYS = pd.date_range("2024-01-01", periods=40)


def synthetic_lines(seed):
    """Late starters, delistings, returns and, for odd seeds, zeros that are written."""
    rng = np.random.default_rng(seed)
    rows = [("steady", day, 5) for day in DAYS]
    for sku in range(12):
        start, stop = np.sort(rng.integers(0, 50, 2))
        for day in DAYS[start:stop]:
            units = rng.poisson(0.3 if day < DAYS[20] else 3)
            if units or (seed % 2 and day > DAYS[15]):
                rows.append((f"item-{sku}", day, -1 if rng.random() < 0.1 else units))
    return pd.DataFrame(rows, columns=["sku", "date", "quantity"])


@pytest.mark.parametrize("seed", range(4))
def test_later_lines_do_not_change_earlier_periods(seed):
    lines = synthetic_lines(seed)
    history, differences = pickle.loads(pickle.dumps(read_sales(lines))), 0
    for count in (8, 18, 24, 33):
        afresh = read_sales(lines[lines["date"] < DAYS[count]]).quantities
        afresh = afresh.reindex(history.quantities.index)
        pd.testing.assert_frame_equal(first_periods(history, count).quantities, afresh)
        differences += not history.quantities.iloc[:, :count].equals(afresh)
    assert differences


def test_cells_changed_since_reading_stay_changed():
    history = read_sales(synthetic_lines(0))
    edited = replace(history, quantities=history.quantities.iloc[:3, 2:].fillna(0) + 100)
    assert first_periods(edited, 9).quantities.equals(edited.quantities.iloc[:, :9])
