"""The parts that a file names and a plug-in defines. The file itself never loads code."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from invsim.model.demand_process import DemandProcess
from invsim.model.extensions import build_extension
from invsim.model.own_measures import Measure
from invsim.model.processes import Process

# mypy: disable-error-code="type-abstract"


class Named(BaseModel):
    """A registered `name`, with its parameters beside it."""

    model_config = ConfigDict(extra="allow", frozen=True)
    name: str

    def parameters(self) -> dict[str, object]:
        given = self.model_extra or {}
        return {k: tuple(v) if isinstance(v, list) else v for k, v in given.items()}


class OwnDemandPart(Named):
    kind: Literal["own"]

    def build(self) -> DemandProcess:
        return build_extension(DemandProcess, self.name, self.parameters())


class ProcessPart(Named):
    def build(self) -> Process:
        return build_extension(Process, self.name, self.parameters())


class MeasurePart(Named):
    def build(self) -> Measure:
        return build_extension(Measure, self.name, self.parameters())


def own_if_named(demand: object) -> object:
    """A demand with a name needs no kind."""
    return {"kind": "own"} | demand if isinstance(demand, dict) and "name" in demand else demand
