"""Find and read a scenario, and resolve the files that it names."""

import json
import re
import tomllib
from collections import Counter
from importlib import resources
from importlib.resources.abc import Traversable
from os import PathLike
from pathlib import Path

import pandas as pd

from invsim.errors import InputError, suggestion, warn
from invsim.io.opening.text import read_text
from invsim.io.sales import read_sales

from .parts import Table
from .schema import FORMAT_VERSION, ScenarioFile
from .validation import validated

# Values that are one of our own words, and so may be typed in any case.
_WORD_FIELDS = ("kind", "measure", "engine", "shortage")


def _library() -> dict[str, Traversable]:
    files = (resources.files("invsim.scenarios") / "library").iterdir()
    return {f.name.removesuffix(".toml"): f for f in sorted(files, key=lambda f: f.name)}


def bundled() -> pd.DataFrame:
    """The names and descriptions of the scenarios that come with invsim.

    Examples
    --------
    >>> "paper_grid" in bundled()["name"].tolist()
    True
    """
    rows = [(name, tomllib.loads(scenario_text(name))["description"]) for name in _library()]
    return pd.DataFrame(rows, columns=["name", "description"])


def scenario_text(source: str | PathLike[str]) -> str:
    """The text of a scenario file, or of the bundled scenario of that name."""
    library = _library()
    if not Path(source).is_file() and str(source) in library:
        return library[str(source)].read_text("utf-8")
    if not Path(source).exists() and re.fullmatch(r"[\w-]+", str(source)):
        raise InputError(
            f"There is no scenario {str(source)!r}. {suggestion(str(source), library)}"
        )
    return read_text(source)


def load_scenario(source: str | PathLike[str], **overrides: object) -> ScenarioFile:
    """A scenario with its sales files read in, so that it stands alone."""
    # Text copied from a web page has no-break spaces, which TOML does not take for spaces.
    text = re.sub(r"(?m)(^|(?<==))\s+|\s+(?==)", _plain_spaces, scenario_text(source))
    is_json = text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
        data = _tidied(data) | {name: v for name, v in overrides.items() if v is not None}
        version = data.get("format_version")
        if type(version) is not int:
            raise InputError(f"Start the file with the line: format_version = {FORMAT_VERSION}")
        if version > FORMAT_VERSION:
            raise InputError(f"Its format version, {version}, is newer than this invsim. Upgrade.")
        scenario = validated(ScenarioFile, _with_histories(data, Path(source).parent))
        if "system" not in data and scenario.network is None:
            raise InputError("The field system is missing. Add it, or the locations of a network.")
        if scenario.system and scenario.network is not None:
            raise InputError("The file has both a system and a network. Keep one.")
        for claim in scenario.expect:
            for name in {claim.variant, claim.below, claim.above} - {None, *scenario.variants}:
                hint = suggestion(str(name), scenario.variants) if scenario.variants else "Add it."
                raise InputError(f"expect names the unknown variant {name!r}. {hint}")
        if scenario.precision and scenario.replications > scenario.precision.max_replications:
            warn("precision has no effect, as replications is above its max_replications.")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ValueError, RecursionError) as error:
        form = "JSON" if is_json else "TOML"
        raise InputError(f"{source} is not valid {form}: {error}. Correct that line.") from None
    return scenario


def _once_each(pairs: list[tuple[str, object]]) -> Table:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise InputError(f"The field {name} is given twice. Keep one.")
    return dict(pairs)


def _plain_spaces(spaces: re.Match[str]) -> str:
    return spaces[0].replace("\xa0", " ")


def usual_word(text: str) -> str:
    """Case and spacing do not matter, except in one-letter names such as s and S."""
    word = re.sub(r"[\s-]+", "_", text.strip())
    return word if len(word) == 1 and word != "R" else word.lower()


def _tidied(node: Table, names_are_users: bool = False) -> Table:
    """The table with our own words in their usual spelling, and dotted keys as inner tables."""
    table: Table = {}
    for key, value in node.items():
        *outer, name = [key.strip()] if names_are_users else map(usual_word, key.split("."))
        inner: object = table
        for step in outer:  # a quoted "policy.cap" means the same as an unquoted one
            inner = inner.setdefault(step, {}) if isinstance(inner, dict) else None
        value = _tidied_value(value, name == "variants" and not names_are_users)
        if isinstance(inner, dict) and name not in inner:
            inner[name] = (
                usual_word(value) if name in _WORD_FIELDS and isinstance(value, str) else value
            )
        elif isinstance(inner, dict) and _separate_tables(inner[name], value):
            inner[name] |= value
        else:
            raise InputError(f"The field {key} is given twice. Keep one.")
    return table


def _separate_tables(one: object, other: object) -> bool:
    return isinstance(one, dict) and isinstance(other, dict) and one.keys().isdisjoint(other)


def _tidied_value(node: object, names_are_users: bool = False) -> object:
    if isinstance(node, list):
        return [_tidied_value(child) for child in node]
    if isinstance(node, dict):
        return _tidied(node, names_are_users)
    return node.strip() if isinstance(node, str) else node


def _with_histories(node: object, folder: Path) -> object:
    if isinstance(node, list):
        return [_with_histories(child, folder) for child in node]
    if not isinstance(node, dict):
        return node
    if node.get("kind") == "replay" and "quantities" in node and node.keys() & {"file", "sku"}:
        unused = "quantities" if "file" in node else "sku"
        warn(f"A replay takes quantities, or else a file and its sku; {unused} has no effect.")
        node = {key: value for key, value in node.items() if key != unused}
    if node.get("kind") != "replay" or not isinstance(node.get("file"), str):
        return {key: _with_histories(value, folder) for key, value in node.items()}
    history = read_sales(folder / node["file"].replace("\\", "/"))
    skus = list(history.quantities.index)
    if "sku" not in node and len(skus) > 1:
        raise InputError(
            f'{node["file"]} has {len(skus):,} SKUs. Add one, as in sku = "{skus[0]}".'
        )
    if history.changes:
        warn(history.describe())
    rest = {key: value for key, value in node.items() if key not in ("file", "sku")}
    return rest | {"quantities": history.demand(str(node.get("sku", skus[0]))).tolist()}
