"""Codes that stand for a missing value or a number: ``na_values``, ``replace`` and value labels."""

import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, quoted
from wasscov._utils.text import MISSING, parse_numbers
from wasscov._utils.types import Array


@dataclass(frozen=True)
class Codes:
    """The number, or NaN, that each word and number stands for; and ``marks`` to strip."""

    words: dict[str, float]
    numbers: dict[float, float]
    marks: set[str]

    @classmethod
    def of(cls, na_values: Any, replace: Any) -> Self:
        if not isinstance(replace, Mapping):
            raise InputError(
                Option("replace"), " must give each word its number, as in ",
                Option("replace", {"Low": 40}), ".",
            )  # fmt: skip
        missing = na_values if pd.api.types.is_list_like(na_values) else [na_values]
        meanings = {**replace, **dict.fromkeys(missing)}
        words = {str(code).strip(): _number(code, meaning) for code, meaning in meanings.items()}
        values = zip(parse_numbers(list(words))[0].tolist(), words.values(), strict=True)
        marks = {str(code).strip() for code, meaning in replace.items() if meaning == ""}
        return cls(words, {code: x for code, x in values if not np.isnan(code)}, marks)

    def __bool__(self) -> bool:
        return bool(self.words)

    def in_numbers(self, values: Array) -> Array:
        found = values
        for code, meaning in self.numbers.items() if values.dtype.kind in "iuf" else ():
            # A Python float is compared at the column's own precision.
            if (hits := values == code).any():
                found = np.where(hits, meaning, found.astype(np.float64))
        return found

    def in_text(
        self, spellings: list[str], interpret: Callable[[list[str]], "pd.Series[Any] | None"]
    ) -> "pd.Series[Any] | None":
        """What each spelling means, given what ``interpret`` makes of those that are no codes.

        Both return None for text that stays as it is.
        """
        bare = [text if text in self.words else self._unmarked(text) for text in spellings]
        found = {k: self.words[text] for k, text in enumerate(bare) if text in self.words}
        rest = ["" if k in found else text for k, text in enumerate(bare)]
        values = interpret(rest)
        if values is None and all(text.lower() in MISSING for text in rest) and rest != spellings:
            values = pd.Series(pd.NA, range(len(rest)), dtype="Int64")
        if values is not None and values.dtype.kind in "if":
            plain = values.to_numpy(float, na_value=np.nan)
            found = self._among(plain) | found
            if any(x % 1 > 0 or abs(x) > 2**53 for x in found.values()):
                values = pd.Series(plain.copy())
            values.iloc[list(found)] = pd.Series(list(found.values()), dtype=values.dtype).array
        elif values is None or pd.api.types.infer_dtype(values) == "string":
            texts = rest if values is None else values.fillna("").tolist()
            plain = parse_numbers(texts)[0]
            if np.isnan(plain).all():  # among words alone, Low is a label
                found = {k: x for k, x in found.items() if np.isnan(x)}
                texts = spellings
            found = self._among(plain) | found
            texts = [spell_number(found[k]) if k in found else text for k, text in enumerate(texts)]
            values = None if texts == spellings else pd.Series([text or None for text in texts])
        return values

    def in_column(self, column: "pd.Series[Any]") -> Any:
        """A column that came with its type."""
        if pd.api.types.is_numeric_dtype(column) or column.dtype.kind in "mM":
            plain = column.to_numpy(float, na_value=np.nan) if column.dtype.kind in "iu" else None
            if plain is not None and not self._among(np.unique(plain)):
                return column
            if plain is not None and np.nanmax(np.abs(plain)) > 2**53:  # long ids stay whole
                meanings = {code: None if np.isnan(x) else x for code, x in self.numbers.items()}
                return pd.array([meanings.get(x, x) for x in column.tolist()])
            return self.in_numbers(column.to_numpy() if plain is None else plain)
        codes, labels = pd.factorize(column)
        spellings = [str(label).strip() for label in labels]
        if not any(
            x in self.words or self._unmarked(x) != x for x in spellings
        ) and not self._among(parse_numbers(spellings)[0]):
            return column
        values = self.in_text(spellings, _plain_numbers)
        if values is None:
            return column
        if values.dtype.kind in "if":
            return np.append(values.to_numpy(float, na_value=np.nan), np.nan)[codes]
        if isinstance(column.dtype, pd.CategoricalDtype) and values.dropna().isin(labels).all():
            return column.cat.remove_categories(list(labels[values.isna().to_numpy()]))
        return values.array.take(codes, allow_fill=True)

    def warn_of_labelled(self, name: str, values: Array, labels: Mapping[Any, str]) -> None:
        """A code with a label of its own, such as 9999 for Refused, is seldom a measurement."""
        present = [x for x in pd.unique(values[~pd.isna(values)]) if x not in self.numbers]
        odd = sorted(x for x in present if x in labels)
        if len(odd) == len(present):  # categories, of which those in one run are no cause for doubt
            runs = np.split(odd, np.flatnonzero(np.diff(odd) > 1) + 1)
            usual = max(runs, key=len)
            odd = [x for x in odd if x not in usual]
        if odd:
            shown = ", ".join(f"{spell_number(x)} ({quoted(labels[x])})" for x in odd[:6])
            warn(
                DataWarning(
                    f"Column {quoted(name)} has labelled codes, which are taken as numbers: "
                    f"{shown}. If they stand for missing values, use ",
                    Option("na_values", [int(x) if x % 1 == 0 else float(x) for x in odd]),
                    ".",
                    kind="labelled_codes",
                )
            )

    @cached_property
    def _marked(self) -> re.Pattern[str]:
        marks = rf"(?:\s*(?:{'|'.join(map(re.escape, self.marks))})){{0,4}}"
        return re.compile(rf"{marks}\s*([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?|:){marks}")

    def _unmarked(self, text: str) -> str:
        return match[1] if self.marks and (match := self._marked.fullmatch(text)) else text

    def _among(self, values: Array) -> dict[int, float]:
        places = np.flatnonzero(np.isin(values, list(self.numbers))).tolist()
        return {k: self.numbers[values[k]] for k in places}


def _number(code: Any, meaning: Any) -> float:
    if meaning is None or meaning is pd.NA:
        return np.nan
    if isinstance(meaning, numbers.Real):
        return float(meaning)
    (number,), (unreadable,) = parse_numbers([str(meaning)])
    if unreadable:
        raise InputError(
            Option("replace"), f" must give {quoted(code)} a number, not {quoted(meaning)}."
        )
    return float(number)


def _plain_numbers(spellings: list[str]) -> "pd.Series[Any] | None":
    values, unreadable = parse_numbers(spellings)
    return None if unreadable.any() else pd.Series(values)


def spell_number(number: float) -> str:
    return "" if np.isnan(number) else repr(float(number)).removesuffix(".0")
