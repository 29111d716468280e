"""Calling R functions. Only Python values go in and come out, so no R object outlives a call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from wasscov._utils.errors import EstimationWarning, InputError, warn
from wasscov._utils.messages import spelled
from wasscov._utils.types import Array
from wasscov_r._session import LOCK, RUnavailableError, interface

#: Runs a function so that nothing is printed, and describes its value in plain lists.
_RUNNER = """
function(code, arguments) {
  describe <- function(x) {
    if (is.null(x)) return(list("null"))
    if (is.data.frame(x) || (is.list(x) && is.null(dim(x))))
      return(list("list", lapply(unname(as.list(x)), describe), as.character(names(x))))
    if (is.factor(x)) x <- structure(as.character(x), names = names(x))
    if (!typeof(x) %in% c("double", "integer", "logical", "character")) return(list("null"))
    labels <- if (is.null(dim(x))) list(names(x)) else dimnames(x)
    list(typeof(x), as.vector(unclass(x)), as.vector(is.na(x)), as.integer(dim(x)),
         lapply(labels, as.character))
  }
  warned <- character()
  tryCatch(
    withCallingHandlers(
      {
        fun <- eval(parse(text = code), new.env(parent = globalenv()))
        list("", describe(do.call(fun, arguments)), warned)
      },
      warning = function(w) {
        warned <<- c(warned, conditionMessage(w))
        invokeRestart("muffleWarning")
      },
      message = function(m) invokeRestart("muffleMessage")
    ),
    packageNotFoundError = function(e) list("package", e$package),
    error = function(e) list("error", conditionMessage(e))
  )
}
"""

# shapes loads rgl, which would otherwise look for a display.
_VERSION = """function(package) {
  before <- options(rgl.useNULL = TRUE)
  on.exit(options(before))
  unname(getNamespaceVersion(loadNamespace(package)))
}"""


@dataclass(frozen=True, eq=False)
class LabelledArray:
    """An array with R's ``dimnames``: for each axis a sequence of labels, or None."""

    values: Array
    labels: Sequence[Sequence[Any] | None]


def call(function: str, /, *args: Any, **kwargs: Any) -> Any:
    """Call an R function, given by name or as source text, from any thread.

    ``x[i, j, k]`` in NumPy is ``x[i + 1, j + 1, k + 1]`` in R. A Series is a named vector, a
    DataFrame a matrix with dimnames, a `LabelledArray` an array with them, and a dict a named
    list; all come back as such. A vector of length one comes back as an array of one value.
    R's warnings become a `wasscov.WasscovWarning`, and its errors a `wasscov.InputError`.

    Parameters
    ----------
    function : str
        Such as ``"stats::quantile"`` or ``"function(x) x + 1"``.
    *args, **kwargs
        Its arguments, by position and by name.

    Returns
    -------
    object
        R's result, converted as above.

    Raises
    ------
    RUnavailableError
        If R, rpy2 or a package that the function needs is missing.
    """
    with LOCK:
        arguments = _list([*args, *kwargs.values()], [*[""] * len(args), *kwargs])
        outcome = _runner()(_to_r(function), arguments)
        status, detail = outcome[0][0], outcome[1]
        found = detail[0] if status else _from_r(detail)
        messages = [] if status else list(dict.fromkeys(outcome[2]))
        del arguments, outcome, detail  # while the lock is still held
    if status == "package":
        raise RUnavailableError(
            f'The R package {found} is not installed: in R, run install.packages("{found}").'
        )
    if status:
        raise InputError(f"R stopped with: {' '.join(found.split())}")
    for message in messages:
        warn(EstimationWarning(f"R warns: {message}"))
    return found


def package_version(name: str) -> str:
    return str(call(_VERSION, name)[0])


@cache
def _runner() -> Any:
    return interface().evalr(_RUNNER)


def _list(values: Sequence[Any], names: Sequence[str] | None = None) -> Any:
    found = interface().ListSexpVector([_to_r(value) for value in values])
    if names:
        found.do_slot_assign("names", _to_r(np.array(names, dtype=str)))
    return found


def _to_r(value: Any) -> Any:
    r = interface()
    if value is None:
        return r.NULL
    if isinstance(value, Mapping):
        return _list(list(value.values()), [str(name) for name in value])
    if isinstance(value, pd.Series | pd.DataFrame):
        value = LabelledArray(value.to_numpy(), [list(axis) for axis in value.axes])
    if isinstance(value, LabelledArray):
        return _labelled_to_r(value)
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return _list(value)
    array = np.asarray(value)
    flat = array.ravel(order="F")
    if array.dtype.kind == "b":
        vector = r.BoolSexpVector(flat.tolist())
    elif array.dtype.kind in "iu" and np.abs(flat, dtype=float).max(initial=0) < 2**31:
        vector = r.IntSexpVector.from_memoryview(flat.astype(np.int32).data)
    elif array.dtype.kind in "iuf":
        vector = r.FloatSexpVector.from_memoryview(flat.astype(np.float64).data)
    elif array.dtype.kind in "UO" and all(isinstance(x, str) or x is None for x in flat):
        vector = r.StrSexpVector([r.NA_Character if x is None else str(x) for x in flat])
    else:
        raise InputError(f"Values of type {array.dtype} cannot be passed to R.")
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def _labelled_to_r(array: LabelledArray) -> Any:
    shape = np.shape(array.values)
    lengths = [n if own is None else len(own) for own, n in zip(array.labels, shape, strict=False)]
    if len(array.labels) != len(shape) or tuple(lengths) != shape:
        raise InputError(f"The labels do not fit an array of shape {shape}.")
    labels = [
        None if own is None else np.array([spelled(x) for x in own], dtype=str)
        for own in array.labels
    ]
    found = _to_r(np.asarray(array.values))
    if len(shape) > 1:
        found.do_slot_assign("dimnames", _list(labels))
    elif labels[0] is not None:
        found.do_slot_assign("names", _to_r(labels[0]))
    return found


def _from_r(described: Any) -> Any:
    kind = described[0][0]
    if kind == "null":
        return None
    if kind == "list":
        items, names = [_from_r(item) for item in described[1]], list(described[2])
        return (
            dict(zip(names, items, strict=True))
            if names and all(names) and len(set(names)) == len(names)
            else items
        )
    _, vector, missing, dim, dimnames = described
    absent = _numbers(missing).astype(bool)
    if kind == "character":
        values = np.where(absent, np.array(None), np.array(list(vector), dtype=object))
    elif kind != "double" and absent.any():
        values = np.where(absent, np.nan, _numbers(vector))
    else:
        values = _numbers(vector).astype(
            {"double": float, "integer": np.int64, "logical": bool}[kind]
        )
    values = values.reshape(tuple(dim) or -1, order="F")
    labels = [list(own) or None for own in dimnames]
    if not any(labels):
        return values
    if values.ndim == 1:
        return pd.Series(values, labels[0])
    return (
        pd.DataFrame(values, labels[0], labels[1])
        if values.ndim == 2
        else LabelledArray(values, labels)
    )


def _numbers(vector: Any) -> Array:
    return np.array(vector.memoryview()) if len(vector) else np.zeros(0)
