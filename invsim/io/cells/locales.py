"""Names of months and weekdays, and the marks in numbers, from babel's Unicode locale data."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache

from babel import localedata

from invsim.io.words import fold, listed

# A group is loaded only when a word needs it. Of two languages that differ, the first wins.
_WESTERN = "en de de_AT fr es es_PE it pt nl pl sv da no"
_LATIN = "tr cs sk hu ro fi hr sl lt lv et ca id ms sw fil sq az uz is af sr_Latn"
_OTHER = "ru uk bg sr be kk el ar ar_SY ar_MA he fa ur hi bn mr ta te th zh ja ko ka hy"
_WORD = re.compile(r"[^\W_]+")


def _names(language: str, field: str) -> Iterator[tuple[str, int]]:
    """A language's one-word names of the "months" or "days", full and abbreviated."""
    for widths in localedata.load(language, merge_inherited=False).get(field, {}).values():
        for names in (widths.get(width, {}) for width in ("wide", "abbreviated")):
            for number, name in names.items():
                words = set(_WORD.findall(fold(name))) - listed("cells", "date_filler")
                if len(words) == 1 and (word := words.pop()).isalpha():
                    yield word, number


@cache
def _months(languages: str) -> dict[str, int]:
    """Month numbers by name, and in the West by every abbreviation that fits only one month."""
    names = dict(reversed([pair for each in languages.split() for pair in _names(each, "months")]))
    found: dict[str, set[int]] = {}
    for name, month in names.items() if languages == _WESTERN else ():
        for length in range(3, len(name)):
            found.setdefault(name[:length], set()).add(month)
    return {name: min(months) for name, months in found.items() if len(months) == 1} | names


@cache
def _weekdays(languages: str) -> set[str]:
    return {name for language in languages.split() for name, _ in _names(language, "days")}


def _groups(word: str) -> tuple[str, ...]:
    return (_WESTERN, _LATIN) if word.isascii() else (_OTHER,)


def month_named(word: str) -> int | None:
    """The month that a folded word names, in any language."""
    if len(word) < 2 + word.isascii():
        return None
    word = word.replace("ae", "a")  # Maerz
    return next(filter(None, (_months(group).get(word) for group in _groups(word))), None)


def is_weekday(word: str) -> bool:
    return any(word in _weekdays(group) for group in _groups(word))


def in_one_language(texts: list[str]) -> list[str]:
    """Dates with their months in English, where one language reads them all in another way.

    Listopad is November in Polish and October in Croatian; only the other names tell which.
    """
    words = {word for text in texts for word in re.findall(r"[^\W\d_]{3,}", fold(text))}
    named = {word: month for word in words if (month := month_named(word))}
    if not named or named.keys() <= _months(_WESTERN).keys() or not "".join(named).isascii():
        return texts
    own = next(
        (each for each in map(_months, _LATIN.split()) if named.keys() <= each.keys()), named
    )
    english = {month: name for name, month in _names("en", "months")}
    other = {word: english[own[word]] for word in named if own[word] != named[word]}
    return list(_replaced(texts, other)) if other else texts


def _replaced(texts: Iterable[str], words: dict[str, str]) -> Iterator[str]:
    for text in texts:
        yield re.sub(r"[^\W\d_]+", lambda match: words.get(match[0], match[0]), fold(text))


@cache
def _marks() -> dict[int, str]:
    systems = localedata.load("root")["number_symbols"]
    marks = {"decimal": ".", "group": ","}
    own = {systems[name][key]: mark for name in ("arab", "arabext") for key, mark in marks.items()}
    return str.maketrans(own | dict.fromkeys("\u200e\u200f\u061c", ""))


def western_digits(text: str) -> str:
    """A text with the digits and marks of any script as 0 to 9, full stop and comma."""
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKC", text).translate(_marks())
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in letters)
