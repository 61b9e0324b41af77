"""`invsim policies`."""

import inspect
from typing import Annotated

import pandas as pd
from typer import Exit, Option

from invsim.cli import options
from invsim.cli.options import Format
from invsim.cli.output import note, show
from invsim.cli.plugins import load_plugins, parse_policy
from invsim.policies.registry import aliases_of, name_of, registered


def policies(
    check: Annotated[
        str | None, Option(metavar="NAME", help="Test this policy on generated systems.")
    ] = None,
    plugins: options.Plugins = None,
    format: options.FormatOption = Format.table,
) -> None:
    """List the registered policies, or check one against the contract.

    Example: invsim policies --plugin my_rule.py --check my_rule
    """
    load_plugins(plugins)
    if check is None:
        rows = [
            {
                "name": name,
                "aliases": ", ".join(aliases_of(name)),
                "parameters": ", ".join(inspect.signature(kind).parameters),
                "description": _description(kind),
            }
            for name, kind in sorted(registered().items())
        ]
        show(pd.DataFrame(rows), format, max_rows=len(rows))
        return
    from invsim.testing import check_policy

    kind, parameters = parse_policy(check)
    try:
        check_policy(kind, parameters)
        failure = ""
    except AssertionError as error:
        failure = str(error)
    row = {"policy": name_of(kind), "verdict": "fail" if failure else "pass", "failure": failure}
    show(pd.DataFrame([row]), format, columns=["policy", "verdict"])
    if failure:
        note(failure)
        raise Exit(1)


def _description(kind: type) -> str:
    """The first line of its docstring, unless that is the signature that a dataclass fills in."""
    first = (kind.__doc__ or "").strip().partition("\n")[0]
    return "" if first.startswith(f"{kind.__name__}(") else first
