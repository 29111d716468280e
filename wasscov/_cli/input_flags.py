"""The flags that say where the data are, and how to make a panel of them."""

import argparse
import json
from pathlib import Path
from typing import Any

#: Flags that only one kind of input can use; given with another kind, they are an error.
SAMPLE_FLAGS = (
    *("component", "value", "weight", "weight_type", "estimator", "estimator_option"),
    *("support", "support_of", "debias", "scheduler"),
)
LIFE_TABLE_FLAGS = ("life_tables", "ages", "years")
READING_FLAGS = ("table", "header_row", "delimiter", "decimal", "encoding", "date_format")
TABLE_FLAGS = (
    "labels",
    "subject",
    "group",
    "groups_from",
    "where",
    "bandwidth",
    "missing",
    "resolution",
)


def add_input_flags(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "files",
        nargs="+" if required else "*",
        type=Path,
        metavar="FILE",
        help="a table, a folder of Parquet files, a saved panel, or life tables of the Human "
        "Mortality Database (files, a folder or a zip)",
    )
    add = parser.add_argument_group("columns").add_argument
    add("--subject", metavar="COL")
    add("--component", metavar="COL", help="for a long table")
    add("--value", nargs="+", action="extend", metavar="COL", help="several for a wide table")
    add("--group", metavar="COL", help="also test whether these groups differ")
    add("--groups-from", type=Path, metavar="FILE", help="a table of the subject and group columns")
    add("--weight", metavar="COL")
    add("--weight-type", choices=["relative", "frequency"])
    add("--where", action="append", type=_pair, metavar="COL=LABEL", help="use only these rows")

    add = parser.add_argument_group("estimation").add_argument
    add("--estimator", metavar="NAME", help="default: boundary_kde; see 'wasscov estimators'")
    add("--estimator-option", action="append", type=_setting, metavar="NAME=VALUE")
    add("--bandwidth", type=_literal, help="the estimator's, or in years for life tables (0: none)")
    add("--support", nargs=2, type=_bound, metavar=("LOW", "HIGH"), help="'none' for an open side")
    add("--support-of", nargs=3, action="append", metavar=("COMPONENT", "LOW", "HIGH"))
    add("--debias", action="store_true", help="remove sampling noise")
    add("--missing", choices=["raise", "drop"], help="for subjects that lack a cell")
    add("--resolution", type=int, help="intervals for each quantile function")
    add("--scheduler", help="for Parquet: a Dask address, threads, processes or synchronous")

    add = parser.add_argument_group("life tables").add_argument
    add("--life-tables", action="store_true", help="FILE has the columns year, age and lx")
    add("--ages", nargs=2, type=float, metavar=("FROM", "TO"), help="default: 20 110")
    add("--years", nargs=2, type=int, metavar=("FIRST", "LAST"))

    add = parser.add_argument_group("reading, where the file is ambiguous").add_argument
    add("--table", metavar="NAME", help="the sheet, R object or member of a zip file")
    add("--labels", nargs="+", action="extend", metavar="COL", help="leave these columns as text")
    add("--header-row", type=int, metavar="ROW")
    add("--delimiter", type=lambda text: "\t" if text in ("tab", "\\t") else text)
    add("--decimal", choices=[".", ","], metavar="MARK")
    add("--encoding")
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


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
