"""The Human Mortality Database's period life tables."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wasscov._io.source import PathLike, Source, as_path
from wasscov._io.stack import table_sources
from wasscov._io.text.encoding import read_utf8
from wasscov._utils.errors import InputError
from wasscov._utils.messages import quoted

_TITLE = re.compile(
    r"\s*(?P<country>[^\n]*?),\s*Life tables \((?P<kind>period|cohort) (?P<table>\d+x\d+)\),?\s*"
    r"(?P<sex>Females?|Males?|Total|Both)",
    re.IGNORECASE,
)
_FILE_NAME = re.compile(r"(?:(?P<code>[A-Z][A-Z_]{2,})[._-])?[fmb]ltper_\d+x\d+", re.IGNORECASE)
_WEB_PAGE = re.compile(r"<(!doctype|html|head|body|form)\b", re.IGNORECASE)
_SEXES = {"f": "female", "m": "male", "t": "total", "b": "total"}
_NUMBERS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
_YEAR, _AGE = re.compile(r"(\d{4})(-\d{4})?"), re.compile(r"(\d{1,3})(-\d{1,3}|\+)?")
_NUMBER = re.compile(r"-?\d+\.?\d*|\.\d*", re.ASCII)


def read_hmd(paths: PathLike | Iterable[PathLike]) -> pd.DataFrame:
    """Read period life tables as the Human Mortality Database serves them.

    Parameters
    ----------
    paths : a file, folder or zip file, or several
        In a folder or zip file, whatever is not a period life table is passed over.

    Returns
    -------
    DataFrame
        ``country``, ``sex`` ("female", "male" or "total") and ``table`` (such as "5x1") come
        from the title. ``country_code`` comes from the name of the file or its folder, and is
        otherwise the country. ``year`` and ``age`` are the lower ends of their intervals. Then
        follow ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``, with NaN for ".".
    """
    given = list(paths) if pd.api.types.is_list_like(paths) else [paths]  # type: ignore[arg-type]
    if not given:
        raise InputError("read_hmd was given no files.")
    sources: dict[Source, None] = {}
    for path in map(as_path, given):
        is_single = next(table_sources(path), None) == Source(path)
        found = [Source(path)] if is_single else list(life_table_sources(path))
        if not found:
            raise InputError(f"{path} holds no period life table, such as SWE.bltper_1x1.txt.")
        sources |= dict.fromkeys(found)
    frame = pd.concat([_read(source) for source in sources], ignore_index=True)
    # A folder such as HMD only looks like a country's code.
    shared = frame.groupby("country_code")["country"].transform("nunique") > 1
    return frame.assign(country_code=frame["country_code"].mask(shared, frame["country"]))


def life_table_sources(path: Path) -> Iterator[Source]:
    """The files at or under ``path`` that are named or titled as period life tables."""
    for source in table_sources(path):
        name = Path(str(source)).name
        if _FILE_NAME.match(name) and ".txt" in name.lower():
            yield source
            continue
        start = source.head(1024).replace(b"\0", b"").decode("ascii", "ignore")
        title = _TITLE.match(start)
        failed_download = name.endswith(".txt") and _WEB_PAGE.search(start)
        if failed_download or (title and title["kind"].lower() == "period"):
            yield source


def _read(source: Source) -> pd.DataFrame:
    text = read_utf8(source).decode().replace("\r\n", "\n")
    if _WEB_PAGE.search(text[:4096]):
        raise InputError(
            f"{source} is a web page, probably the database's login page, and not a life "
            "table. Log in at mortality.org and download it again."
        )
    lines = [(k, line.split()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    title = next(filter(None, map(_TITLE.match, text.split("\n", 20)[:20])), None)
    if title is None:
        first = quoted(" ".join(lines[0][1])[:60]) if lines else "nothing"
        raise InputError(
            f"{source} is no life table of the Human Mortality Database: it starts with {first}, "
            "not a title like 'Sweden, Life tables (period 1x1), Females'."
        )
    if title["kind"].lower() != "period":
        raise InputError(f"{source} is a cohort life table; only period tables are read.")
    header = [name.lower() for name in ("year", "age", *_NUMBERS)]
    starts = [k for k, (_, row) in enumerate(lines) if [x.lower() for x in row] == header]
    if not starts or starts[0] == len(lines) - 1:
        raise InputError(
            f"{source} is cut off or damaged: no rows follow a header 'Year Age mx … ex'."
        )
    body = lines[starts[0] + 1 :]
    frame = pd.DataFrame([_row(*line, source) for line in body], columns=["year", "age", *_NUMBERS])
    _check_whole(frame, body, text, source)
    labels = {
        "country_code": _country_code(source) or title["country"].strip(),
        "country": title["country"].strip(),
        "sex": _SEXES[title["sex"][0].lower()],
        "table": title["table"].lower(),
    }
    return frame.assign(**labels)[[*labels, *frame.columns]]


def _row(number: int, fields: list[str], source: Source) -> list[Any]:
    if len(fields) != 2 + len(_NUMBERS):
        raise InputError(
            f"{source} is cut off or damaged: line {number} has {len(fields)} fields, not 10."
        )
    found = [
        form.fullmatch(x) for form, x in zip((_YEAR, _AGE, *[_NUMBER] * 8), fields, strict=True)
    ]
    if not all(found):
        bad = fields[found.index(None)]
        raise InputError(f"In {source}, line {number} has {quoted(bad)} where a number belongs.")
    year, age = (int(re.split(r"[-+]", x)[0]) for x in fields[:2])
    return [year, age, *(np.nan if x == "." else float(x) for x in fields[2:])]


def _check_whole(
    frame: pd.DataFrame, body: list[tuple[int, list[str]]], text: str, source: Source
) -> None:
    """Every year must have every age, up to the open interval."""
    number, last = body[-1]
    broken_number = not text[-1].isspace() and not re.fullmatch(r"\.|\d+\.\d\d+", last[-1])
    if not (last[1].endswith("+") or last[1] == "110") or broken_number:
        raise InputError(
            f"{source} is cut off: it ends in line {number}, within age {last[1]} of {last[0]}."
        )
    ages = sorted(set(frame["age"]))
    for year, found in frame.groupby("year")["age"]:
        if sorted(found) != ages or ages[0] != 0:
            raise InputError(f"{source} is damaged: the year {year} lacks or repeats an age.")


def _country_code(source: Source) -> str | None:
    path = Path(str(source))
    if (named := _FILE_NAME.match(path.name)) and named["code"]:
        return named["code"]
    # A country's own download is laid out as SWE/STATS/bltper_1x1.txt.
    folder = path.parents[1].stem if path.parent.name == "STATS" else path.parent.stem
    return folder if re.fullmatch(r"[A-Z]{3}[A-Z_]{0,4}", folder) else None
