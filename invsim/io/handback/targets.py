"""The stock systems that a plan can be written for. Each file in `systems` describes one."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from invsim.errors import InputError
from invsim.model.supply import OrderRule


@dataclass(frozen=True)
class Target:
    """One version of a system: how it orders, and the file that it imports.

    `only_below` says that stock at its level is no reason to order. `columns` maps each header to
    what it holds, and `constants` to a text. `location` is the default, if there is one. `how`
    tells the user how to import, and `for_packs` what to do where the file cannot state a pack.
    """

    title: str
    order_rule: OrderRule
    only_below: bool
    columns: Mapping[str, str]
    constants: Mapping[str, str]
    how: str
    location: str | None = None
    for_packs: str = ""


def targets() -> dict[str, Target]:
    found = {}
    for path in sorted(Path(__file__).with_name("systems").glob("*.toml")):
        common = tomllib.loads(path.read_text("utf-8"))
        for name, own in common.pop("versions").items():
            columns = common["columns"] | own.get("columns", {})
            found[name] = Target(**(common | own | {"columns": columns}))
    return found


def target_named(name: object) -> Target:
    known = targets()
    if not isinstance(name, str) or name.lower() not in known:
        choices = ", ".join(f"{key} ({target.title})" for key, target in known.items())
        raise InputError(f"The system must be one of {choices}, not {name!r}.")
    return known[name.lower()]
