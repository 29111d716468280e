"""What the caller of `read_table` asked for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, listed
from wasscov._utils.text import find_column
from wasscov._utils.validation import check_choice, check_count, unknown


@dataclass(frozen=True)
class Request:
    """The options of `read_table`."""

    columns: Sequence[Any] | None = None
    labels: Sequence[Any] = ()
    table: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    #: Columns that become numbers only where that keeps their spelling.
    keys: Sequence[Any] = ()

    def __post_init__(self) -> None:
        check_choice("decimal mark", self.decimal, (None, ".", ","))
        if self.header_row is not None:
            check_count("header_row", self.header_row)
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise InputError(f"delimiter must be one character, not {self.delimiter!r}.")

    def places(self, names: Sequence[Any]) -> tuple[list[int], set[int]]:
        """Where the wanted columns are, and those of them that must stay as typed."""
        labels = {find_column(names, name) for name in self.labels}
        if self.columns is None:
            return list(range(len(names))), labels
        return sorted({find_column(names, name) for name in self.columns} | labels), labels

    def key_places(self, names: Sequence[Any]) -> set[int]:
        return {find_column(names, name) for name in self.keys}

    def is_header(self, names: Sequence[Any]) -> bool:
        """Whether columns were named, and these names include them all."""
        with suppress(InputError):
            self.places(names)
            return bool(self.columns or self.labels)
        return False

    def choose(self, names: Sequence[str], source: object) -> str:
        """The one table that is meant, among a file's sheets, objects or members."""
        if self.table is not None:
            if self.table not in names:
                raise unknown("table", self.table, names)
            return self.table
        if not names:
            raise InputError(f"{source} holds no table.")
        if len(names) > 1:
            raise InputError(
                f"{source} holds several tables: {listed(names)}. Choose with ",
                Option("table"),
                ".",
            )
        return names[0]
