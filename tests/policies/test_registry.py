import pytest

from invsim import InputError
from invsim.policies import MinMax, Policy, get_policy, register
from tests.helpers import CAPPED_PLUGIN


def test_names_aliases_and_suggestions():
    assert get_policy("min_max") is get_policy("sS") is MinMax
    with pytest.raises(InputError, match="Did you mean 'min_max'"):
        get_policy("minmax")


@pytest.mark.parametrize("name", ["min_max", "sS"])
def test_a_clash_is_an_error(name):
    with pytest.raises(InputError, match="is taken by"):
        register(name)(type("Other", (Policy,), {"order": lambda self, state: 0}))


def test_rerunning_a_notebook_cell_replaces_its_policy():
    notebook = {"__name__": "__main__"}
    exec(CAPPED_PLUGIN, notebook)
    exec(CAPPED_PLUGIN, notebook)
    assert get_policy("capped") is notebook["Capped"]


def test_the_decorator_refuses_what_is_no_policy():
    with pytest.raises(InputError, match="needs a name"):
        register(MinMax)
    with pytest.raises(InputError, match="needs a method order"):
        register("idle")(type("Idle", (Policy,), {}))
