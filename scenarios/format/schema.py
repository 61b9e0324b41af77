"""The scenario file's format."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from invsim.engines.batch import MAX_REPLICATIONS
from invsim.model.measures import MEASURES

from .named import MeasurePart
from .network_parts import LocationPart
from .parts import Number, Part, SystemPart, Table, Whole

FORMAT_VERSION = 2
MeasureName = Annotated[str, Field(examples=list(MEASURES))]
Replications = Annotated[Whole, Field(ge=1, le=MAX_REPLICATIONS)]


class Expectation(Part):
    """A claim about every case of a variant, or of all variants.

    `below` and `above` name another variant; `near` goes with `within`. In a network, the claim
    is about the total, or about one `location`.
    """

    measure: MeasureName
    variant: str | None = None
    location: str | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    near: Number | None = None
    within: Annotated[Number, Field(ge=0)] | None = None
    below: str | None = None
    above: str | None = None

    @model_validator(mode="after")
    def _one_claim(self) -> Self:
        given = set(self.model_dump(exclude={"measure", "variant", "location"}, exclude_none=True))
        claims = [{"at_least"}, {"at_most"}, {"at_least", "at_most"}, {"near", "within"}]
        if given not in claims and not (given in ({"below"}, {"above"}) and self.variant):
            raise ValueError(
                "give at_least or at_most, near with within, or variant with below or above"
            )
        return self


class Precision(Part):
    """Go on replicating until the interval of `measure` is at most this wide on each side."""

    measure: MeasureName
    half_width: Annotated[Number, Field(gt=0)]
    max_replications: Replications = 1000


class ScenarioFile(Part):
    """An invsim scenario: a system or network, with optional variants, a grid and expectations."""

    format_version: Literal[1, 2]
    description: str = ""
    periods: Annotated[Whole, Field(ge=1)] | None = None
    warmup: Annotated[Whole, Field(ge=0)] = 0
    replications: Replications = 10
    seed: Annotated[Whole, Field(ge=0)] = 0
    confidence: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    engine: Literal["auto", "simpy", "compiled"] = "auto"
    system: Table = {}
    network: dict[str, Table] | None = None
    variants: dict[str, Table] = {}
    grid: Table = {}
    constraints: list[str] = []
    expect: list[Expectation] = []
    precision: Precision | None = None
    measures: list[MeasurePart] | None = None

    def named_measures(self) -> list[str]:
        """The measures that its expectations and its precision speak of."""
        return [each.measure for each in (*self.expect, self.precision) if each]


def json_schema() -> dict[str, Any]:
    """The JSON Schema of scenario files, for editors.

    Examples
    --------
    >>> "variants" in json_schema()["properties"]
    True
    """
    schema, system = ScenarioFile.model_json_schema(), SystemPart.model_json_schema()
    location = LocationPart.model_json_schema()
    schema["$defs"] |= system.pop("$defs") | location.pop("$defs")
    # Variants and the grid may supply any field that the base leaves out.
    for part in (system, location, *(v for k, v in schema["$defs"].items() if k.endswith("Part"))):
        part.pop("required", None)
    schema["properties"]["system"] = system
    network = {"type": "object", "additionalProperties": location}
    schema["properties"]["network"] = network
    schema["properties"]["variants"]["additionalProperties"] = {"anyOf": [system, network]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_any_of(schema)}


def _any_of(table: Table) -> Table:
    """Without their required fields, a table can fit several kinds."""

    def relaxed(node: object) -> object:
        if isinstance(node, list):
            return [relaxed(child) for child in node]
        return _any_of(node) if isinstance(node, dict) else node

    return {
        k.replace("oneOf", "anyOf"): relaxed(v) for k, v in table.items() if k != "discriminator"
    }
