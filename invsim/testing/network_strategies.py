"""A Hypothesis strategy for networks. It shrinks to a short chain."""

from dataclasses import fields as fields_of

from hypothesis import strategies as st

from invsim.errors import whole
from invsim.model.allocation import FIRST_COME
from invsim.model.network import MAX_LOCATIONS, Location, Network
from invsim.model.system import Customers, System, customers_of
from invsim.policies.echelon_base_stock import EchelonBaseStock
from invsim.testing.strategies import policies, systems


def networks(max_locations: int = 5, **fields: object) -> st.SearchStrategy[Network]:
    """Chains and trees, with customers at the ends and at some other locations.

    Each location is drawn as by `systems`, and any field of `System` may be given, as a value or
    a strategy. By default the policies are `MinMax` and `EchelonBaseStock`.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from invsim import simulate
    >>> from invsim.testing import check_events
    >>> @settings(max_examples=2, deadline=None)
    ... @given(networks(max_locations=3))
    ... def test_units_are_conserved(network):
    ...     check_events(simulate(network, 10, events=True).events, network)
    >>> test_units_are_conserved()
    """
    sizes = st.integers(1, whole("max_locations", max_locations, 1, MAX_LOCATIONS))
    each = systems(**{"policy": policies() | policies(EchelonBaseStock), **fields})
    shared = {f.name for f in fields_of(System)} & {f.name for f in fields_of(Location)}

    @st.composite
    def trees(draw: st.DrawFn) -> Network:
        suppliers = [None, *(n - draw(st.integers(1, n)) for n in range(1, draw(sizes)))]
        locations = {}
        for number, supplier in enumerate(suppliers):
            system = draw(each)
            parts = {name: getattr(system, name) for name in shared}
            if number in suppliers:
                share, parts["shelf_life"] = customers_of(system).wait_share, None
                parts["shortage"] = Customers(share) if share else system.shortage
                parts["demand"] = draw(st.sampled_from([None, system.demand]))
                if suppliers.count(number) + (parts["demand"] is not None) > 1:
                    parts["allocation"] = draw(st.sampled_from([FIRST_COME, "proportional"]))
            source = None if supplier is None else str(supplier)
            locations[str(number)] = Location(supplied_by=source, **parts)
        return Network(locations)

    return trees()
