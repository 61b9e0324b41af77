"""Finding the wanted table in a source, and what a saved reading or a known system says of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from invsim.errors import InputError
from invsim.io.doubts import Rival, doubt
from invsim.io.joining import follow_on, joined
from invsim.io.opening.headers import total_rows
from invsim.io.opening.sources import Part, Source, listed_sources, parts_of
from invsim.io.options import Options, typed
from invsim.io.readings import Kind, recognise, saved_readings
from invsim.io.table import Table, shown
from invsim.io.words import is_other_figure, listed, split

Check = Callable[[Table, Options], object]
"""Raises an InputError for a table that is not of the wanted kind."""


def open_table(
    source: Source | Sequence[Source], options: Options, kind: Kind, check: Check
) -> tuple[Table, Options]:
    """The table in one or more sources, and the options completed for it."""
    sources, refusal = listed_sources(source), None
    sources += listed_sources(options.more) if options.more else []
    for saved in saved_readings(options, kind):
        completed = options.over(saved.options)
        try:
            table = _open(sources, completed, kind, check)
            saved.check(table)
        except InputError as error:
            refusal = refusal or error
            continue
        table.understood["reading"] = saved.name
        return recognise(table, completed, kind)
    # A history may have several driver files, and a reading for only some of them.
    if refusal and kind != "drivers":
        raise refusal
    return recognise(_open(sources, options, kind, check), options, kind)


def _open(sources: list[Source], options: Options, kind: Kind, check: Check) -> Table:
    found = [pair for each in sources for pair in _chosen(each, options, kind, check)]
    filled = [pair for pair in found if len(pair[1].rows)]
    if not filled and kind != "open-orders":
        below = " below its header" * ("header" in found[0][1].understood)
        raise InputError(f"{found[0][1].name} holds no rows of data{below}.")
    titles, tables = map(list, zip(*(filled or found[:1]), strict=True))
    table = joined(tables, titles, options)
    if kind in ("drivers", "forecasts"):  # The other readers look for totals beside their keys.
        return table.drop(total_rows(table.columns[:1]), "total row(s) dropped")
    return table


def _chosen(source: Source, options: Options, kind: Kind, check: Check) -> list[tuple[str, Table]]:
    """Of several sheets or members: those that can be read, are named so, or follow on."""
    parts = parts_of(source, options)
    if not parts:
        raise InputError(f"{source} holds no rows of data.")
    if len(parts) == 1:
        return [(parts[0].title, parts[0].open())]
    opened, usable = _tried(parts, options, kind, check)
    if options.sheet is not None:
        chosen = [title for title in opened if title in usable or _like(title, usable, opened)]
    else:
        named = [title for title in usable if listed("sheets", kind) & set(split(title))]
        chosen = named if len(named) == 1 else usable
        rest = [title for title in chosen if kind != "sales" or not is_other_figure(title)]
        like = [title for title in opened if title in rest or _like(title, rest, opened)]
        if len(like) > 1 and follow_on([opened[title] for title in like], like, options):
            chosen = like
        elif len(chosen) > 1:
            raise doubt(
                str(source),
                f"the {kind} could be in several sheets or files: {', '.join(map(shown, chosen))} "
                f"(each is read with an option such as {typed({'sheet': chosen[0]})}).",
                *(Rival(f"only {shown(title)}", {"sheet": title}) for title in chosen[:6]),
                Rival("all of them together", {"sheet": "*"}),
            )
    # If none is usable, read the largest, so that the user gets its specific error.
    sizes = {title: len(each.rows) * len(each.columns) for title, each in opened.items()}
    largest = max(sizes, key=sizes.__getitem__)
    like = [title for title in opened if _like(title, [largest], opened)]
    if not chosen and follow_on([opened[title] for title in like], like, options):
        chosen = like
    chosen = chosen or [largest]
    others = [shown(part.title) for part in parts if part.title not in chosen]
    opened[chosen[0]].note(len(others), "other sheet(s) not read", ", ".join(others))
    return [(title, opened[title]) for title in chosen]


def _like(title: str, others: list[str], opened: dict[str, Table]) -> bool:
    """Whether a table has the header of one of the others, and is no forecast or budget."""
    headers = [[column.name for column in opened[each].columns] for each in (title, *others)]
    return headers[0] in headers[1:] and not is_other_figure(title)


def _tried(
    parts: list[Part], options: Options, kind: Kind, check: Check
) -> tuple[dict[str, Table], list[str]]:
    opened: dict[str, Table] = {}
    usable, errors = [], []
    for part in parts:
        title = part.title + f" ({len(opened) + 1})" * (part.title in opened)
        try:
            opened[title] = table = part.open()
            scratch = replace(table, understood={}, changes=[], used_names=set(), settled={})
            if len(table.rows):
                check(*recognise(scratch, options, kind))
                usable.append(title)
        except InputError as error:
            errors.append(error)
    if not opened:
        raise errors[0]
    return opened, usable
