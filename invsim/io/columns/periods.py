"""Which columns are periods."""

from invsim.io.cells.numbers import is_numeric, yes_or_no
from invsim.io.cells.spellings import Spelling, spell
from invsim.io.columns.roles import free
from invsim.io.doubts import Rival, doubt
from invsim.io.options import Options
from invsim.io.table import Column, Table, shown
from invsim.io.words import DEMAND, role_of, squash


def _family(found: Spelling) -> tuple[str, str]:
    """Headers of one family are periods of one series of columns."""
    if found.kind == "number" and found.numbers[0] < 20_000:
        return found.unit or "number", found.label
    return "quarter" if found.unit == "quarter" else "date", found.label


def period_columns(table: Table, options: Options) -> list[Column]:
    if ends := options.named("periods"):
        return _stated_periods(table, ends)
    families: dict[tuple[str, str], list[Column]] = {}
    for column in free(table.columns, table, options):
        if (found := spell(column.name)) and found.label != "column":
            families.setdefault(_family(found), []).append(column)
    for column in table.columns:  # Keep a period whose column is empty.
        if not any(column.texts) and (found := spell(column.name)) and _family(found) in families:
            families[_family(found)].append(column)
    for columns in families.values():  # In V1, V2, V3 the first may hold the codes.
        if columns[0] is table.columns[0] and len(columns) > 1 and not is_numeric(columns[0]):
            del columns[0]
    # Address lines 1 to 3 are numbered too, but hold no figures.
    families = {key: own for key, own in families.items() if not key[1] or _hold_figures(own)}
    wanted = [squash(name) for name in options.named("quantity")]

    def merit(family: tuple[str, str]) -> tuple[bool, ...]:
        kind, label = family
        several, role = len(families[family]) > 1, role_of(label).name
        plain = kind != "number" and not label
        return squash(label) in wanted, several, role in DEMAND[:2], plain, role in DEMAND

    ranked = sorted(families, key=lambda each: (merit(each), len(families[each])), reverse=True)
    rivals = [each for each in ranked if merit(each) == merit(ranked[0]) and each[0] == "date"]
    if len(rivals) > 1 and len(families[rivals[0]]) > 1:
        raise doubt(
            table.name,
            f"the periods have several kinds of column: {', '.join(label for _, label in rivals)}.",
            *(Rival(f"those of {label}", {"columns": {"quantity": label}}) for _, label in rivals),
        )
    chosen = set(families[ranked[0]] if ranked else [])
    return [column for column in table.columns if column in chosen]


def _hold_figures(columns: list[Column]) -> bool:
    filled = [each for each in columns if any(each.texts)][:5]
    flags = [each for each in filled if each.mostly(lambda text: yes_or_no(text) is not None)]
    return 2 * len({*flags, *filter(is_numeric, filled)}) > len(filled)


def _stated_periods(table: Table, ends: list[str]) -> list[Column]:
    """The columns from the first that the user named to the last."""
    first, last = sorted(table.columns.index(table.find(ends[end])) for end in (0, -1))
    return table.columns[first : last + 1]


def span_rival(table: Table, periods: list[Column]) -> Rival:
    ends = [periods[0], periods[-1]]
    names = [
        each.name if table.get(each.name) is each else table.columns.index(each) + 1
        for each in ends
    ]
    reading = f"{len(periods):,} periods, {shown(ends[0].name)} to {shown(ends[1].name)}"
    return Rival(reading, {"columns": {"periods": names}})
