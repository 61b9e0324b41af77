"""What the processes of one location share."""

from typing import NamedTuple

from invsim.engines.reference.clock import Clock
from invsim.engines.reference.recorder import Recorder
from invsim.engines.reference.shelf import Shelf
from invsim.engines.reference.tally import Tally
from invsim.engines.streams import Run
from invsim.model.snapshot import Snapshot
from invsim.model.system import System


class Site(NamedTuple):
    system: System
    run: Run
    start: Snapshot
    clock: Clock
    shelf: Shelf
    tally: Tally
    recorder: Recorder
