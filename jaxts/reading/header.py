"""Choosing the columns' names among the rows above the data."""

import re
from collections.abc import Sequence

from jaxts.reading.body import Row, filled_right, first_cell
from jaxts.reading.cell_kinds import Kind, kind_of
from jaxts.reading.vocabulary import CODE_NAME, TIME_NAMES, is_note, spelling

_UNIT = re.compile(r"[(\[].*[)\]]|.*(%|=\s*100).*|[-=_: ]+|[$€£]|EUR|USD|GBP")


def choose_names(
    above: dict[int, Row], values: Sequence[int], width: int
) -> tuple[int | None, list[str]]:
    """Return the row that names the columns of `values`, if any, and every column's name.

    `above` holds the rows that are not empty, by their index.
    """
    full = {index: row for index, row in above.items() if all(row[at] for at in values)}
    if not values:
        full = dict(list(above.items())[-1:])
    if not full:
        # Name what can be named; the caller reports the column that is left.
        partial = {index: sum(bool(row[at]) for at in values) for index, row in above.items()}
        best = max(reversed(partial), key=partial.__getitem__, default=None)
        if best is None or not partial[best]:
            return None, [""] * width
        return best, _with_groups(above, best, values, needs_every_name=True)
    distinct = {index: row for index, row in full.items() if _are_distinct(row, values)}
    titled = [index for index, row in full.items() if _names_time(row)]
    # A header such as "date,close,close" is finished by its group row, not replaced by its units.
    index = _best_row(distinct, values) if distinct else (titled or list(full))[-1]
    if (
        titled
        and titled[-1] not in distinct
        and index > titled[-1]
        and not first_cell(full[index][:1])
    ):
        index = titled[-1]
    names = _with_groups(above, index, values, needs_every_name=False)
    # The label of the time column often has a row of its own, below the series' names.
    for row in (row for below, row in above.items() if below > index):
        for at, cell in enumerate(row):
            if at not in values and spelling(cell) in TIME_NAMES:
                names[at] = cell
    return index, names


def is_unit(cell: str) -> bool:
    """Tell whether a cell gives a unit, such as "in (%)" or "2020=100", and not a name."""
    return _UNIT.fullmatch(cell) is not None


def _are_distinct(row: Sequence[str], values: Sequence[int]) -> bool:
    return len({row[at] for at in values}) == len(values)


def _names_time(row: Row) -> bool:
    has_words = all(kind_of(cell) != Kind.DATE for cell in row)
    return has_words and any(spelling(cell) in TIME_NAMES for cell in row if cell[-1:] != ":")


def _best_row(rows: dict[int, Row], values: Sequence[int]) -> int:
    def is_words(row: Row) -> bool:
        return any(kind_of(row[at]) == Kind.TEXT and not is_unit(row[at]) for at in values)

    titled = [index for index, row in rows.items() if _names_time(row)]
    if titled:
        # The fullest, since "Period, 2019 to 2024" may stand above it and "month, tonnes" below.
        named = [index for index in titled if is_words(rows[index])] or titled
        return max(named, key=lambda index: (sum(map(bool, rows[index])), _is_tidy(rows[index])))
    block = [index for index in rows if not is_note(first_cell(rows[index]))] or list(rows)
    positions = set(values)
    for index, row in rows.items():
        labels = [cell for at, cell in enumerate(row) if cell and at not in positions]
        if len(labels) == 1 and CODE_NAME.fullmatch(spelling(labels[0])) and index in block:
            return index
    block = [index for index in block if is_words(rows[index])] or block
    # An empty line parts a header from the titles and settings above it.
    last_run = [index for index in block if all(at in rows for at in range(index, block[-1]))]
    if len(values) > 1:
        return max(last_run, key=lambda index: _merit(rows[index], values))
    if not rows[block[0]][0]:
        return block[0]
    return next((index for index in reversed(block) if rows[index][0]), block[-1])


def _merit(row: Row, values: Sequence[int]) -> tuple[int, bool, int]:
    """Rank names above units, which repeat, and above groups, which leave cells empty."""
    filled = [cell for cell in row if cell]
    return sum(not is_unit(row[at]) for at in values), len(set(filled)) == len(filled), len(filled)


def _is_tidy(row: Row) -> bool:
    return not any(re.search(r"\d{4}", cell) for cell in row)


def _with_groups(
    above: dict[int, Row], index: int, values: Sequence[int], needs_every_name: bool
) -> list[str]:
    """Join a row's names to those of the rows next to it, until the names differ."""
    names = list(above[index])
    neighbours = [
        index + step
        for step in (-1, -2, 1, 2)
        if index + step in above and index + (1 if step > 0 else -1) in above
    ]
    for other in neighbours:
        if all(names[at] for at in values) and _are_distinct(names, values):
            break
        row = above[other]
        if needs_every_name:
            # Cells that are merged downwards leave their name in the upper row.
            names = [name or (row[at] if at in values else "") for at, name in enumerate(names)]
            continue
        groups = filled_right(row)
        if len({groups[at] for at in values}) > 1:
            for at in values:
                pair = (groups[at], names[at]) if other < index else (names[at], groups[at])
                names[at] = " / ".join(filter(None, pair))
    return names
