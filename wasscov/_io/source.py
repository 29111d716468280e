"""A file's bytes and name, whatever its compression."""

import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import IO, Any, Self, TypeAlias

from wasscov._utils.errors import InputError
from wasscov._utils.memory import machine_memory

PathLike: TypeAlias = str | os.PathLike[str]
#: The column that says which file a row came from.
FILE = "file"
PATH_COLUMNS = (FILE, "folder", "stem")
#: The levels of the index of a table that was stacked from several files.
FILE_AND_ROW = ["path of the file", "row of the file"]

_CHUNK = 2**24
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\x00": "lzma"}
_COMPRESSIONS |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 9)}
_SYSTEM_FILE = re.compile(
    r"[.~].*|.*~|__macosx|_success|thumbs\.db|desktop\.ini|icon\r|\$recycle\.bin|lost\+found"
    r"|system volume information|(_common)?_metadata",
    re.IGNORECASE,
)
_SUFFIXES = re.compile(r"(\.[a-z][a-z0-9]{0,7})?(\.(gz|bz2|xz))?$", re.IGNORECASE)


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    found = Path(path).expanduser()
    found.stat()  # raises the usual FileNotFoundError
    return found


def is_hidden(name: str) -> bool:
    """Whether a relative path is one that systems and writers leave beside the data."""
    return any(map(_SYSTEM_FILE.fullmatch, re.split(r"[/\\]", name)))


def less_suffixes(name: str) -> str:
    """A file's name without its format and compression: p.01.csv.gz gives p.01."""
    return _SUFFIXES.sub("", name, count=1)


@dataclass(frozen=True)
class Source:
    """A file, or one ``member`` of a zip file."""

    path: Path
    member: str | None = None
    #: Shared by the members, as opening it for each would take time in the square of their number.
    archive: zipfile.ZipFile | None = field(default=None, compare=False)

    def __str__(self) -> str:
        # Some tools on Windows write their own separator into zip files.
        return str(self.path if self.member is None else self.path / self.member.replace("\\", "/"))

    def members(self) -> list[Self]:
        """The files in a zip file."""
        with self.reporting_damage("zip file"):
            archive = zipfile.ZipFile(io.BytesIO(self.read()) if self.member else self.path)
        names = [name for name in archive.namelist() if not name.endswith(("/", "\\"))]
        shown = [name for name in sorted(names) if not is_hidden(name.removeprefix("./"))]
        return [type(self)(Path(str(self)), name, archive) for name in shown]

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, decompressed."""
        stream: Any = (
            self.archive.open(str(self.member))
            if self.archive
            else self.path.open("rb", buffering=0)
        )
        with stream:
            start = stream.read(8)
            stream.seek(0)
            kinds = [kind for mark, kind in _COMPRESSIONS.items() if start.startswith(mark)]
            with import_module(kinds[0]).open(stream) if kinds else stream as plain:
                yield plain

    def read(self) -> bytes:
        with self.reporting_damage("file"), self.open() as stream:
            if isinstance(stream, io.FileIO):
                self.check_size(self.path.stat().st_size)
                return stream.read()
            unpacked = io.BytesIO()  # of a size that only unpacking shows
            while unpacked.write(stream.read(_CHUNK)):
                self.check_size(unpacked.tell())
            return unpacked.getvalue()

    def check_size(self, size: int) -> None:
        """Reading holds the unpacked bytes, their columns and the table at once."""
        if size >= _CHUNK and size > (limit := machine_memory() / 3):
            raise InputError(
                f"{self} is too large to read: unpacked, it takes over {limit / 1e9:,.1f} GB, a "
                "third of the memory that this process may use. Keep fewer rows or columns, or "
                "convert it to a folder of Parquet files, which the command reads in pieces."
            )

    def head(self, size: int = 4096) -> bytes:
        with self.reporting_damage("file"), self.open() as stream:
            return stream.read(size)

    @contextmanager
    def naming_it(self, is_one_of_many: bool = True) -> Iterator[None]:
        """Among many files, an error must say which one it is about."""
        try:
            yield
        except InputError as error:
            if not is_one_of_many or str(self) in str(error):
                raise
            raise InputError(f"In {self}: ", *error.pieces) from None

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


def path_labels(sources: Sequence[Source], column: str) -> list[str]:
    """What each file has in one of the `PATH_COLUMNS`.

    The names of files or folders gain the folders above them, if they alone do not differ.
    """
    paths = [os.path.abspath(str(source)) for source in sources]
    if column == "folder":
        paths = list(map(os.path.dirname, paths))

    def plain(path: str) -> str:
        bare = path if column == "folder" else less_suffixes(path)
        return re.sub(r"(?i)\.zip(?=/|$)", "", bare.replace(os.sep, "/"))

    labels = [plain(os.path.basename(path)) for path in paths]
    if column == "stem" or len(set(labels)) == len(set(paths)):
        return labels
    start = len(os.path.commonpath(paths).rstrip(os.sep)) + 1
    return [plain(path[start:]) or "." for path in paths]
