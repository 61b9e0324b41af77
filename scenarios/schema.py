"""The scenario file's format, and its validation errors in plain words."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError, model_validator

from invsim.engines.batch import MAX_REPLICATIONS
from invsim.errors import InputError, suggestion
from invsim.model.measures import MEASURES
from invsim.scenarios import parts
from invsim.scenarios.parts import Number, Part, SystemPart, Whole

FORMAT_VERSION = 1
Model = TypeVar("Model", bound=BaseModel)
MeasureName = Literal[MEASURES]  # type: ignore[valid-type]
Replications = Annotated[Whole, Field(ge=1, le=MAX_REPLICATIONS)]


class Expectation(Part):
    """A claim about every case of a variant, or of all variants.

    `below` and `above` name another variant; `near` goes with `within`.
    """

    measure: MeasureName
    variant: str | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    near: Number | None = None
    within: Annotated[Number, Field(ge=0)] | None = None
    below: str | None = None
    above: str | None = None

    @model_validator(mode="after")
    def _one_claim(self) -> Self:
        given = set(self.model_dump(exclude={"measure", "variant"}, exclude_none=True))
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
    """An invsim scenario: a system, with optional variants, a grid and expectations."""

    format_version: Literal[1]
    description: str = ""
    periods: Annotated[Whole, Field(ge=1)] | None = None
    warmup: Annotated[Whole, Field(ge=0)] = 0
    replications: Replications = 10
    seed: Annotated[Whole, Field(ge=0)] = 0
    confidence: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    engine: Literal["auto", "simpy", "compiled"] = "auto"
    system: dict[str, Any]
    variants: dict[str, dict[str, Any]] = {}
    grid: dict[str, Any] = {}
    constraints: list[str] = []
    expect: list[Expectation] = []
    precision: Precision | None = None


def json_schema() -> dict[str, Any]:
    """The JSON Schema of scenario files, for editors.

    Examples
    --------
    >>> "variants" in json_schema()["properties"]
    True
    """
    schema, system = ScenarioFile.model_json_schema(), SystemPart.model_json_schema()
    schema["$defs"] |= system.pop("$defs")
    # Variants and the grid may supply any field that the base leaves out.
    for part in (system, *(v for k, v in schema["$defs"].items() if k.endswith("Part"))):
        part.pop("required", None)
    schema["properties"]["system"] = system
    schema["properties"]["variants"]["additionalProperties"] = system
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_any_of(schema)}


def _any_of(node: Any) -> Any:
    """Without their required fields, a table can fit several kinds."""
    if isinstance(node, list):
        return [_any_of(child) for child in node]
    if not isinstance(node, dict):
        return node
    return {
        k.replace("oneOf", "anyOf"): _any_of(v) for k, v in node.items() if k != "discriminator"
    }


def validated(model: type[Model], data: Any) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt field is also a missing one, and the spelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(_explained(problems[0], model, data)) from None


def _explained(problem: Any, model: type[BaseModel], data: Any) -> str:
    path, node = [], data
    for step in problem["loc"]:  # pydantic adds the chosen kinds to the path
        if isinstance(step, int) or (isinstance(node, dict) and step in node):
            path.append(f"[{step + 1}]" if isinstance(step, int) else f".{step}")
            node = node[step] if not isinstance(step, int) or step < len(node) else None
    where, last = "".join(path).lstrip("."), str(problem["loc"][-1]) if problem["loc"] else ""
    kind, value, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        return f"Unknown field {where}. {suggestion(last, _siblings(problem['loc'], model))}"
    if kind in ("missing", "union_tag_not_found"):
        name = last if kind == "missing" else "kind"
        return f"The field {where + '.' if where else ''}{name} is missing. Add it."
    if kind in ("union_tag_invalid", "literal_error"):
        choices = context.get("expected_tags") or context["expected"].replace(" or ", ", ")
        wrong = str(context.get("tag", value))
        known = [choice.strip("'") for choice in choices.split(", ")]
        return f"{where} cannot be {wrong!r}. {suggestion(wrong, known)}"
    if kind == "value_error":
        return f"{where}: {context['error']}."
    need = problem["msg"].replace("Input should", "should")
    need = "should be a table" if kind in ("model_type", "model_attributes_type") else need
    return f"{where} {need}, not {value!r}."


def _siblings(location: tuple[Any, ...], model: type[BaseModel]) -> list[str]:
    """The fields of the table in which an unknown one was found."""
    tables: dict[str, type[BaseModel]] = {
        "expect": Expectation,
        "precision": Precision,
        "costs": parts.CostsPart,
        "supplier": parts.SupplierPart,
        "shortage": parts.CustomersPart,
        "outages": parts.OutagesPart,
        "lead_time": parts.LeadTimePart,
    }
    for part in Part.__subclasses__():
        kind = part.model_fields.get("kind")
        tables |= dict.fromkeys(getattr(kind and kind.annotation, "__args__", ()), part)
    owner = next((tables[step] for step in reversed(location[:-1]) if step in tables), model)
    return list(
        (
            parts.PhasePart if isinstance(location[-2:][0], int) and "phases" in location else owner
        ).model_fields
    )
