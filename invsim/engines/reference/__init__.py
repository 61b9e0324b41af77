"""The reference engine: the model of the docs as SimPy processes.

A `Location` joins the parts. `customers`, `buyer`, `supply` and `own_processes` act on the
clock, `shelf` holds the stock (`perishable`, stock that ages), `tally` and `recorder` watch it, and
`clock` orders the events of an instant.

In a `network`, each `node` is a `Location` whose supply is a `transport`, and whose shelf is a
`warehouse` if it supplies others.
"""

from invsim.engines.reference.clock import clock_for
from invsim.engines.reference.location import Location
from invsim.engines.reference.running import location_for, run_totals

__all__ = ["Location", "clock_for", "location_for", "run_totals"]
