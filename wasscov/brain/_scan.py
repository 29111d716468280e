"""A 4-D scan with its seeds and mask, and the voxels' signals around each seed."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats, check_choice, check_count
from wasscov.brain._images import open_volume, reading

#: In standard deviations: a first volume this far off is reported, with the next ones that are.
_FIRST_IS_OFF, _NEXT_IS_OFF = 6, 3


@dataclass(frozen=True, eq=False)
class Hub:
    """The signal of a seed voxel, and those of its usable neighbours, one a row.

    ``offsets`` lead from the seed to each neighbour, in the units of the seeds.
    """

    seed: Array
    neighbours: Array
    offsets: Array


class Scan:
    def __init__(
        self, image: Any, seeds: Any, units: str, mask: Any, affine: Any, skip: int
    ) -> None:
        check_choice("units", units, ("voxel", "mm"))
        self._name = f" of {image}" if isinstance(image, str | os.PathLike) else ""
        self._data, own_affine = open_volume(image)
        self._skip = check_count("skip", skip, 0)
        self.shape = tuple(self._data.shape[:3])
        if len(self._data.shape) != 4 or self._data.shape[3] < 3 + self._skip:
            raise InputError(
                f"The image{self._name} needs four axes (x, y, z, time) and three or more time "
                f"points{f' after the {skip} skipped' if skip else ''}, but has shape "
                f"{self._data.shape}."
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
        box = map(slice, corner.tolist(), highs.max(axis=0).tolist())
        with reading(self._data):
            block = self._data[(*box, slice(self._skip, None))]
        left_out, means = {}, []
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
            means.append(signals[usable].mean(axis=0))
            offsets = (voxels[usable[1:]] - centre) @ self.affine[:3, :3].T
            yield Hub(signals[0], signals[1:][usable[1:]], offsets)
        self._warn_if_unsteady(np.mean(means, axis=0))
        if left_out:
            warn(
                DataWarning(
                    f"Left out {sum(left_out.values())} constant or NaN voxel(s){self._name} "
                    f"around seed(s) {listed(left_out)}. A ",
                    Option("mask"),
                    " of the brain excludes them beforehand.",
                )
            )

    def _warn_if_unsteady(self, brightness: Array) -> None:
        """Until the magnetisation settles, all voxels dim together, and so seem connected."""
        off = np.abs(brightness - np.median(brightness))
        deviation = 1.4826 * np.median(off)
        if len(off) >= 10 and off[0] > _FIRST_IS_OFF * deviation > 0:
            count = int(np.argmin(off > _NEXT_IS_OFF * deviation))
            warn(
                DataWarning(
                    f"The first {count} volume(s){self._name} differ in brightness from the rest, "
                    f"by up to {off[:count].max() / deviation:,.0f} standard deviations, as they "
                    "do before the scanner reaches a steady state. That makes unrelated voxels "
                    "correlate. Leave them out with ",
                    Option("skip", self._skip + count),
                    ".",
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
        data, affine = open_volume(mask)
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
        with reading(data):
            values = as_floats(np.asarray(data), "The mask")
        return np.asarray(np.nan_to_num(values) != 0).reshape(self.shape)

    def _error(self, label: Any, fault: str) -> InputError:
        return InputError(f"Seed {quoted(label)}{self._name} {fault}")


def _check_affine(affine: Any) -> Array:
    if affine is None:
        raise InputError(
            Option("units", "mm"),
            " needs an image that knows its position, which arrays, Analyze 7.5 files and NIfTI "
            "files without an orientation or a known unit do not. Give it as ",
            Option("affine"),
            ", or use ",
            Option("units", "voxel"),
            ".",
        )
    matrix = as_floats(affine, "affine")
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all() or not np.linalg.det(matrix[:3, :3]):
        raise InputError("affine must be an invertible 4 × 4 matrix from voxels to millimetres.")
    return matrix
