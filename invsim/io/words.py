"""Looking up the synonyms in words.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Set as AbstractSet
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

PARTIAL = 10_000
"""The rank of a name that only contains one of a role's words."""

STATED = -1
"""The rank of a role that is known, and not guessed from a name."""

DEMAND = ("requested", "quantity", "ordered", "sales")
"""The roles of columns that may hold demand, best first."""

_LETTERS = str.maketrans(
    {"ł": "l", "ø": "o", "æ": "ae", "#": " no ", "$": " usd ", "€": " eur ", "£": " gbp "}
)


class Role(NamedTuple):
    """What a column's name suggests; a lower rank is a better match."""

    name: str | None
    rank: int = PARTIAL

    @property
    def exact(self) -> bool:
        return self.rank < PARTIAL


@cache
def _data() -> dict[str, Any]:  # as tomllib gives it
    return tomllib.loads(files("invsim.io").joinpath("words.toml").read_text(encoding="utf-8"))


def fold(text: str) -> str:
    """Text without case or accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    kept = (letter for letter in letters if unicodedata.category(letter)[0] != "M")
    return "".join(kept).replace("ı", "i").replace("đ", "d")


def split(text: str) -> list[str]:
    """The words of a name, in snake case, camel case or prose."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W_]+", fold(spaced).translate(_LETTERS))


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    return "".join(split(text))


@cache
def listed(section: str, key: str) -> frozenset[str]:
    return frozenset(fold(_data()[section][key]).split())


def entries(section: str) -> dict[str, str]:
    return dict(_data()[section])


@cache
def meanings(section: str) -> dict[str, str]:
    """For each word of a section, the key that it stands under."""
    return {word: key for key, words in _data()[section].items() for word in fold(words).split()}


@cache
def _names() -> dict[str, Role]:
    affixes = _data()["affixes"]
    whole: dict[str, Role] = {}
    built: dict[str, Role] = {}
    for role, entry in _data()["columns"].items():
        for rank, name in enumerate(entry.get("names", "").split()):
            whole.setdefault(squash(name), Role(role, rank))
        for rank, stem in enumerate(fold(entry.get("stems", "")).split(), start=200):
            # A code is a better key than a bare "product", and that a better one than a name.
            built.setdefault(stem, Role(role, rank if stem == "sku" else rank + 200))
            for kind, worse in (("code", 0), ("label", 400)):
                for affix in fold(affixes[kind]).split():
                    for name in (stem + affix, affix + stem, f"{affix}de{stem}"):
                        built.setdefault(name, Role(role, rank + worse))
    return built | whole


@cache
def _role_words() -> dict[str, set[str]]:
    columns = _data()["columns"].items()
    words = {role: set(fold(each.get("words", "")).split()) for role, each in columns}
    return words | {"other": words["other"] | listed("cells", "money")}


def has_word(text: str, words: AbstractSet[str]) -> bool:
    """Whether a text holds one of the words. East Asian scripts put no space between theirs."""
    parts = split(text)
    if not words.isdisjoint(parts):
        return True
    unspaced = [part for part in parts if max(part) >= "\u0e00"]
    return any(word in part for part in unspaced for word in words if not word.isascii())


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    """The role that a column's name suggests. A remark in brackets or a time unit is ignored."""
    if squash(name) in _names():
        return _names()[squash(name)]
    words = split(re.sub(r"[(\[].*[)\]]", "", name))
    bare = _names().get("".join(words))
    if bare and bare.name != "sales":
        return bare
    if bare:  # The remark tells "Sales (units)" from "Sales (EUR)".
        words = split(name)
    core = [word for word in words if word not in listed("affixes", "qualifier")]
    setting = _names().get("".join(core), Role(None)).name
    if setting in ("reorder_point", "order_up_to", "target"):
        return Role(setting, PARTIAL - 1)
    if any(_names().get("".join(core[:end]), Role(None)).name == "lead_time" for end in (1, 2, 3)):
        derived = listed("affixes", "derived").intersection(core)
        return Role("other") if derived else Role("lead_time", PARTIAL - 1)
    text = " ".join(words)
    role = next((role for role, own in _role_words().items() if has_word(text, own)), None)
    if role in ("site", "sku") and words[-1] == "sku":  # "Variant SKU" is no less a SKU.
        return Role("sku", _names()["sku"].rank + 1)
    return Role("group" if role == "sku" and has_word(text, listed("cells", "range")) else role)


def matches(text: str, pattern: str) -> bool:
    """Whether a text is the one that a user typed, in any case, with ``*`` for any letters."""
    return fnmatchcase(fold(text), re.sub(r"[\[?]", r"[\g<0>]", fold(pattern)))


def is_code_name(name: str) -> bool:
    """Whether a column is named like "member number", and so counts nothing."""
    words = split(name)
    return len(words) > 1 and words[-1] in listed("affixes", "code")


def is_other_figure(text: str) -> bool:
    """Whether a label names a figure that reports show beside sales, such as the forecast."""
    return not listed("cells", "not_demand").isdisjoint(split(text))


def is_unknown(text: str) -> bool:
    """Whether a cell says that its value is not known: N/A, null, ?, #DIV/0! and the like."""
    if text in ("?", ".", "..", "...", "\\N") or re.fullmatch(r"#[A-Z/0]+[!?]?", text):
        return True
    return len(text) < 10 and squash(text) in listed("cells", "unknown")
