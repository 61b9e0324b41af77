"""Guessing what a stock system's words for its movements mean, and which column holds them."""

from collections.abc import Sequence

from invsim.io.cells.numbers import is_stockout, yes_or_no
from invsim.io.cells.spellings import is_date
from invsim.io.columns.roles import free, one
from invsim.io.options import MOVEMENTS, Options, pair_option
from invsim.io.table import Column, Mask, Table, shown
from invsim.io.words import STATED, entries, has_word, listed, meanings, split, squash

_SAMPLE = 200
_STATUSES = ("sold", "cancelled", "draft", "undone")


def _stated(text: str, options: Options) -> str | None:
    own = {squash(str(word)) or word: kind for word, kind in (options.event_names or {}).items()}
    word = squash(text) or text
    return own.get(word) or meanings("movements").get(word)


def _parts(text: str) -> set[str | None]:
    return {meanings("movement_parts").get(word) for word in split(text)}


def kinds_of(texts: Sequence[str], options: Options) -> list[str | None]:
    """Each text's kind of movement, by the whole of it or else by its words; None if unknown."""
    rules = [(set(needed.split()), kind) for needed, kind in entries("movement_rules").items()]

    def guessed(text: str) -> str | None:
        parts = _parts(text)
        return next((kind or None for needed, kind in rules if needed <= parts), None)

    kinds = [_stated(text, options) or guessed(text) for text in texts]
    # A sales order and its shipment would count the same demand twice.
    for place, text in enumerate(texts if kinds.count("demand") > 1 else []):
        if kinds[place] == "demand" and "order" in _parts(text) and not _stated(text, options):
            kinds[place] = None
    return kinds


def kind_column(table: Table, options: Options) -> Column | None:
    """In a table of sales, the column that says what kind of line each is."""
    named = one(table, options, "event", "event")
    if named and (len(named.texts) < 50 or named.role.rank == STATED):
        return named
    for column in [] if options.declines("event") else table.columns:
        if 1 < len(column.texts) < 6 and column.role.name in (None, "other"):
            kinds = {_stated(text, options) for text in column.texts if not text.isdigit()}
            if kinds >= {"demand", "return"} and None not in kinds:
                return column
    return None


def is_way_to_sell(text: str) -> bool:
    """Whether a word such as "Delivery" or "Cash" may say how a customer bought."""
    return bool(text) and set(split(text)) <= listed("statuses", "ways")


def is_known_status(text: str) -> bool:
    return any(has_word(text, listed("statuses", each)) for each in _STATUSES) or is_stockout(text)


def void_rows(column: Column) -> Mask | None:
    """The lines that a column marks as cancelled or never confirmed; None if it marks none."""
    role, texts = column.role.name, [text for text in column.texts if text]
    void: set[str] = set()
    if role == "cancelled":
        void = {text for text in texts if yes_or_no(text) or is_date(text)}
        if not all(text in void or yes_or_no(text) is False for text in texts):
            return None
    elif role == "event":
        void = {text for text in texts if squash(text) in listed("statuses", "cancelled")}
    elif len(texts) <= 30 and (role in ("status", None) or squash(column.name) == "state"):
        # Under an unknown name, the values must show that they are statuses.
        if role != "status" and not (len(texts) > 1 and all(map(is_known_status, texts))):
            return None
        words = listed("statuses", "cancelled") | listed("statuses", "draft")
        void = {text for text in texts if has_word(text, words)}
        void -= {text for text in void if has_word(text, listed("statuses", "partly"))}
        if column.role.exact or role != "status":
            void |= {text for text in texts if squash(text) in listed("statuses", "undone")}
    return column.where(void.__contains__) if void else None


def event_column(table: Table, options: Options) -> Column | None:
    """The column given, or the one whose words name most kinds of movement."""
    if options.named("event"):
        return one(table, options, "event")

    def is_movement(text: str) -> bool:
        return not text.isdigit() and kinds_of([text], options) != [None]

    def merit(column: Column) -> int:
        named = column.role.name == "event"
        if not named and not column.mostly(is_movement):
            return 0
        texts = column.texts[:_SAMPLE]
        found = len(set(kinds_of(texts, options)) - {None})
        # With no name to go by, "Home delivery" and "Customer pickup" must not make a log.
        stated = {_stated(text, options) for text in texts} - {None}
        return found if named or found >= 3 or len(stated) >= 2 else 0

    candidates = [each for each in table.columns if each.role.name in (None, "event", "label")]
    best = max(free(candidates, table, options), key=merit, default=None)
    return best if best and merit(best) else None


def has_movement_words(table: Table, options: Options) -> bool:
    column = event_column(table, options)
    if column is None or options.layout:
        return False
    texts = [text for text in column.texts[:_SAMPLE] if text]  # Headings and totals have none.
    kinds = set(kinds_of(texts, options))
    supplied = bool(kinds & {"order", "delivery"})
    told = bool(options.named("event") or options.event_names)
    # Beside a balance, or orders and receipts, an unknown word must not let all pass for sales.
    balanced = len(texts) > 1 and bool(table.having("on_hand", "opening"))
    doubtful = (balanced and (supplied or None in kinds)) or kinds >= {"order", "delivery", None}
    return told or ("demand" in kinds and supplied) or doubtful


def read_kinds(table: Table, column: Column, options: Options, receipts: set[str]) -> list[str]:
    """The kind of each of the column's texts. Those guessed are noted, those unknown refused.

    `receipts` are the texts whose rows raise the balance by their quantity.
    """
    kinds = dict(zip(column.texts, kinds_of(column.texts, options), strict=True))
    kinds |= {text: "delivery" for text in receipts if kinds[text] is None}
    unknown = [text for text, kind in kinds.items() if kind is None]
    if unknown:
        more = f" (nor {', '.join(map(shown, unknown[1:9]))})" if unknown[1:] else ""
        raise table.error_at(
            column,
            unknown[0],
            f"is not a known kind of movement{more}. Say what it means with "
            f"{pair_option('event_names', shown(unknown[0])[1:-1], 'KIND')}. The kinds are "
            f"{', '.join(MOVEMENTS)}.",
        )
    said = {text: f"{shown(text)} is {kind}" for text, kind in kinds.items()}
    table.understood["movements"] = ", ".join(list(said.values())[:12])
    guesses = [said[text] for text in kinds if not _stated(text, options)]
    detail = f"{', '.join(guesses[:12])}; else --event-names WORD=KIND"
    table.note(len(guesses), "name(s) of movements read by their words or the balance", detail)
    return [str(kind) for kind in kinds.values()]
