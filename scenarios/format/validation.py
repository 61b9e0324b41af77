"""Validate a scenario's tables, and put pydantic's errors in plain words."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from invsim.errors import InputError, suggestion

from . import parts
from .parts import Part
from .schema import Expectation, Precision

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: object) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt field is also a missing one, and the spelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(_explained(problems[0], model, data)) from None


def _explained(problem: ErrorDetails, model: type[BaseModel], data: object) -> str:
    path, node = [], data
    for step in problem["loc"]:  # pydantic adds the chosen kinds to the path
        if isinstance(step, int):
            path.append(f"[{step + 1}]")
            node = node[step] if isinstance(node, list) and step < len(node) else None
        elif isinstance(node, dict) and step in node:
            path.append(f".{step}")
            node = node[step]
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
        own = f' Write one of your own as name = "{wrong}".' if "own" in known else ""
        return f"{where} cannot be {wrong!r}. {suggestion(wrong, known)}{own}"
    if kind == "value_error":
        return f"{where}: {context['error']}."
    need = problem["msg"].replace("Input should", "should")
    need = "should be a table" if kind in ("model_type", "model_attributes_type") else need
    return f"{where} {need}, not {value!r}."


def _siblings(location: tuple[int | str, ...], model: type[BaseModel]) -> list[str]:
    """The fields of the table in which an unknown one was found."""
    if "phases" in location[:-1] and isinstance(location[-2], int):
        return list(parts.PhasePart.model_fields)
    tables: dict[str, type[BaseModel]] = {
        "expect": Expectation,
        "precision": Precision,
        "costs": parts.CostsPart,
        "supplier": parts.SupplierPart,
        "shortage": parts.CustomersPart,
        "outages": parts.OutagesPart,
        "lead_time": parts.LeadTimePart,
        "initial_stock": parts.SnapshotPart,
        "open_orders": parts.OpenOrderPart,
    }
    for part in Part.__subclasses__():
        kind = part.model_fields.get("kind")
        tables |= dict.fromkeys(getattr(kind and kind.annotation, "__args__", ()), part)
    owners = [tables[step] for step in location[:-1] if isinstance(step, str) and step in tables]
    return list([model, *owners][-1].model_fields)
