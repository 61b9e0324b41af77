"""Settings that act only on some systems are used there, and named everywhere else."""

import pandas as pd
import pytest

from invsim import InvsimWarning, Poisson
from invsim.analytics import evaluate

TODAY = {"sku": ["item"], "lead_time": 1, "reorder_point": 3, "order_up_to": 9}


@pytest.mark.parametrize("column", ["order_cover", "holding_cost", "unit_cost"])
def test_evaluate_names_the_columns_that_only_shape_a_plan(column):
    with pytest.warns(InvsimWarning, match=f"no use for the items' {column}"):
        evaluate(Poisson(1), items=pd.DataFrame(TODAY | {column: 2}))


def test_evaluate_says_which_levels_it_took():
    with pytest.warns(InvsimWarning, match="not today's"):
        table = evaluate(Poisson(1), reorder_point=2, order_up_to=7, items=pd.DataFrame(TODAY))
    assert table["order_up_to"].tolist() == [7]
