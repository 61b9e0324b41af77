import numpy as np
import pytest

from invsim import Supplier


@pytest.mark.parametrize("kind", [int, float])
def test_numbers_and_arrays_are_rounded_alike(kind):
    supplier, wishes, orders = Supplier(7, pack_size=6), [1, 7, 12, 13], [12, 12, 12, 18]
    assert [supplier.round_up(kind(wish)) for wish in wishes] == orders
    assert supplier.round_up(np.array(wishes, kind)).tolist() == orders
