"""Image files, through nibabel: their data, and their position where the format records it."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from wasscov._io.source import Source, as_path
from wasscov._utils.errors import InputError
from wasscov._utils.optional import need
from wasscov._utils.types import Array
from wasscov._utils.validation import as_floats

#: By NIfTI's code for the unit of length. Zero says nothing, and millimetres are the custom.
_MILLIMETRES = {0: 1.0, 1: 1000.0, 2: 1.0, 3: 0.001}


def open_volume(image: Any) -> tuple[Any, Array | None]:
    """The data, not yet read if they are in a file, and the affine to millimetres if known."""
    name = str(image) if isinstance(image, str | os.PathLike) else "The image"
    if isinstance(image, str | os.PathLike):
        nibabel = need("nibabel", "brain", "Reading a NIfTI file")
        with Source(path := as_path(image)).reporting_damage("image"):
            image = nibabel.load(path)
    if not hasattr(image, "file_map"):
        return image if hasattr(image, "shape") else as_floats(image, name), None
    if not hasattr(image, "affine"):
        raise InputError(
            f"{name} holds surface data (CIFTI or GIFTI), but a hub needs a grid of voxels. Use "
            "the scan's NIfTI volumes."
        )
    if type(image).__name__.startswith("Minc") and len(image.shape) > 3:
        raise InputError(
            f"{name} is a 4-D MINC image, whose time axis need not come last. Convert it to NIfTI, "
            "for instance with mnc2nii."
        )
    return image.dataobj, _position(image)


def reading(data: Any) -> AbstractContextManager[None]:
    """A file that is cut off shows it only when its data are read."""
    file = getattr(data, "file_like", None)
    is_path = isinstance(file, str)
    return Source(Path(str(file))).reporting_damage("image") if is_path else nullcontext()


def _position(image: Any) -> Array | None:
    """None where nibabel would make an orientation up."""
    header, affine = image.header, image.affine
    if hasattr(header, "get_xyzt_units") and affine is not None:
        unit = _MILLIMETRES.get(int(header["xyzt_units"]) % 8)
        if unit is None or not (header["sform_code"] or header["qform_code"]):
            return None
        return np.asarray(np.diag([unit, unit, unit, 1]) @ affine)
    if "Analyze" in type(image).__name__ and not isinstance(image.dataobj, np.ndarray):
        # Only SPM's .mat file beside it says where an Analyze image lies.
        beside = getattr(image.file_map.get("mat"), "filename", None)
        if not (beside and os.path.exists(beside)):
            return None
    return None if affine is None else np.asarray(affine)
