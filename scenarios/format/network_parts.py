"""How a scenario file describes a location of a network."""

from invsim.model.allocation import FIRST_COME, Allocation
from invsim.model.extensions import build_extension
from invsim.model.network import Location

from .named import Named
from .parts import SystemPart, built, either

# mypy: disable-error-code="type-abstract, valid-type"


_Demand = SystemPart.__annotations__["demand"]


class AllocationPart(Named):
    def build(self) -> Allocation | str:
        if self.name == FIRST_COME and not self.parameters():
            return self.name
        return build_extension(Allocation, self.name, self.parameters())


class LocationPart(SystemPart):
    demand: _Demand = None
    supplied_by: str | None = None
    allocation: either(str, AllocationPart) = FIRST_COME

    def build(self) -> Location:  # type: ignore[override]
        return Location(**{name: built(part) for name, part in self})
