"""Parquet files as a Dask frame, and the scheduler that ``--scheduler`` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wasscov._io.parquet import Piece, parquet_files, parquet_pieces
from wasscov._io.request import Request
from wasscov._utils.errors import InputError
from wasscov._utils.optional import need

_LOCAL = ("threads", "processes", "synchronous")


@contextmanager
def scheduler(name: str | None) -> Iterator[None]:
    if name is None:
        yield
    elif name in _LOCAL:
        with need("dask", "dask", "--scheduler").config.set(scheduler=name):
            yield
    elif ":" in name:
        with need("distributed", "dask", "--scheduler").Client(name, timeout=10):
            yield
    else:
        raise InputError(
            f"--scheduler must be an address such as tcp://HOST:8786, or one of "
            f"{', '.join(_LOCAL)}; not {name!r}."
        )


def lazy_parquet(path: Path, request: Request, required: bool) -> Any:
    """A Dask frame if it is ``required``, or if the path is a folder and Dask is installed."""
    if not (required or (path.is_dir() and find_spec("dask") and parquet_files(path))):
        return None
    pieces = parquet_pieces(path.resolve(), request)
    frames = need("dask.dataframe", "dask", "--scheduler")
    return frames.from_map(
        Piece.read, pieces, meta=pieces[0].read().iloc[:0], enforce_metadata=False
    )
