"""A 4-D scan with its seeds and mask, and the voxels' signals around each seed."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wasscov._io.source import Source, as_path
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import listed, quoted
from wasscov._utils.optional import need
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats, check_choice

_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}


@dataclass(frozen=True, eq=False)
class Hub:
    """The signal of a seed voxel, and those of its usable neighbours, one a row."""

    seed: Array
    neighbours: Array


class Scan:
    def __init__(self, image: Any, seeds: Any, units: str, mask: Any, affine: Any) -> None:
        check_choice("units", units, ("voxel", "mm"))
        self._name = f" of {image}" if isinstance(image, str | os.PathLike) else ""
        self._data, own_affine = _volume(image)
        self._reading = (
            partial(Source(Path(image)).reporting_damage, "image") if self._name else nullcontext
        )
        self.shape = tuple(self._data.shape[:3])
        if len(self._data.shape) != 4 or self._data.shape[3] < 3:
            raise InputError(
                f"The image{self._name} needs four axes (x, y, z, time) and three or more time "
                f"points, but has shape {self._data.shape}."
            )
        #: Maps a step in voxels to the units of the seeds.
        self.affine = np.eye(4)
        if units == "mm":
            self.affine = _check_affine(own_affine if affine is None else affine)
        self._mask = None if mask is None else self._read_mask(mask, own_affine)
        self._seeds = self._locate(seeds, units)

    def hubs(self, reach: Array, is_near: Callable[[Array], Array]) -> Iterator[Hub]:
        """The hub at each seed: the voxels within ``reach`` whose offsets are near."""
        centres = np.array(list(self._seeds.values()))
        lows, highs = np.maximum(centres - reach, 0), np.minimum(centres + reach + 1, self.shape)
        # One read for all hubs: a compressed file is unpacked from its start each time.
        corner = lows.min(axis=0)
        with self._reading():
            block = self._data[tuple(map(slice, corner.tolist(), highs.max(axis=0).tolist()))]
        left_out = {}
        for (label, centre), low, high in zip(self._seeds.items(), lows, highs, strict=True):
            voxels = np.indices(high - low).reshape(3, -1).T + low
            voxels = voxels[is_near(voxels - centre) & (voxels != centre).any(axis=1)]
            if self._mask is not None:
                voxels = voxels[self._mask[tuple(voxels.T)]]
            signals = as_floats(block[tuple((np.vstack([centre, voxels]) - corner).T)], "The image")
            usable = np.isfinite(signals).all(axis=1) & (signals != signals[:, :1]).any(axis=1)
            if not usable[0]:
                raise self._error(label, "has a constant or NaN signal; is it in the brain?")
            if not usable[1:].any():
                raise self._error(label, "has no neighbour in range whose signal varies.")
            if not usable.all():
                left_out[label] = np.count_nonzero(~usable)
            yield Hub(signals[0], signals[1:][usable[1:]])
        if left_out:
            warn(
                DataWarning(
                    f"Left out {sum(left_out.values())} constant or NaN voxel(s){self._name} "
                    f"around seed(s) {listed(left_out)}. A mask= of the brain excludes "
                    "them beforehand."
                )
            )

    def _locate(self, seeds: Any, units: str) -> dict[Any, Array]:
        named = isinstance(seeds, Mapping)
        points = np.atleast_2d(as_floats(list(seeds.values()) if named else seeds, "seeds"))
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise InputError(
                f"seeds must be finite (x, y, z) triples, not of shape {points.shape}."
            )
        # A point midway between voxels goes to the larger coordinate, however the image is stored.
        nudged = points + 1e-4 * np.abs(self.affine[:3, :3]).max()
        places = np.linalg.solve(self.affine[:3, :3], (nudged - self.affine[:3, 3]).T).T
        found = {}
        labels = seeds if named else range(len(points))
        for label, point, place in zip(labels, points, np.floor(places + 0.5), strict=True):
            where = f"at {tuple(point.tolist())} ({units})"
            if (place < 0).any() or (place >= self.shape).any():
                voxel = tuple(int(x) for x in place)
                raise self._error(
                    label, f"{where} is outside the image: voxel {voxel} of {self.shape}."
                )
            found[label] = place.astype(np.intp)
            if self._mask is not None and not self._mask[tuple(found[label])]:
                raise self._error(label, f"{where} is outside the mask.")
        return found

    def _read_mask(self, mask: Any, image_affine: Array | None) -> Array:
        data, affine = _volume(mask)
        if tuple(data.shape) not in (self.shape, (*self.shape, 1)):
            raise InputError(
                f"The mask has shape {data.shape}, but the image{self._name} has {self.shape}."
            )
        if not (
            affine is None or image_affine is None or np.allclose(affine, image_affine, atol=0.01)
        ):
            raise InputError(
                f"The mask and the image{self._name} have different affines; resample one."
            )
        return np.asarray(np.nan_to_num(as_floats(np.asarray(data), "The mask")) != 0).reshape(
            self.shape
        )

    def _error(self, label: Any, fault: str) -> InputError:
        return InputError(f"Seed {quoted(label)}{self._name} {fault}")


def _volume(image: Any) -> tuple[Any, Array | None]:
    """The data, not yet read if they are in a file, and the affine to millimetres if known."""
    if isinstance(image, str | os.PathLike):
        nibabel = need("nibabel", "brain", "Reading a NIfTI file")
        with Source(as_path(image)).reporting_damage("image"):
            image = nibabel.load(image)
    if not hasattr(image, "dataobj"):
        return image if hasattr(image, "shape") else as_floats(image, "The image"), None
    header, affine = image.header, image.affine
    if hasattr(header, "get_xyzt_units") and affine is not None:
        # Without either code, nibabel makes an orientation up.
        if not (header["sform_code"] or header["qform_code"]):
            return image.dataobj, None
        affine = np.diag([_MILLIMETRES.get(header.get_xyzt_units()[0], 1.0)] * 3 + [1]) @ affine
    return image.dataobj, affine


def _check_affine(affine: Any) -> Array:
    if affine is None:
        raise InputError("units='mm' needs an image that knows its position, or affine=.")
    matrix = as_floats(affine, "affine")
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all() or not np.linalg.det(matrix[:3, :3]):
        raise InputError("affine must be an invertible 4 × 4 matrix from voxels to millimetres.")
    return matrix
