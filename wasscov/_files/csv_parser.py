"""The rows below a header, parsed by pandas with every spelling kept."""

import csv
import io
import re
from dataclasses import dataclass
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from wasscov._core.errors import InputError
from wasscov._core.text import MISSING
from wasscov._core.types import Array
from wasscov._files.column_types import TextColumn
from wasscov._files.header import Header
from wasscov._files.source import Source

Columns: TypeAlias = list[TextColumn | Array]
_MISSING_SPELLINGS = sorted({f(x) for x in MISSING for f in (str.lower, str.upper, str.title)})


@dataclass(frozen=True)
class Parser:
    """Columns in ``fast`` are read as numbers with that decimal mark, the rest as categories.

    pandas turns categories such as 007 into numbers unless one of them is a word, so the
    first row that it sees is a guard of words.
    """

    source: Source
    header: Header
    width: int
    delimiter: str

    def from_path(self, fast: dict[int, str]) -> Columns | None:
        """The quick way, in which pandas may use threads and the header is the guard.

        Returns None if anything is amiss; `from_text` then copes, or says what it is.
        """
        names = self.header.names
        missing = {k: [*_MISSING_SPELLINGS, names[k]] for k in fast}
        try:
            table = self._parse(
                self.source.path, fast, missing, skiprows=self.header.row, compression=None
            )
        except ValueError:
            return None
        for k, name in enumerate(names):
            if k not in fast and table[k].iloc[0] != name:
                return None
            # The name was taken as missing, which is right only if no later row spells it.
            if k in fast and table[k].iloc[1:].hasnans:
                spelled = self.source.occurs(name.encode(), sum(x.count(name) for x in names))
                if spelled or not name[:1].isalpha():
                    return None
        return self._columns(table, fast)

    def from_text(self, text: IO[str], fast: dict[int, str]) -> Columns | None:
        """Returns None if a ``fast`` column holds more than plain numbers."""
        above = csv.reader(iter(text.readline, ""), delimiter=self.delimiter)
        for _ in range(self.header.row + 1):
            next(above)
        missing = dict.fromkeys(fast, _MISSING_SPELLINGS)
        guard = self.delimiter.join("0" if k in fast else "text" for k in range(self.width))
        try:
            return self._columns(self._parse(_Prefixed(guard + "\n", text), fast, missing), fast)
        except pd.errors.ParserError as error:
            raise self._fault(str(error)) from None
        except ValueError as error:
            if fast and not isinstance(error, UnicodeError):
                return None
            raise

    def _parse(
        self, data: Any, fast: dict[int, str], missing: dict[int, list[str]], **options: Any
    ) -> pd.DataFrame:
        types: Any = {k: np.float64 if k in fast else "category" for k in range(self.width)}
        table: pd.DataFrame = pd.read_csv(
            data,
            sep=self.delimiter,
            header=None,
            names=list(range(self.width)),
            dtype=types,
            decimal=next(iter(fast.values()), "."),
            keep_default_na=False,
            na_values=missing,
            skip_blank_lines=False,
            skipinitialspace=self.delimiter != "\t",
            **options,
        )
        return table

    def _columns(self, table: pd.DataFrame, fast: dict[int, str]) -> Columns:
        return [
            table[k].to_numpy()[1:] if k in fast else _text(table[k]) for k in range(self.width)
        ]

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
        f"In {source}, row {row} has more fields than the header's {len(header.names)}. Put "
        "quotes around a field that holds the delimiter, or give delimiter= or header_row=."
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
