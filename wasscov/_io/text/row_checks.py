"""Rows that are no data of this table: with too many fields or too few, or another header."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.text.column import TextColumn, blank_cells
from wasscov._io.text.parser import Body, Columns, locate, split_rows, too_many_fields
from wasscov._io.text.rows import belongs_to, has_numbers, is_number, is_value
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array

#: So many rows that could be a header are looked at, each beside so many rows below it.
_SAMPLE = 50


def check_other_header(
    columns: Sequence[TextColumn | Array],
    names: Sequence[str],
    request: Request,
    where: Callable[[int], tuple[Source, int]],
) -> None:
    """Find a row that repeats the header, or has words above numbers, as a table's header does."""
    texts = {k: c for k, c in enumerate(columns) if isinstance(c, TextColumn) and c.given}
    words = np.zeros(len(columns[0]), np.int16)
    repeats = np.zeros(len(words), bool)
    for k, column in texts.items():
        if names[k] and names[k] in column.spellings and not column.style.marks:
            repeats |= np.array([text == names[k] for text in column.spellings])[column.codes]
        if not column.style.marks and any(map(is_number, column.given)):
            numbers = np.array(list(map(is_number, column.spellings)))[column.codes]
            words[1:-1] += (~numbers & ~column.blank())[1:-1] & numbers[2:]

    def cells(place: int) -> list[str]:
        return [
            c.spellings[c.codes[place]] if isinstance(c, TextColumn) else str(c[place])
            for c in columns
        ]

    for place in np.flatnonzero(repeats | (words > 0))[:_SAMPLE].tolist():
        row, above = cells(place), cells(place - 1) if place else names
        filled = [cell for cell in row if cell]
        is_apart = not any(map(is_value, above)) and sum(map(bool, above)) < len(filled)
        is_repeat = len(filled) > 1 and row == list(names)
        if not is_repeat:
            is_names = len(set(filled)) == len(filled) > 1 and not has_numbers(row)
            if not is_names or words[place] + is_apart < 2 or any(map(is_value, row)):
                continue
            below = [cells(k) for k in range(place + 1, min(place + _SAMPLE, len(words)))]
            if belongs_to(row, below, request.code_words(names)):
                continue
        source, number = where(place)
        pieces = (
            f"In {source}, row {number} ({listed(filled, 4)}) ",
            "repeats the header" if is_repeat else "looks like the header of another table",
            ". To read only the table that starts there, ",
            *(() if is_repeat else ("name its columns in ", Option("columns"), " or ")),
            "use ",
            Option("header_row", number),
            ". Otherwise delete what is no data, or give each table a file of its own.",
        )
        if is_repeat and is_apart and request.header_row is None:
            raise InputError(*pieces)
        warn(DataWarning(*pieces, " All rows are now read as one table.", kind="other_header"))
        return


def check_long_rows(columns: Columns, fields: int, bodies: Sequence[Body]) -> None:
    for k, column in enumerate(columns):
        if k >= fields and not (blank := blank_cells(column)).all():
            raise too_many_fields(bodies, int(blank.argmin()))
        if not isinstance(column, TextColumn) or "\n" not in "".join(column.spellings):
            continue
        for code, text in enumerate(column.spellings):
            if "\n" in text and text.count(bodies[0].delimiter) >= max(fields - 1, 1):
                source, row = locate(bodies, int((column.codes == code).argmax()))
                raise InputError(
                    f"In {source}, a stray quotation mark in row {row} runs several rows into one "
                    f"field: {quoted(text[:40])}."
                )


def check_short_rows(
    last: TextColumn | Array, fields: int, bodies: Sequence[Body], counts: list[int]
) -> None:
    """Devices leave out a row's empty last fields. But a field may be lost, or a file cut off."""
    doubtful = []
    suspects = np.split(blank_cells(last), np.cumsum(counts)[:-1])
    for body, suspect in zip(bodies, suspects, strict=True):
        short = _short_rows(body, suspect, fields) if suspect.any() else {}
        if not short:
            continue
        place, row = next(reversed(short.items()))
        fault = f"In {body.source}, row {body.first_row + place} has fewer fields than the header"
        # Without its line end, a last row must be as long as most are.
        is_ended = body.text.endswith(b"\n")
        alike = sum(is_ended or len(cells) == len(row) for cells in short.values())
        is_habit = alike > 2 and alike >= len(suspect) / (10 if is_ended else 2)
        is_last = suspect[place:].all() and not any(map(any, list(body.rows())[place + 1 :]))
        if is_last and not is_habit and (row[-1].strip() or not is_ended):
            raise InputError(f"{fault}. Complete it or remove it; is the file cut off?")
        if len(short) == 1 and len(row) == fields - 1 and is_number(row[-1]) and _numeric(last):
            raise InputError(f"{fault}, and any of its numbers may be the lost one. Complete it.")
        doubtful += [(body, k) for k, cells in short.items() if cells[-1].strip()]
    if doubtful:
        body, place = doubtful[0]
        more = f", as have {len(doubtful) - 1:,} more" if len(doubtful) > 1 else ""
        warn(
            DataWarning(
                f"In {body.source}, row {body.first_row + place} has fewer fields than the "
                f"header's {fields}{more}. The last fields are taken as missing.",
                kind="short_rows",
            )
        )


def _numeric(column: TextColumn | Array) -> bool:
    return not isinstance(column, TextColumn) or bool(column.style.marks)


def _short_rows(body: Body, suspect: Array, fields: int) -> dict[int, list[str]]:
    places = np.flatnonzero(suspect).tolist()
    with body.source.reporting_damage("table"):
        if body.count_lines() == len(suspect):  # then only the suspects need splitting
            lines = body.text[body.start :].split(b"\n")
            rows = list(split_rows((lines[k] for k in places), body.delimiter))
        else:
            rows = list(compress(body.rows(), suspect))
    found = zip(places, rows, strict=False)
    return {k: row for k, row in found if len(row) < fields and any(map(str.strip, row))}
