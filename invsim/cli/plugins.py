"""Policies on the command line: plug-in files, and `name(parameter=value)`."""

import re
import tomllib
from pathlib import Path

from invsim.errors import InputError, PolicyError, warn
from invsim.policies import Policy, get_policy, load_plugin


def load_plugins(files: list[Path] | None) -> None:
    for file in files or ():
        try:
            load_plugin(file)
        except PolicyError as error:  # one broken file must not take down the rest
            warn(str(error))


def parse_policy(text: str) -> tuple[type[Policy], dict[str, object]]:
    match = re.fullmatch(r"\s*([^()]+?)\s*(?:\((.*)\))?\s*", text)
    try:
        if match:
            return get_policy(match[1]), tomllib.loads(f"given = {{{match[2] or ''}}}")["given"]
    except tomllib.TOMLDecodeError:
        pass
    raise InputError(
        f'Cannot read the policy {text!r}. Write it like "base_stock(order_up_to=20)".'
    )
