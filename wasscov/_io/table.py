"""One way in for every format of table."""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from wasscov._io.formats import find_reader, holds_tables, read_file
from wasscov._io.joining import less_copies
from wasscov._io.parquet import read_parquet
from wasscov._io.request import Request
from wasscov._io.source import PathLike, Source, as_path
from wasscov._io.stack import is_parquet_folder, read_stack, table_sources
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import listed
from wasscov._utils.text import find_column


def read_table(
    path: PathLike | Iterable[PathLike],
    *,
    columns: Sequence[Hashable] | None = None,
    labels: Sequence[Hashable] = (),
    table: str | None = None,
    header_row: int | None = None,
    names: Sequence[str] | None = None,
    na_values: Any = None,
    replace: Mapping[Any, Any] | None = None,
    drop_unlabelled: Sequence[Hashable] = (),
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
) -> pd.DataFrame:
    """Read a table from CSV or TSV, Excel, Parquet, Feather, R, SPSS, Stata or SAS files.

    The format, encoding, delimiter, header row and decimal mark are found from the contents.
    A column becomes numbers or dates only if all of it is, and no two labels would merge:
    ``NA`` among countries and ``007`` stay text. The options settle what is ambiguous.

    Parameters
    ----------
    path : a file, a folder or a zip file, or several
        Several tables are stacked, and gain a column ``file``: each file's name, less its
        suffixes. They may differ in format, title rows and the order of their columns.
        They also gain ``folder`` and ``stem``, if ``labels`` or ``columns`` names those.
    columns : sequence of names, optional
        Keep only these columns and the ``labels``.
    labels : sequence of names
        Columns of a text file or spreadsheet to leave as text, however they look.
    table : str, optional
        The sheet, R object, SAS data set or member of a zip file, if there are several.
    header_row : int, optional
        The row of column names, counted from one.
    names : sequence of str, optional
        The columns' names, for a text file or spreadsheet that has no header.
    na_values : code or list of codes, or mapping from column to them, optional
        Codes for a missing value, such as 9999. Without a mapping, they apply to every column
        but the ``labels``.
    replace : mapping from word to number, or mapping from column to such mappings, optional
        Numbers for words, such as ``{"Low": 40}``. A flag or unit that is mapped to ``""`` is
        stripped from the numbers that carry it: ``{"p": ""}`` reads ``12.3 p`` as 12.3.
    drop_unlabelled : sequence of names
        Leave out the rows in which one of these columns is empty, and warn of how many.
    delimiter : str, optional
        The character between the fields of a text file.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of the text, such as "cp1250".
    date_format : str, optional
        A ``strptime`` format, such as ``"%d/%m/%Y"``; or ``"%s"`` for Unix times, in seconds
        or milliseconds.

    Returns
    -------
    DataFrame
        The rows in the order of the files, numbered from zero.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "ann.csv").write_text("hour,glucose\\n1,95\\n2,Low\\n")
    ...     _ = Path(folder, "bob.csv").write_text("glucose;hour\\n9999;1\\n")
    ...     read_table(folder, na_values=9999, replace={"Low": 40})
       hour  glucose file
    0     1     95.0  ann
    1     2     40.0  ann
    2     1      NaN  bob
    """
    request = Request(
        columns=None if columns is None else _several(columns) + _several(drop_unlabelled),
        labels=_several(labels),
        table=table,
        header_row=header_row,
        names=None if names is None else _several(names),
        na_values=na_values,
        replace=replace,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        date_format=date_format,
    )
    paths = list(map(as_path, _several(path)))
    whole = read_numbered(paths if pd.api.types.is_list_like(path) else paths[0], request)
    kept = labelled_rows(whole, _several(drop_unlabelled))
    warn_of_unlabelled(len(whole), len(kept), _several(drop_unlabelled))
    return kept.reset_index(drop=True)


def read_numbered(path: Path | Sequence[Path], request: Request) -> pd.DataFrame:
    """The table, indexed by the row numbers that a person sees in the file."""
    try:
        frame = _read_any(path, request)
    except MemoryError:
        raise InputError(
            f"The table in {path if isinstance(path, Path) else listed(map(str, path), 2)} is too "
            "large for the memory that this process may use. Keep fewer rows or columns."
        ) from None
    return frame if request.columns is None else less_copies(frame)


def _read_any(path: Path | Sequence[Path], request: Request) -> pd.DataFrame:
    if isinstance(path, Path) and is_parquet_folder(path, request):
        return read_file(Source(path), request, read_parquet)
    paths = [path] if isinstance(path, Path) else path
    sources = []
    for own in paths:
        if not (found := list(table_sources(own))):
            raise InputError(f"{own} holds no table.")
        sources += found
    if not sources:
        raise InputError("No files were given.")
    if not isinstance(path, Path) or path.is_dir():
        return read_stack(sources, request)
    members = {source.member: source for source in sources if source.member and source.path == path}
    is_chosen = members and request.table is not None
    if is_chosen and (request.table in members or not holds_tables(sources[0])):
        sources = [members[request.choose(list(members), path)]]
        request = dataclasses.replace(request, table=None)
    if len(sources) > 1:
        return read_stack(sources, request)
    return read_file(sources[0], request, find_reader(sources[0]))


def labelled_rows(frame: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
    frame = less_copies(frame) if names else frame
    places = [find_column(frame.columns, name) for name in names]
    return frame[frame.iloc[:, places].notna().all(axis=1).to_numpy()] if places else frame


def warn_of_unlabelled(rows: int, kept: int, names: Sequence[Hashable]) -> None:
    if kept < rows:
        columns = listed(names) if len(names) == 1 else f"one of {listed(names)}"
        warn(
            DataWarning(
                f"Left out {rows - kept:,} of {rows:,} rows, with no label in {columns}.",
                kind="unlabelled_rows",
            )
        )


def _several(items: Any) -> list[Any]:
    return list(items) if pd.api.types.is_list_like(items) else [items]
