import pytest


@pytest.fixture
def read(save):
    """Read text as sales: each SKU's units, with None for unknown, and the history."""
    from invsim import read_sales

    def read(content, **options):
        history = read_sales(save(content), **options)
        rows = history.quantities.iterrows()
        return {sku: [None if q != q else q for q in row] for sku, row in rows}, history

    return read
