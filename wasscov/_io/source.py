"""A file's bytes and text, whatever its compression and encoding."""

import codecs
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO, Any, Self, TypeAlias

from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option

PathLike: TypeAlias = str | os.PathLike[str]
#: The levels of the index of a table that was stacked from several files.
FILE_AND_ROW = ["path of the file", "row of the file"]

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\x00": "lzma"}
_COMPRESSIONS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 9)}
_NOT_WESTERN = re.compile(rb"\xc3[\x80-\xbf]|[\x80-\xff]{5}")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    found = Path(path).expanduser()
    found.stat()  # raises the usual FileNotFoundError
    return found


def is_hidden(name: str) -> bool:
    """Whether a relative path is one that systems and writers leave beside the data."""
    return any(part.startswith((".", "_")) and "=" not in part for part in Path(name).parts)


@dataclass(frozen=True)
class Source:
    """A file, or one ``member`` of a zip file."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return str(self.path if self.member is None else self.path / self.member)

    def members(self) -> list[Self]:
        """The files in a zip file."""
        with self.reporting_damage("zip file"), zipfile.ZipFile(self.path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
        return [type(self)(self.path, name) for name in sorted(names) if not is_hidden(name)]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, decompressed."""
        with self._stored() as stream:
            start = stream.read(8)
            stream.seek(0)
            kinds = [kind for mark, kind in _COMPRESSIONS.items() if start.startswith(mark)]
            with import_module(kinds[0]).open(stream) if kinds else stream as plain:
                yield plain

    def read(self) -> bytes:
        return self.head(-1)

    def head(self, size: int = 4096) -> bytes:
        with self.reporting_damage("file"), self.open() as stream:
            return stream.read(size)

    def read_text(self, reader: Callable[[IO[str]], Any], encoding: str | None = None) -> Any:
        """Call ``reader`` on the text, again if UTF-8 turns out to be the wrong guess."""
        for candidate in self._encodings(encoding):
            with self.reporting_damage("file"), self.open() as stream:
                try:
                    with _Text(stream, candidate) as text:
                        return reader(text)
                except UnicodeError as error:
                    failure = error
        raise InputError(
            f"{self} is not {candidate} text ({failure}). Name its ", Option("encoding"), "."
        )

    @contextmanager
    def reporting_damage(self, kind: str) -> Iterator[None]:
        """Each format's library has its own exceptions for a broken file; give them one form."""
        try:
            yield
        except (InputError, ImportError, MemoryError, PermissionError, Warning):
            raise
        except Exception as error:
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"{self} is damaged, cut off or no {kind} ({reason}).") from error

    @contextmanager
    def _stored(self) -> Iterator[IO[bytes]]:
        if self.member is None:
            with self.path.open("rb") as stream:
                yield stream
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
                yield member

    def _encodings(self, given: str | None) -> list[str]:
        if given is not None:
            try:
                name = codecs.lookup(given).name
            except LookupError:
                raise InputError(f"No encoding {given!r}; try 'utf-8' or 'cp1252'.") from None
            return ["utf-8-sig" if name == "utf-8" else name]
        start = self.head()
        for mark, name in _MARKS.items():
            if start.startswith(mark):
                return [name]
        for offset, name in enumerate(("utf-16-be", "utf-16-le")):
            if start[offset::2].count(0) > len(start) / 4:
                return [name]
        # Western text in Windows-1252 has neither UTF-8's accents nor long runs of its own.
        start = self.head(2**20)
        western = start.isascii() or not _NOT_WESTERN.search(start)
        return ["utf-8", "cp1252"] if western else ["utf-8"]


class _Text(io.TextIOWrapper):
    """Text that refuses NUL characters, at which pandas would silently end a field."""

    def __init__(self, stream: Any, encoding: str) -> None:
        super().__init__(stream, encoding)

    def read(self, size: int | None = -1) -> str:
        text = super().read(size)
        if "\0" in text:
            raise ValueError("it holds NUL bytes, so it is not text")
        return text
