"""A column as it is spelled in a file, before anything is made of it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.text.numbers import NumberStyle
from wasscov._utils.text import MISSING
from wasscov._utils.types import Array


class TextColumn:
    """Row r holds ``spellings[codes[r]]``, which is already stripped.

    ``exact`` are the spellings of a spreadsheet's numeric cells, whose mark is beyond doubt.
    """

    def __init__(
        self, codes: Array, spellings: list[str], exact: frozenset[str] = frozenset()
    ) -> None:
        self.codes, self.spellings, self.exact = codes, spellings, exact

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def given(self) -> list[str]:
        return [text for text in self.spellings if text.lower() not in MISSING]

    @cached_property
    def style(self) -> NumberStyle:
        typed = [text for text in self.given if text not in self.exact]
        return NumberStyle.of(typed or ["0"] * bool(self.exact))

    def blank(self) -> Array:
        blank = np.array([not text for text in self.spellings], dtype=bool)
        if not blank.any():
            return np.zeros(len(self), dtype=bool)
        if np.count_nonzero(blank) <= 2:  # comparing is far quicker than looking up
            return np.isin(self.codes, np.flatnonzero(blank), kind="sort")
        return np.asarray(blank[self.codes])

    def as_text(self, rows: Array | slice) -> Any:
        """These rows as typed; a blank one is missing."""
        return self.spread(pd.Series([text or None for text in self.spellings]), rows)

    def spread(self, meanings: "pd.Series[Any]", rows: Array | slice) -> Any:
        """What these rows mean, given what each spelling means."""
        codes = self.codes[rows]
        if meanings.dtype == "Int64":
            has_gaps = np.isin(codes, np.flatnonzero(meanings.isna()), kind="sort").any()
            if has_gaps and (meanings.abs() > 2**53).any():
                return meanings.array.take(codes)
            meanings = meanings.astype(float) if has_gaps else meanings.fillna(0).astype(np.int64)
        if meanings.dtype.kind in "if":
            return meanings.to_numpy()[codes]
        return meanings.array.take(codes)


class ArrowTextColumn(TextColumn):
    """Arrow strings, which pandas can take as they are if none needs stripping."""

    def __init__(self, strings: Any) -> None:
        self._strings, self._distinct = strings, strings.unique()
        found = self._distinct.to_pylist()
        self.spellings, self.exact = [text.strip() for text in found], frozenset()
        self._is_clean = found == self.spellings and all(found)

    def __len__(self) -> int:
        return len(self._strings)

    @cached_property
    def codes(self) -> Array:  # type: ignore[override]
        from pyarrow.compute import index_in

        return np.asarray(index_in(self._strings, self._distinct).to_numpy())

    def as_text(self, rows: Array | slice) -> Any:
        dtype = pd.Series([""]).dtype
        if self._is_clean and getattr(dtype, "storage", None) == "pyarrow":
            return pd.array(self._strings, dtype=dtype)[rows]
        return super().as_text(rows)


def blank_cells(column: TextColumn | Array) -> Array:
    return column.blank() if isinstance(column, TextColumn) else np.asarray(np.isnan(column))
