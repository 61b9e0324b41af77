import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file. In text, " // " stands for a line break."""

    def save(content, name="sales.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = (content.replace(" // ", "\n") + "\n").encode(encoding)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    """Read text as sales: each SKU's units, with None for unknown, and the history."""
    from invsim import read_sales

    def read(content, **options):
        history = read_sales(save(content), **options)
        rows = history.quantities.iterrows()
        return {sku: [None if q != q else q for q in row] for sku, row in rows}, history

    return read
