"""The file that a panel is saved in: a zip of JSON and NumPy arrays (docs/files.md)."""

import json
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from wasscov._io.source import PathLike, Source, as_path
from wasscov._panel.label_codec import decode_index, encode_index
from wasscov._panel.labels import Axes
from wasscov._panel.parts import Parts
from wasscov._utils.atomic import replace_files
from wasscov._utils.errors import InputError
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array
from wasscov._utils.version import __version__

FORMAT_VERSION = 1
_FORMAT, _HEADER = "wasscov.panel", "panel.json"
_ARRAYS = ("quantiles", "edges", "support", "sizes")
_PART_ARRAYS = ("halves", "quarters", "scatter")


def write_fields(path: PathLike, fields: dict[str, Any]) -> None:
    axes = fields["_axes"]
    arrays = {name: fields[name] for name in _ARRAYS if fields[name] is not None}
    if fields["_parts"] is not None:
        arrays |= vars(fields["_parts"])
    groups = None
    if axes.groups is not None:
        groups = encode_index(axes.groups.categories.rename(axes.groups.name))
        groups["codes"] = axes.groups.codes.tolist()
    header = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "written_by": f"wasscov {__version__}",
        "arrays": list(arrays),
        "subjects": encode_index(axes.subjects),
        "components": encode_index(axes.components),
        "groups": groups,
        "estimator": fields["estimator"],
        "rate": fields["rate"],
    }

    def write(stream: BinaryIO) -> None:
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)

    replace_files({Path(path).expanduser(): write})


def is_saved_panel(path: Path) -> bool:
    """Whether the file starts as a saved panel does, even if the rest is damaged."""
    start = Source(path).head(40) if path.is_file() else b""
    return start.startswith(b"PK") and start.endswith(_HEADER.encode())


def read_fields(path: PathLike) -> dict[str, Any]:
    source = Source(as_path(path))
    with source.reporting_damage("saved panel"), zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        require_memory(size / 8, f"The panel in {source}", "Open it on a larger machine.")
        header = json.loads(archive.read(_HEADER))
        _expect(header["format"] == _FORMAT and header["version"] >= 1, "header")
        if header["version"] > FORMAT_VERSION:
            raise InputError(
                f"{source} has format version {header['version']}, which is newer than the "
                f"version {FORMAT_VERSION} that wasscov {__version__} reads. Upgrade wasscov."
            )
        arrays = {n: _read_array(archive, n) if n in header["arrays"] else None for n in _ARRAYS}
        subjects, components = decode_index(header["subjects"]), decode_index(header["components"])
        groups = None
        if header["groups"] is not None:
            labels = decode_index(header["groups"])
            categorical = pd.Categorical.from_codes(header["groups"]["codes"], labels)
            groups = pd.CategoricalIndex(categorical, name=labels.name)
        axes = Axes.build(len(subjects), len(components), subjects, components, groups)
        _check(axes.shape, **arrays)
        parts = None
        if set(_PART_ARRAYS) & set(header["arrays"]):
            parts = Parts(*(_read_array(archive, name) for name in _PART_ARRAYS))
            _check_parts(parts, arrays["quantiles"])
        rate = None if header["rate"] is None else float(header["rate"])
        described = {"_axes": axes, "estimator": header["estimator"], "rate": rate}
        return {**arrays, "_parts": parts, **described}


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # Reaching the end is what makes zipfile verify the checksum.
        _expect(not member.read(1) and array.dtype.kind == "f", name)
    return array.astype(np.float64, copy=False)


def _check(shape: tuple[int, int], quantiles: Any, edges: Any, support: Any, sizes: Any) -> None:
    n, p = shape
    _expect(edges.ndim == 1 and edges[0] == 0 and edges[-1] == 1, "edges")
    _expect((np.diff(edges) > 0).all(), "edges")
    _expect(quantiles.shape == (n, p, len(edges) - 1), "quantiles")
    for part in spans(n, 8 * WORKING_SIZE // quantiles[0].size):
        block = quantiles[part]
        _expect(np.isfinite(block).all() and (np.diff(block) >= 0).all(), "quantiles")
    _expect(support.shape == (p, 2) and (support[:, 0] < support[:, 1]).all(), "support")
    _expect(sizes is None or (sizes.shape == (n, p) and (sizes > 0).all()), "sizes")


def _check_parts(parts: Parts, quantiles: Any) -> None:
    n, p, _ = shape = quantiles.shape
    for name, array in vars(parts).items():
        shapes = [(n, p), (n, p, p)] if name == "scatter" else [shape]
        _expect(array.shape in shapes and np.isfinite([array.min(), array.max()]).all(), name)


def _expect(holds: Any, part: str) -> None:
    if not holds:
        raise ValueError(f"invalid {part}")
