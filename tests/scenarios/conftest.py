import pytest

BASE = """
format_version = 1
periods = 200
replications = 5
{top}

[system]
demand = {{ kind = "poisson", mean = 4 }}
policy = {{ name = "min_max", reorder_point = 8, order_up_to = 20 }}
lead_time = 2
costs = {{ holding = 1, shortage = 9 }}

{tables}
"""


@pytest.fixture
def scenario(tmp_path):
    """Write a small scenario with more lines at its top and its end, and give its path."""

    def write(top="", tables="", **replaced):
        text = BASE.format(top=top, tables=tables)
        for old, new in replaced.items():
            text = text.replace(old, new)
        path = tmp_path / "scenario.toml"
        path.write_text(text, "utf-8")
        return path

    return write
