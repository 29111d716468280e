"""Results as tables, in text, HTML and LaTeX."""

import html
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wasscov._utils.messages import spelled

_WIDTH = 78
_MOST_ROWS = 60
_LATEX = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "√": r"$\surd$", "·": r"$\cdot$", "±": r"$\pm$"},
    **{"−": "$-$", "²": "$^2$", "×": r"$\times$", "[": "{[}", "]": "{]}"},
}


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A result for reading. It prints as text, and shows as tables in a notebook.

    Attributes
    ----------
    title : str
    facts : mapping of str
        What was analysed, and how.
    tables : mapping of DataFrame
        By heading, with all their rows; at most 60 of each are printed.
    notes : sequence of str
        The assumptions and cautions.
    """

    title: str
    facts: Mapping[str, str]
    tables: Mapping[str, pd.DataFrame]
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        """The summary as it prints.

        Returns
        -------
        str
            Tables and notes in fixed-width text.
        """
        tables = [table.as_text() for table in self._simple_tables(str)]
        notes = [
            textwrap.fill(f"[{k}] {note}", _WIDTH, subsequent_indent="    ")
            for k, note in enumerate(self._notes(), start=1)
        ]
        lines = "\n".join([self.title, *tables, *(["", "Notes:"] if notes else []), *notes])
        return re.sub(r" +$", "", lines, flags=re.MULTILINE)

    def as_html(self) -> str:
        """The summary as HTML tables.

        Returns
        -------
        str
            A fragment of a page, with its labels escaped.
        """
        tables = "\n".join(table.as_html() for table in self._simple_tables(html.escape))
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self._notes())
        return f"<p><strong>{html.escape(self.title)}</strong></p>\n{tables}\n<ol>{notes}</ol>"

    def as_latex(self) -> str:
        """The summary as LaTeX tables, which need the package booktabs.

        Returns
        -------
        str
            A ``tabular`` for each table, and then the notes.
        """
        tables = [
            table.as_latex_tabular(replacements={}) for table in self._simple_tables(_in_latex)
        ]
        return "\n\n".join([_in_latex(self.title), *tables, *map(_in_latex, self._notes())])

    def _simple_tables(self, escape: Callable[[str], str]) -> list[Any]:
        from statsmodels.iolib.table import SimpleTable

        def table(rows: list[list[str]], headers: list[str] | None) -> Any:
            stubs, *cells = zip(*([escape(text) for text in row] for row in rows), strict=True)
            simple = SimpleTable(
                list(zip(*cells, strict=True)), stubs=stubs, txt_fmt={"colsep": "  "}
            )
            if headers:
                simple.insert_header_row(0, [escape(text) for text in headers], dec_below="-")
            return simple

        tables = [table([[f"{k}:", v] for k, v in self.facts.items()], None)] if self.facts else []
        for heading, frame in self.tables.items():
            if len(frame):
                tables.append(table(_rows(frame), [heading, *map(spelled, frame.columns)]))
        return tables

    def _notes(self) -> list[str]:
        cut = [
            f"Only the first {_MOST_ROWS} of {len(frame):,} rows of {heading} are shown; "
            f".tables[{heading!r}] has all."
            for heading, frame in self.tables.items()
            if len(frame) > _MOST_ROWS
        ]
        return [*self.notes, *cut]

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def format_pvalue(pvalue: float) -> str:
    """Never zero, which no p-value is."""
    if pvalue < 1e-300:
        return "<1e-300"
    return f"{pvalue:.1e}" if pvalue < 0.001 else f"{pvalue:.3f}"


def _rows(frame: pd.DataFrame) -> list[list[str]]:
    def cell(value: Any, column: Any) -> str:
        if not isinstance(value, float | np.floating):
            return spelled(value)
        if np.isnan(value):
            return "-"
        return format_pvalue(float(value)) if str(column).startswith("pvalue") else f"{value:.4g}"

    return [
        [
            ", ".join(map(spelled, label)) if isinstance(label, tuple) else spelled(label),
            *map(cell, values, frame.columns),
        ]
        for label, *values in frame.head(_MOST_ROWS).itertuples(name=None)
    ]


def _in_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
