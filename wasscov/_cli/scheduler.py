"""Parquet files as a Dask frame, and the scheduler that ``--scheduler`` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wasscov._io.parquet import Piece, parquet_files, parquet_pieces
from wasscov._io.request import Request
from wasscov._io.source import Source
from wasscov._io.stack import is_parquet_folder
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option
from wasscov._utils.optional import need

_LOCAL = ("threads", "processes", "synchronous")


@contextmanager
def scheduler(name: str | None) -> Iterator[None]:
    if name is None:
        yield
    elif name in _LOCAL:
        with need("dask", "dask", "A scheduler").config.set(scheduler=name):
            yield
    elif ":" in name:
        with need("distributed", "dask", "A scheduler").Client(name, timeout=10):
            yield
    else:
        raise InputError(
            Option("scheduler"),
            f" must be an address such as tcp://HOST:8786, or one of {', '.join(_LOCAL)}; "
            f"not {name!r}.",
        )


def lazy_parquet(paths: list[Path], request: Request, required: bool) -> Any:
    """A Dask frame if it is ``required``, or for a folder of Parquet files if Dask is installed."""
    path, *others = paths
    is_wanted = required or (path.is_dir() and find_spec("dask"))
    can_be = is_wanted and not others and not request.names
    if not (
        can_be and (is_parquet_folder(path, request) if path.is_dir() else parquet_files(path))
    ):
        if required:
            raise InputError(Option("scheduler"), " needs one Parquet file, or one folder of them.")
        return None
    pieces = parquet_pieces(Source(path.resolve()), request)
    read = partial(_read_piece, request=request)
    frames = need("dask.dataframe", "dask", "A scheduler")
    return frames.from_map(read, pieces, meta=read(pieces[0]).iloc[:0], enforce_metadata=False)


def _read_piece(piece: Piece, request: Request) -> Any:
    return request.recode(piece.read())
