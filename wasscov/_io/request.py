"""What the caller of `read_table` asked for."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from wasscov._io.codes import Codes
from wasscov._io.dates import UNIX, check_format, in_format
from wasscov._io.source import FILE, PATH_COLUMNS
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed
from wasscov._utils.text import find_column, fold
from wasscov._utils.validation import check_choice, check_count, unknown

#: The header is looked for in this many rows.
_HEAD_ROWS = 2000


@dataclass(frozen=True)
class Request:
    """The options of `read_table`, and what the command line knows of the columns' roles."""

    columns: Sequence[Any] | None = None
    labels: Sequence[Any] = ()
    table: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    names: Sequence[Any] | None = None
    na_values: Any = None
    replace: Any = None
    #: Columns that become numbers only where that keeps their spelling.
    keys: Sequence[Any] = ()
    #: Columns of measurements, whose codes stay numbers even if they all have value labels.
    numbers: Sequence[Any] = ()
    #: Columns of time stamps, of which only the clock as written is wanted.
    clocks: Sequence[Any] = ()
    #: Those of all these columns that the file need not have.
    may_lack: Collection[Any] = ()
    #: The folded names of columns that other files type differently, and that keep their spelling.
    unsettled: Collection[str] = ()
    is_stack: bool = False
    #: What messages call ``table``.
    table_option: str = "table"

    def __post_init__(self) -> None:
        check_choice("decimal mark", self.decimal, (None, ".", ","))
        if self.header_row is not None:
            check_count("header_row", self.header_row)
        if self.date_format is not None:
            check_format(self.date_format)
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise InputError(
                Option("delimiter"), f" must be one character, not {self.delimiter!r}."
            )

    @property
    def head_rows(self) -> int:
        return _HEAD_ROWS + (self.header_row or 0)

    @property
    def path_columns(self) -> list[str]:
        """Those of the columns that a file's path can give, which are asked for."""
        return [x for x in PATH_COLUMNS if x in map(fold, [*(self.columns or ()), *self.labels])]

    def for_one_of_many(self) -> Self:
        """The request without the column of file names, which no single file has.

        A file may have a column of its own for the folder or the stem.
        """
        roles: dict[str, Any] = {
            role: [name for name in names if fold(name) != FILE]
            for role in ("columns", "labels", "keys")
            if (names := getattr(self, role)) is not None
        }
        from_path = [x for names in roles.values() for x in names if fold(x) in PATH_COLUMNS]
        may_lack = [*self.may_lack, *from_path]
        return dataclasses.replace(self, is_stack=True, may_lack=may_lack, **roles)

    def places(self, names: Sequence[Any]) -> tuple[list[int], set[int]]:
        """Where the wanted columns are, and those of them that must stay as typed."""
        labels = self.among(names, self.labels)
        if self.columns is None:
            return list(range(len(names))), labels
        return sorted(self.among(names, self.columns) | labels), labels

    def among(self, names: Sequence[Any], wanted: Sequence[Any]) -> set[int]:
        absent = {name for name in self.may_lack if fold(name) not in map(fold, names)}
        distinct = list(dict.fromkeys(names))  # all columns of one name, which may be copies
        chosen = {distinct[find_column(distinct, name)] for name in wanted if name not in absent}
        return {k for k, name in enumerate(names) if name in chosen}

    def measured(self, names: Sequence[Any]) -> set[int]:
        """The columns whose stored numbers are wanted, and not their labels or times of day."""
        unsettled = {k for k, name in enumerate(names) if fold(name) in self.unsettled}
        return self.among(names, self.numbers) | unsettled

    def is_header(self, names: Sequence[Any]) -> bool:
        """Whether columns were named, and these names include them all."""
        wanted = set(map(fold, [*(self.columns or ()), *self.labels]))
        found = wanted & set(map(fold, names))
        # One word of those that are optional could as well stand in a title.
        enough = min(len(wanted - set(PATH_COLUMNS) or wanted), 2)
        return len(found) >= enough > 0 and wanted - found <= set(map(fold, self.may_lack))

    def codes(self, names: Sequence[Any]) -> list[Codes]:
        """Each column's codes. Those that name no column are for all but the labels."""
        labels = self.among(names, [*self.labels, *self.keys])

        def spread(option: Any, is_by_column: bool, nothing: Any) -> list[Any]:
            if is_by_column:
                own = {k: x for name, x in option.items() for k in self.among(names, [name])}
                return [own.get(k, nothing) for k in range(len(names))]
            return [nothing if option is None or k in labels else option for k in range(len(names))]

        is_nested = isinstance(self.replace, Mapping) and any(
            isinstance(meaning, Mapping) for meaning in self.replace.values()
        )
        missing = spread(self.na_values, isinstance(self.na_values, Mapping), ())
        return list(map(Codes.of, missing, spread(self.replace, is_nested, {})))

    def code_words(self, names: Sequence[Any]) -> set[str]:
        """The codes of any column, if these are the columns' names."""
        with suppress(InputError):
            return {word for codes in self.codes(names) for word in codes.words}
        return set()

    def recode(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Apply the codes and the dates' format to a table whose columns came with their types."""
        frame, names = frame.copy(deep=False), list(frame.columns)
        for k, codes in enumerate(self.codes(names)):
            if codes:
                frame.isetitem(k, codes.in_column(frame.iloc[:, k]))
        return self.with_dates(frame)

    def with_dates(self, frame: pd.DataFrame) -> pd.DataFrame:
        names = list(frame.columns)
        places = set(range(len(names))) - self.among(names, self.labels)
        if self.date_format == UNIX and self.numbers:  # other numbers may be as large
            places = self.among(names, [*self.clocks, *self.keys])
        for k in places if self.date_format else ():
            frame.isetitem(k, in_format(frame.iloc[:, k], str(self.date_format)))
        return frame

    def keep_clocks(self, frame: pd.DataFrame) -> pd.DataFrame:
        for k in self.among(list(frame.columns), self.clocks):
            if isinstance(frame.dtypes.iloc[k], pd.DatetimeTZDtype):
                frame.isetitem(k, frame.iloc[:, k].dt.tz_localize(None).array)
        return frame

    def choose(self, names: Sequence[str], source: object, likely: Sequence[str] = ()) -> str:
        """The one table that is meant, among a file's sheets, objects or members."""
        if self.table is not None:
            if self.table not in names:
                raise unknown("table", self.table, names)
            return self.table
        names = likely or names
        if not names:
            raise InputError(f"{source} holds no table.")
        if len(names) > 1:
            raise InputError(
                f"{source} holds several tables: {listed(names)}. Choose with ",
                Option(self.table_option),
                ".",
            )
        return names[0]
