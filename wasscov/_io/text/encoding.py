"""A file's text as UTF-8, whatever its own encoding."""

import codecs
import re

from wasscov._io.source import Source
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option

_HEAD = 2**20
_NOT_WESTERN = re.compile(rb"\xc3[\x80-\xbf]|[\x80-\xff]{5}")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_LONE_RETURN = re.compile(rb"\r[^\n]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_utf8(source: Source, encoding: str | None = None) -> bytes:
    """The text, without a byte-order mark, in lines that end in LF or CR LF."""
    data = source.read()
    if data.startswith(b"%PDF"):
        raise _binary(source)
    text = _as_utf8(data, encoding, source).removeprefix(codecs.BOM_UTF8)
    if b"\0" in text:  # at which a parser would silently end a field
        if len(_CONTROL.findall(text, 0, 4096)) > 1:
            raise _binary(source)
        raise InputError(f"{source} is damaged: its text holds NUL bytes.")
    if b"\r" in text[:_HEAD] and _LONE_RETURN.search(text, 0, _HEAD):
        return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text


def _as_utf8(data: bytes, encoding: str | None, source: Source) -> bytes:
    try:
        name = codecs.lookup(encoding).name if encoding else _marked_encoding(data[:4096])
    except LookupError:
        raise InputError(f"No encoding {encoding!r}; try 'utf-8' or 'cp1252'.") from None
    if name in (None, "utf-8") and data.isascii():
        return data
    # Western text in Windows-1252 has neither UTF-8's accents nor long runs of its own.
    for candidate in [name] if name else ["utf-8", "cp1252"]:
        if not name and candidate == "cp1252" and _NOT_WESTERN.search(data, 0, _HEAD):
            break
        try:
            text = data.decode(candidate)
            return data if candidate == "utf-8" else text.encode()
        except UnicodeError as error:
            failure = f"{source} is not {candidate} text ({error})."
    if _CONTROL.search(data, 0, 4096) and not data.startswith(tuple(_MARKS)):
        raise _binary(source)
    raise InputError(failure, " Name its encoding with ", Option("encoding"), ".")


def _marked_encoding(start: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    zeros = [start[offset::2].count(0) for offset in (0, 1)]
    if max(zeros) > len(start) / 4 > 10 * min(zeros):
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return None


def _binary(source: Source) -> InputError:
    return InputError(
        f"{source} is a binary file, in a format that wasscov does not read. Save the table as "
        "CSV, or as an Excel, Parquet, Feather, R, SPSS, Stata or SAS file."
    )
