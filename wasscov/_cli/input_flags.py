"""The flags that say where the data are, and how to make a panel of them."""

import argparse
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

#: Flags that only one kind of input can use; given with another kind, they are an error.
SAMPLE_FLAGS = (
    *("value", "weight", "weight_type", "estimator", "estimator_option", "debias", "scheduler"),
    *("block", "time", "every", "period", "min_size"),
)
COUNT_FLAGS = ("bin", "count")
SAMPLE_OR_COUNT_FLAGS = ("component", "support", "support_of", "population")
LIFE_TABLE_FLAGS = ("life_tables", "ages", "years")
READING_FLAGS = (
    *("table", "header_row", "names", "na_values", "replace"),
    *("delimiter", "decimal", "encoding", "date_format"),
)
TABLE_FLAGS = (
    *("labels", "subject", "group", "groups_from", "where", "without", "order", "drop_unlabelled"),
    *("groups_table", "covariates", "cluster", "subject_weight"),
    *("bandwidth", "missing", "resolution"),
)
#: The flags that name columns, by how those are read: see the fields of `Request`.
COLUMN_FLAGS: dict[str, tuple[str, ...]] = {
    "labels": ("subject", "group", "cluster", "block", "labels"),
    "keys": ("component", "bin"),
    "numbers": ("value", "weight", "subject_weight", "count"),
    "clocks": ("time",),
    "columns": ("drop_unlabelled",),
}


def named_columns(options: argparse.Namespace, flags: Iterable[str]) -> list[str]:
    """The columns that these flags name, whether each takes one or several."""
    given = [getattr(options, flag) for flag in flags]
    return [x for own in given if own for x in ([own] if isinstance(own, str) else own)]


class _Names(argparse.Action):
    """Stores one name, or a list of several. The files may still come last, after the names."""

    def __init__(self, files: argparse.Action, **settings: Any) -> None:
        super().__init__(**settings)
        self.files = files

    def __call__(self, _: Any, options: argparse.Namespace, values: Any, __: Any = None) -> None:
        names, files = list(values), list[Path]()
        while not options.files and len(names) > 1 and os.path.exists(names[-1]):
            files.insert(0, Path(names.pop()))
        if files:
            options.files, self.files.required = files, False
        names = list(dict.fromkeys(named_columns(options, [self.dest]) + names))
        setattr(options, self.dest, names if len(names) > 1 else names[0])


def add_input_flags(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    files = parser.add_argument(
        "files",
        action="extend",
        nargs="+" if required else "*",
        type=Path,
        metavar="FILE",
        help="a table; several, or a folder or zip of them, which gain the columns 'file', "
        "'folder' and 'stem'; a saved panel; or life tables of the Human Mortality Database",
    )
    add = parser.add_argument_group("columns").add_argument
    names: dict[str, Any] = {"nargs": "+", "action": _Names, "metavar": "COL", "files": files}
    add("--subject", **names, help="one or more")
    add("--component", **names, help="for a long table; several give labels such as stroop/neutral")
    add("--value", **several, metavar="COL", help="several for a wide table")
    add("--group", metavar="COL", help="also test whether these groups differ")
    add("--cluster", **names, help="subjects that belong together, such as a family; or 'runs'")
    add("--subject-weight", metavar="COL", help="each subject's sampling weight")
    add("--covariates", **several, metavar="COL", help="to keep, besides those in a formula")
    add(
        "--groups-from",
        type=Path,
        metavar="FILE",
        help="a table of the subjects, with their group, cluster, weight or covariates",
    )
    add("--weight", metavar="COL", help="weights of the rows within a cell")
    add("--weight-type", choices=["relative", "frequency"])
    add("--where", action="append", type=_pair, metavar="COL=LABEL", help="use only these rows")
    add("--without", action="append", type=_pair, metavar="COL=LABEL", help="leave out these rows")
    add(
        "--order",
        nargs="+",
        action="append",
        type=str.strip,
        metavar="LABEL",
        help="all the labels of the components, the groups or a covariate",
    )

    add = parser.add_argument_group("time, and rows that are not independent").add_argument
    add("--time", metavar="COL", help="time stamps, in place of --component")
    add("--every", metavar="LENGTH", help="the length of a component, such as 6h, 1D or 1MS")
    add("--period", choices=["day", "week", "year"], help="what is cut into them; default: day")
    add("--block", metavar="COL", help="such as a day or a visit; 'runs' cuts one series up")

    add = parser.add_argument_group("codes among the values, and rows to leave out").add_argument
    add("--na-values", **several, metavar="CODE", help="codes for a missing value, such as 9999")
    add("--replace", **several, type=_meaning, metavar="WORD=NUMBER", help="p= strips the flag p")
    add(
        "--drop-unlabelled",
        nargs="*",
        action="extend",
        metavar="COL",
        help="leave out rows that are empty in these columns; default: subject, component or time",
    )

    add = parser.add_argument_group("estimation").add_argument
    add("--estimator", metavar="NAME", help="default: boundary_kde; see 'wasscov estimators'")
    add("--estimator-option", action="append", type=_setting, metavar="NAME=VALUE")
    add("--bandwidth", type=_literal, help="the estimator's, or to smooth bins or life tables")
    add("--support", nargs=2, type=_bound, metavar=("LOW", "HIGH"), help="'none' for an open side")
    add("--support-of", nargs=3, action="append", metavar=("COMPONENT", "LOW", "HIGH"))
    add("--population", action="store_true", help="each cell is all there is, so it has no noise")
    add("--debias", action="store_true", help="remove sampling noise")
    add("--min-size", type=int, metavar="N", help="a cell with fewer observations is missing")
    add("--missing", choices=["raise", "drop", "pairwise"], help="for subjects that lack a cell")
    add("--resolution", type=int, help="intervals for each quantile function")
    add("--scheduler", help="for Parquet: a Dask address, threads, processes or synchronous")

    add = parser.add_argument_group("counts in bins, in place of --value").add_argument
    add("--bin", metavar="COL", help="labels such as 0-4 or 85+; --support closes open bins")
    add("--count", **names, help="counts or shares; several for a wide table")

    add = parser.add_argument_group("life tables").add_argument
    add("--life-tables", action="store_true", help="FILE has the columns year, age and lx")
    add("--ages", nargs=2, type=float, metavar=("FROM", "TO"), help="default: 20 110")
    add("--years", nargs=2, type=int, metavar=("FIRST", "LAST"))

    add = parser.add_argument_group("reading, where the file is ambiguous").add_argument
    add("--table", metavar="NAME", help="the sheet, R object, SAS data set or member of a zip file")
    add("--groups-table", metavar="NAME", help="the same, in the file of --groups-from")
    add("--labels", **several, metavar="COL", help="leave these columns as text")
    add("--header-row", type=int, metavar="ROW")
    add("--names", **several, metavar="COL", help="for a file without a header")
    add("--delimiter", type=lambda text: "\t" if text in ("tab", "\\t") else text)
    add("--decimal", choices=[".", ","], metavar="MARK")
    add("--encoding")
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y; %%s for Unix times")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def _meaning(text: str) -> tuple[str, str]:
    """Split at the last sign, as a word such as <=40 may hold one."""
    word, equals, number = text.rpartition("=")
    return (word, number) if equals else _pair(text)


def _setting(text: str) -> tuple[str, Any]:
    name, value = _pair(text)
    return name, _literal(value)


def _literal(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return text


def _bound(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or 'none', not {text!r}") from None
