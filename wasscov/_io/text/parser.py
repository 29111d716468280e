"""The rows below a header, split into columns with every spelling kept."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from wasscov._io.source import Source
from wasscov._io.text.column import ArrowTextColumn, TextColumn
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option
from wasscov._utils.text import MISSING
from wasscov._utils.threads import run_all
from wasscov._utils.types import Array

Columns: TypeAlias = list[TextColumn | Array]
#: What a column is expected to hold: numbers with that decimal mark, ISO times, or words.
Expected: TypeAlias = dict[int, Literal[".", ",", "times", "words"]]
_MISSING_SPELLINGS = sorted({f(x) for x in MISSING for f in (str.lower, str.upper, str.title)})


@dataclass(frozen=True)
class Body:
    """One file's text below its header. ``first_row`` counts from one, as a person does."""

    source: Source
    text: bytes
    start: int
    first_row: int
    delimiter: str

    def view(self) -> memoryview:
        return memoryview(self.text)[self.start :]

    def lines(self) -> Iterator[bytes]:
        stream = io.BytesIO(self.text)
        stream.seek(self.start)
        return stream

    def rows(self) -> Iterator[list[str]]:
        return split_rows(self.lines(), self.delimiter)

    def count_lines(self) -> int:
        return self.text.count(b"\n", self.start) + (not self.text.endswith(b"\n"))


def split_rows(lines: Iterable[bytes], delimiter: str) -> Iterator[list[str]]:
    texts = map(bytes.decode, lines)
    return csv.reader(texts, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def count_rows(bodies: Sequence[Body], total: int | None = None) -> list[int]:
    """Each body's number of rows, which is quick to find if their ``total`` is known."""
    if total is not None and len(bodies) == 1:
        return [total]
    counts = [body.count_lines() for body in bodies]
    if sum(counts) != total:  # a quoted field may hold line ends
        for k, body in enumerate(bodies):
            with body.source.reporting_damage("table"):
                counts[k] = sum(1 for _ in body.rows())
    return counts


def locate(bodies: Sequence[Body], place: int) -> tuple[Source, int]:
    """The file and row number of a row of the joined bodies."""
    for body in bodies[:-1]:
        (count,) = count_rows([body])
        if place < count:
            return body.source, body.first_row + place
        place -= count
    return bodies[-1].source, bodies[-1].first_row + place


def too_many_fields(bodies: Sequence[Body], place: int) -> InputError:
    source, row = locate(bodies, place)
    return InputError(
        f"In {source}, row {row} has more fields than the header. Put quotes around a field "
        "that holds the delimiter, or give ",
        Option("delimiter"),
        ". If another table starts there, choose one with ",
        Option("columns"),
        " or ",
        Option("header_row"),
        ".",
    )


def split_columns(bodies: Sequence[Body], width: int, expected: Expected) -> tuple[Columns, bool]:
    """The columns of all the bodies together, and whether every row is known to be whole.

    A column is an array where it holds the numbers or times that were expected.
    """
    pieces: list[Any] = []
    for body in bodies:
        pieces += [body.view()] if body.text.endswith(b"\n") else [body.view(), b"\n"]
    text = bodies[0].view() if len(bodies) == 1 else b"".join(pieces)
    delimiter = bodies[0].delimiter
    # Arrow is several times as fast, but is optional, and gives up on anything irregular.
    if find_spec("pyarrow") and delimiter != " " and delimiter.isascii():
        for attempt in (expected, {}) if expected else ({},):
            if columns := _with_arrow(text, width, delimiter, attempt):
                return columns, True
    try:
        return _with_pandas(text, width, delimiter, expected), False
    except pd.errors.ParserError as error:
        raise _fault(str(error), bodies) from None


def _marks(expected: Expected) -> dict[int, str]:
    return {k: kind for k, kind in expected.items() if kind in ".,"}


def _with_arrow(text: Any, width: int, delimiter: str, expected: Expected) -> Columns | None:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    types = {".": pa.float64(), ",": pa.float64(), "times": pa.timestamp("us")}
    types |= {"words": pa.large_string(), "": pa.dictionary(pa.int32(), pa.string())}
    columns = {str(k): types[expected.get(k, "")] for k in range(width)}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=list(columns)),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=columns,
                null_values=_MISSING_SPELLINGS,
                decimal_point=next(iter(_marks(expected).values()), "."),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None

    def convert(k: int) -> TextColumn | Array:
        if expected.get(k) == "words":
            return ArrowTextColumn(table[k])
        if k in expected:
            return np.asarray(np.require(table[k].to_numpy(), requirements="W"))
        whole = table[k].combine_chunks()
        return TextColumn(whole.indices.to_numpy(), [x.strip() for x in whole.dictionary.tolist()])

    found = run_all(convert, range(width))
    spelled = ("".join(c.spellings) for c in found if isinstance(c, TextColumn))
    # Arrow closes an open quotation mark without a word, and does not see one after a space.
    return None if any(mark in own for own in spelled for mark in '"\r\n') else found


def _with_pandas(text: Any, width: int, delimiter: str, expected: Expected) -> Columns:
    marks, places = _marks(expected), range(width)
    # A first row of words keeps pandas from turning categories such as 007 into numbers.
    guard = delimiter.join("0" if k in marks else "text" for k in places) + "\n"
    by_column: dict[str, Any] = {
        "dtype": {k: np.float64 if k in marks else object for k in places}
        | {k: "category" for k in places if expected.get(k, "words") == "words"},
        "na_values": dict.fromkeys(marks, _MISSING_SPELLINGS),
    }
    try:
        table = pd.read_csv(
            io.BytesIO(guard.encode() + text),
            sep=delimiter,
            header=None,
            names=places,
            decimal=next(iter(marks.values()), "."),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
            **by_column,
        )
    except ValueError as error:
        if not marks or isinstance(error, pd.errors.ParserError):
            raise
        return _with_pandas(text, width, delimiter, {})
    return [table[k].to_numpy()[1:] if k in marks else _spelled(table[k][1:]) for k in places]


def _spelled(column: "pd.Series[Any]") -> TextColumn:
    codes, spellings = pd.factorize(column, use_na_sentinel=False)
    texts = (x.strip().replace("\r\n", "\n") if isinstance(x, str) else "" for x in list(spellings))
    return TextColumn(codes, list(texts))


def _fault(message: str, bodies: Sequence[Body]) -> InputError:
    if found := re.search(r"in line (\d+), saw", message):
        return too_many_fields(bodies, int(found[1]) - 2)
    if found := re.search(r"inside string starting at row (\d+)", message):
        source, row = locate(bodies, int(found[1]) - 1)
        return InputError(f"In {source}, a quotation mark opens in row {row} and never closes.")
    return InputError(f"{bodies[0].source} is damaged, cut off or no table ({message.strip()}).")
