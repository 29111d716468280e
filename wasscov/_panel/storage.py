"""The file that a panel is saved in: a zip of JSON and NumPy arrays (docs/files.md)."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from types import NoneType
from typing import Any, BinaryIO

import numpy as np

from wasscov._io.source import PathLike, Source, as_path
from wasscov._noise.correction import Correction
from wasscov._noise.record import Noise
from wasscov._noise.wording import NOISE_TOUCHES
from wasscov._panel.axes_codec import decode_axes, encode_axes
from wasscov._panel.caution_codec import decode_caution, encode_caution
from wasscov._panel.contrasts import Sources
from wasscov._panel.label_codec import decode_index, encode_index
from wasscov._utils.atomic import replace_files
from wasscov._utils.errors import InputError, NoiseWarning
from wasscov._utils.memory import require_memory
from wasscov._utils.threads import WORKING_SIZE, spans
from wasscov._utils.types import Array
from wasscov._utils.version import __version__

FORMAT_VERSION = 3
_FORMAT, _HEADER = "wasscov.panel", "panel.json"
_ARRAYS = ("quantiles", "edges", "support", "sizes")
_SOURCE_ARRAYS = ("coefficients", "means", "cells")
#: The JSON types of the header's entries, and of those of its "noise".
_HEADER_TYPES = {
    "estimator": (str, NoneType),
    "rate": (float, int, NoneType),
    "value_name": (str, NoneType),
    "covariates": (list, NoneType),
    "subject_names": (list,),
    "runs": (bool,),
    "cautions": (list,),
    "choices": (dict,),
    "sources": (dict, NoneType),
}
_NOISE_TYPES = {
    "blocks": (str, NoneType),
    "serial_correlation": (float, int, NoneType),
    "coefficients": (list, NoneType),
    "removed": (bool,),
    "population": (bool,),
    "paired": (bool,),
    "common_size": (int, NoneType),
}


def write_fields(path: PathLike, fields: dict[str, Any]) -> None:
    noise = fields["_noise"]
    arrays = {name: fields[name] for name in _ARRAYS} | {"extremes": fields["_extremes"]}
    if noise.correction is not None:
        arrays |= {f"curves_{k}": own for k, own in enumerate(noise.correction.curves, 1)}
        arrays |= {"scatter": noise.correction.scatter, "resolved": noise.correction.resolved}
    arrays["subsampling"] = noise.subsampling and noise.subsampling.scatter
    if sources := fields["_sources"]:
        arrays |= {f"source_{name}": getattr(sources, name) for name in _SOURCE_ARRAYS}
    arrays = {name: array for name, array in arrays.items() if array is not None}
    header = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        "written_by": f"wasscov {__version__}",
        "arrays": list(arrays),
        **encode_axes(fields["_axes"]),
        "estimator": fields["estimator"],
        "rate": fields["rate"],
        "noise": {
            "blocks": noise.blocks,
            "serial_correlation": noise.serial_correlation,
            "coefficients": noise.correction and noise.correction.coefficients,
            "removed": noise.removed,
            "population": noise.population,
            "paired": noise.paired,
            "common_size": noise.common_size,
        },
        "sources": sources and encode_index(sources.labels),
        "cautions": [encode_caution(caution) for caution in fields["_cautions"]],
        "choices": fields["_choices"],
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
        header = json.loads(archive.read(_HEADER), parse_constant=_refuse_constant)
        _check_types(header, {"version": (int,), "arrays": (list,)})
        _expect(header["format"] == _FORMAT and header["version"] >= 1, "header")
        if header["version"] > FORMAT_VERSION:
            raise InputError(
                f"{source} has format version {header['version']}, which is newer than the "
                f"version {FORMAT_VERSION} that wasscov {__version__} reads. Upgrade wasscov."
            )
        arrays = {name: _read_array(archive, name) for name in header["arrays"]}
        if header["version"] == 1:
            _migrate_version_1(header, arrays)
        if header["version"] <= 2:
            _migrate_version_2(header)
        header.setdefault("choices", {})
        _check_types(header, _HEADER_TYPES)
        axes, own = decode_axes(header), {name: arrays.get(name) for name in _ARRAYS}
        present = _check(axes.shape, header["sources"] is not None, **own)
        extremes = arrays.get("extremes")
        _expect(extremes is None or extremes.shape == (*axes.shape, 2), "extremes")
        return {
            **own,
            "_axes": axes,
            "_noise": _read_noise(header["noise"], arrays, present),
            "_extremes": extremes,
            "estimator": header["estimator"],
            "rate": None if header["rate"] is None else float(header["rate"]),
            "_sources": _read_sources(header["sources"], arrays),
            "_cautions": tuple(map(decode_caution, header["cautions"])),
            "_choices": {name: str(value) for name, value in header["choices"].items()},
        }


def _migrate_version_1(header: dict[str, Any], arrays: dict[str, Array]) -> None:
    """It had one correction, 4 Σ(N) − 4 Σ(N/2) + Σ(N/4), which was always applied."""
    corrected = bool({"halves", "quarters", "scatter"} & set(arrays))
    if corrected:
        arrays |= {"curves_1": arrays["halves"], "curves_2": arrays["quarters"]}
    header |= dict.fromkeys(("covariates", "clusters", "cycle", "value_name"))
    header["noise"] = {
        "blocks": None,
        "serial_correlation": None,
        "coefficients": [4, -4, 1] if corrected else None,
        "removed": corrected,
    }


def _migrate_version_2(header: dict[str, Any]) -> None:
    header |= {"subject_weights": None, "cautions": [], "sources": None}
    header |= {"subject_names": [], "runs": False}
    header["noise"] |= {"population": False, "paired": False, "common_size": None}
    if header["noise"]["blocks"] and header["noise"]["coefficients"]:
        outdated = NoiseWarning(
            "This panel was saved by wasscov 0.1, which took what all subjects share, such as "
            "weekends, for noise. Its corrected variances and its reliability may be far too low. "
            "Build it again from the data.",
            kind="outdated_noise",
            touches=NOISE_TOUCHES,
        )
        header["cautions"] = [encode_caution(outdated)]


def _read_noise(stored: dict[str, Any], arrays: dict[str, Array], present: Array) -> Noise:
    _check_types(stored, _NOISE_TYPES)
    correction, (n, p) = None, present.shape
    if (coefficients := stored["coefficients"]) is not None:
        _expect(len(coefficients) > 1 and {*map(type, coefficients)} <= {int, float}, "noise")
        curves = tuple(arrays[f"curves_{k}"] for k in range(1, len(coefficients)))
        for own in curves:
            finite = np.isfinite(own.sum(axis=-1))
            _expect(own.shape == arrays["quantiles"].shape and finite[present].all(), "curves")
        scatter = arrays["scatter"]
        _expect(scatter.shape in ((n, p), (n, p, p)) and np.isfinite(scatter).all(), "scatter")
        if (resolved := arrays.get("resolved")) is not None:
            k = resolved.shape[-1] if resolved.ndim else 0
            fits = resolved.shape == (n, p, k, *scatter.shape[2:], k) and k > 0
            _expect(fits and np.isfinite(resolved).all(), "scatter")
        correction = Correction(tuple(map(float, coefficients)), curves, scatter, resolved)
    _expect(correction or not stored["removed"], "noise")
    plain = {key: stored[key] for key in _NOISE_TYPES if key != "coefficients"}
    if (added := arrays.get("subsampling")) is not None:
        _expect(added.shape in ((n, p), (n, p, p)) and np.isfinite(added).all(), "subsampling")
        plain["subsampling"] = Correction((1.0,), (), added)
    return Noise(correction=correction, **plain)


def _read_sources(stored: dict[str, Any] | None, arrays: dict[str, Array]) -> Sources | None:
    if stored is None:
        return None
    (n, p, m), labels = arrays["quantiles"].shape, decode_index(stored)
    coefficients, means, k = arrays["source_coefficients"], arrays["source_means"], len(labels)
    _expect(coefficients.shape == (p, k) and means.shape == (k, m), "sources")
    _expect(np.isfinite(coefficients).all() and np.isfinite(means).all(), "sources")
    cells = arrays["source_cells"] if "sizes" in arrays else None
    _expect(cells is None or (cells.shape == (n, k, 3) and (cells[..., :2] >= 0).all()), "sources")
    return Sources(labels, coefficients, means, cells)


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # Reaching the end is what makes zipfile verify the checksum.
        _expect(not member.read(1) and array.dtype.kind == "f", name)
    return array.astype(np.float64, copy=False)


def _check(
    shape: tuple[int, int], signed: bool, quantiles: Any, edges: Any, support: Any, sizes: Any
) -> Array:
    """Check the panel's own arrays, and return which cells are present."""
    n, p = shape
    _expect(edges.ndim == 1 and edges[0] == 0 and edges[-1] == 1, "edges")
    _expect((np.diff(edges) > 0).all(), "edges")
    _expect(quantiles.shape == (n, p, len(edges) - 1), "quantiles")
    present = np.asarray(~np.isnan(quantiles[..., 0]))
    for batch in spans(n, 8 * WORKING_SIZE // quantiles[0].size):
        cells = quantiles[batch][present[batch]]
        _expect(np.isfinite(cells).all() and (signed or (np.diff(cells) >= 0).all()), "quantiles")
    _expect(support.shape == (p, 2) and (support[:, 0] < support[:, 1]).all(), "support")
    _expect(sizes is None or np.array_equal(sizes > 0, present), "sizes")
    return present


def _check_types(entries: dict[str, Any], types: Mapping[str, tuple[type, ...]]) -> None:
    for key, allowed in types.items():
        _expect(type(entries[key]) in allowed, key)


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} in the header")


def _expect(holds: Any, part: str) -> None:
    if not holds:
        raise ValueError(f"invalid {part}")
