"""The rows below a header, parsed with every spelling kept."""

import csv
import io
import re
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import islice
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from wasscov._io.header import Header
from wasscov._io.source import Source
from wasscov._io.text_column import ArrowTextColumn, TextColumn
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option
from wasscov._utils.text import MISSING
from wasscov._utils.threads import run_all
from wasscov._utils.types import Array

Columns: TypeAlias = list[TextColumn | Array]
_MISSING_SPELLINGS = sorted({f(x) for x in MISSING for f in (str.lower, str.upper, str.title)})


@dataclass(frozen=True)
class Parser:
    """Columns in ``fast`` are read as numbers with that decimal mark, the rest as categories."""

    source: Source
    header: Header
    width: int
    delimiter: str

    def with_arrow(self, fast: dict[int, str], wordy: set[int]) -> Columns | None:
        """The quick way, in threads, for a regular UTF-8 file where pyarrow is installed.

        Columns in ``wordy`` will probably stay text, and are kept whole for that.
        Returns None if anything is amiss; `with_pandas` then copes, or says what it is.
        """
        if find_spec("pyarrow") is None:
            return None
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        names = list(map(str, range(self.width)))
        types = dict.fromkeys(range(self.width), pa.dictionary(pa.int32(), pa.string()))
        types |= dict.fromkeys(wordy, pa.large_string()) | dict.fromkeys(fast, pa.float64())
        reading = arrow_csv.ReadOptions(column_names=names, skip_rows=self.header.row + 1)
        parsing = arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False)
        converting = arrow_csv.ConvertOptions(
            column_types=dict(zip(names, types.values(), strict=True)),
            null_values=_MISSING_SPELLINGS,
            decimal_point=next(iter(fast.values()), "."),
            check_utf8=False,  # decoding each distinct spelling checks it
        )

        def convert(k: int) -> TextColumn | Array:
            if k in fast:
                return np.asarray(np.require(table[k].to_numpy(), requirements="W"))
            if k in wordy:
                return ArrowTextColumn(table[k])
            whole = table[k].combine_chunks()
            spellings = [text.strip() for text in whole.dictionary.to_pylist()]
            return TextColumn(whole.indices.to_numpy(), spellings)

        try:
            with self.source.reporting_damage("file"), self.source.open() as stream:
                table = arrow_csv.read_csv(stream, reading, parsing, converting)
                columns = run_all(convert, range(self.width))
        except InputError:
            return None
        spelled = (c.spellings for c in columns if isinstance(c, TextColumn))
        return None if any(re.search('[\0"\r\n]', "".join(own)) for own in spelled) else columns

    def with_pandas(self, text: IO[str], fast: dict[int, str]) -> Columns | None:
        """Returns None if a ``fast`` column holds more than plain numbers."""
        above = csv.reader(iter(text.readline, ""), delimiter=self.delimiter)
        for _ in range(self.header.row + 1):
            next(above)
        places = list(range(self.width))
        # A first row of words keeps pandas from turning categories such as 007 into numbers.
        guard = self.delimiter.join("0" if k in fast else "text" for k in places)
        by_column: dict[str, Any] = {
            "dtype": {k: np.float64 if k in fast else "category" for k in places},
            "na_values": dict.fromkeys(fast, _MISSING_SPELLINGS),
        }
        try:
            table = pd.read_csv(
                _Prefixed(guard + "\n", text),
                sep=self.delimiter,
                header=None,
                names=places,
                decimal=next(iter(fast.values()), "."),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=self.delimiter != "\t",
                **by_column,
            )
        except pd.errors.ParserError as error:
            raise self._fault(str(error)) from None
        except ValueError as error:
            if fast and not isinstance(error, UnicodeError):
                return None
            raise
        return [table[k].to_numpy()[1:] if k in fast else _text(table[k]) for k in places]

    def check_short_rows(self, text: IO[str], fields: int) -> None:
        """pandas pads a short row, which would shift its values into the wrong columns."""
        short, total = [], 0
        rows = csv.reader(text, delimiter=self.delimiter, skipinitialspace=self.delimiter != "\t")
        for total, row in enumerate(islice(rows, self.header.row + 1, None), 1):
            if len(row) < fields and any(map(str.strip, row)):
                short.append(self.header.row + 1 + total)
        if not short:
            return
        fault = f"In {self.source}, row {short[0]} has fewer fields than the header's {fields}"
        # Some programs leave out a row's empty last fields; then many rows are short.
        if len(short) == 1 or len(short) < total / 10:
            raise InputError(f"{fault}. Complete it or remove it; is the file cut off?")
        warn(
            DataWarning(
                f"{fault}, as have {len(short) - 1:,} more. Their last fields are taken as missing."
            )
        )

    def _fault(self, message: str) -> InputError:
        if found := re.search(r"in line (\d+), saw", message):
            return too_many_fields(self.header.row + int(found[1]), self.header, self.source)
        if found := re.search(r"inside string starting at row (\d+)", message):
            row = self.header.row + 1 + int(found[1])
            return InputError(
                f"In {self.source}, a quotation mark opens in row {row} and never closes."
            )
        return InputError(f"{self.source} is damaged, cut off or no table ({message.strip()}).")


def too_many_fields(row: int, header: Header, source: Source) -> InputError:
    return InputError(
        f"In {source}, row {row} has more fields than the header's "
        f"{len(header.names)}. Put quotes around a field that holds the delimiter, or "
        "give ",
        Option("delimiter"),
        " or ",
        Option("header_row"),
        ".",
    )


class _Prefixed(io.StringIO):
    def __init__(self, start: str, rest: IO[str]) -> None:
        super().__init__(start)
        self._rest = rest

    def read(self, size: int | None = -1) -> str:
        return super().read(size) or self._rest.read(size or -1)


def _text(column: "pd.Series[Any]") -> TextColumn:
    """The column below the guard row."""
    spellings, codes = column.cat.categories.tolist(), column.cat.codes.to_numpy()
    if not (codes[1:] == codes[0]).any():
        spellings[codes[0]] = ""
    if codes.min() < 0:  # a row that ends early
        codes, spellings = np.where(codes < 0, np.intp(len(spellings)), codes), [*spellings, ""]
    return TextColumn(codes[1:], [text.strip() for text in spellings])
