"""The data files of SPSS, Stata and SAS, read by ReadStat."""

import codecs
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.dates import instants
from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option
from wasscov._utils.optional import need
from wasscov._utils.text import parse_numbers

TRANSPORT_MARK = b"HEADER RECORD*******LIB"
#: A SAS transport file is made of records of this many bytes.
_RECORD = 80
#: By pyreadstat's name for a format: what people call it, and how a file starts.
_FORMATS = {
    "sav": ("SPSS", rb"\$FL[23]"),
    "por": ("SPSS", rb".{440,480}SPSSPORT"),
    "dta": ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0"),
    "sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60"),
    "xport": ("SAS", re.escape(TRANSPORT_MARK)),
}
_STATA_DATE = re.compile(r"%-?(?:t|(?=d))([cCdwmqh])")
PACKAGE_MARKS = b"|".join(mark for _, mark in _FORMATS.values())


def read_package_file(source: Source, request: Request) -> pd.DataFrame:
    """Declared missing values become NaN, and codes that all have labels become categories."""
    data = source.read()
    form = next(form for form, (_, mark) in _FORMATS.items() if re.match(mark, data, re.DOTALL))
    package = _FORMATS[form][0]
    readstat = need("pyreadstat", "files", f"Reading a file of {package}")
    options = (
        {"encoding": _for_iconv(request.encoding)} if request.encoding and form != "por" else {}
    )

    def read(data: bytes, **more: Any) -> Any:
        try:
            return getattr(readstat, f"read_{form}")(io.BytesIO(data), **options, **more)
        except (UnicodeError, readstat.ReadstatError) as error:
            if not re.search("codec|encoding|character set", str(error)):
                raise
            raise InputError(
                f"The text in {source} cannot be decoded ({error}). Name its encoding, as with ",
                Option("encoding", "latin-1"),
                ".",
            ) from None

    with source.reporting_damage(f"{package} file"):
        if form == "xport":
            data = _data_set(data, read, request, source)
        # pyreadstat knows only a few of Stata's formats for dates.
        conversion = "disable_datetime_conversion" if form == "dta" else "dates_as_pandas_datetime"
        frame, about = read(data, **{conversion: True})
        formats = {name: shown or "" for name, shown in about.original_variable_types.items()}
        timed = [name for name in frame if pd.api.types.infer_dtype(frame[name]) == "time"]
        seconds = read(data, usecols=timed, disable_datetime_conversion=True)[0] if timed else {}
        labels = about.variable_value_labels
        if form == "sas7bdat" and (catalog := _catalog(source.path)):
            stored = readstat.read_sas7bcat(str(catalog), **options)[1].value_labels
            labels = {name: stored.get(key, {}) for name, key in about.variable_to_label.items()}
    names = list(frame.columns)
    measured, codes = request.measured(names), request.codes(names)
    columns = {}
    for k in request.places(names)[0]:
        column, own = _typed(frame.iloc[:, k]), labels.get(names[k], {})
        if column.dtype == float and about.readstat_variable_types.get(names[k]) == "float":
            column = column.astype(np.float32)  # or a code such as -99.9 would match nothing
        known = {code: label for code, label in own.items() if code not in codes[k].numbers}
        present = set(column.dropna().unique()) - set(codes[k].numbers) if own else set()
        are_categories = present <= set(known) and len(set(known.values())) == len(known)
        if form == "dta" and _STATA_DATE.match(formats[names[k]]):
            column = _stata_dates(frame.iloc[:, k].astype(float), formats[names[k]])
        elif names[k] in seconds:
            # As times of day, durations would wrap at 24 hours.
            if k in measured or (seconds[names[k]].astype(float) // 86400).any():
                column = _typed(seconds[names[k]])
        elif present and are_categories and (k not in measured or _are_numbers(known.values())):
            column = pd.Series(pd.Categorical(column.map(known), list(known.values())))
        elif own and column.dtype.kind in "if":
            codes[k].warn_of_labelled(names[k], column.to_numpy(), own)
        columns[names[k]] = column
    return pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _for_iconv(encoding: str) -> str:
    """ReadStat knows latin-1 only as iso8859-1."""
    with suppress(LookupError):
        encoding = codecs.lookup(encoding).name.replace("_", "-")
    return {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}.get(encoding, encoding)


def _data_set(data: bytes, read: Any, request: Request, source: Source) -> bytes:
    """A transport file with only the data set that is meant.

    ReadStat takes all that follows its header for rows, and only version 8 counts them.
    """
    if len(data) % _RECORD:
        raise EOFError(f"its last record has {len(data) % _RECORD} bytes, not {_RECORD}")
    files = []
    for library in re.split(rb"(?=HEADER RECORD\*{7}LIB)", data)[1:]:  # files may have been joined
        head, *members = re.split(rb"(?=HEADER RECORD\*{7}MEMB)", library)
        files += [head + member for member in members]
    sets: dict[str, tuple[bytes, Any]] = {}
    for number, file in enumerate(files, 1):
        about = read(file, metadataonly=True)[1]
        name = f"{about.table_name} {number}" if about.table_name in sets else about.table_name
        sets[name] = file, about
    fitting = [name for name, (_, about) in sets.items() if request.is_header(about.column_names)]
    file, about = sets[request.choose(list(sets), source, fitting)]
    first_row = file.index(b"HEADER RECORD*******OBS") + _RECORD
    rows, left_over = divmod(len(file) - first_row, sum(about.variable_storage_width.values()))
    stated = re.search(rb"OBSV8.*!([ \d]{14}\d) ", file[first_row - _RECORD : first_row])
    if stated and rows < int(stated[1]):
        raise EOFError(f"it has {rows:,} of its {int(stated[1]):,} rows")
    if file[len(file) - left_over :].strip(b" \0"):
        raise EOFError("it ends within a row")
    return file


def _are_numbers(labels: Iterable[str]) -> bool:
    """Then the labels are the measurements, and the codes only count them."""
    return not parse_numbers(list(labels))[1].any()


def _stata_dates(counts: "pd.Series[Any]", form: str) -> "pd.Series[Any]":
    """Stata counts from 1960, in the unit that starts the format. Its years have 52 weeks."""
    unit, whole = _STATA_DATE.findall(form)[0], counts.fillna(0).to_numpy(np.int64)
    dates: Any
    if unit in "mq":
        ordinals = whole + pd.Period("1960-01", unit.upper()).ordinal
        dates = pd.PeriodIndex.from_ordinals(ordinals, freq=unit.upper())
    elif unit in "wh":
        months, days = (whole // 52 * 12, whole % 52 * 7) if unit == "w" else (whole * 6, 0 * whole)
        dates = (np.datetime64("1960-01") + months).astype("datetime64[D]") + days
    else:
        dates = instants(counts.to_numpy(), 86400 if unit == "d" else 1e-3, "1960-01-01")
        if re.match("%-?t[cC][Hh]", form) and not (whole // 86_400_000).any():
            dates = dates.time
    return pd.Series(dates).where(counts.notna())


def _catalog(path: Path) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    places = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    return next((place for place in places if place.exists()), None)


def _typed(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The type that the column would have in a text file; these formats have few of their own."""
    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        return pd.Series([text or None for text in column.fillna("")])
    if kind not in ("integer", "floating", "mixed-integer-float"):
        return column
    if kind == "integer" and not column.hasnans:
        return column.astype(np.int64)
    values = column.astype(float)
    is_whole = ((values == np.rint(values)) & (values.abs() < 2**53)).all()
    return values.astype(np.int64) if is_whole else values
