"""Finding estimators by name: entry points, and those registered in a script."""

import dataclasses
import inspect
import numbers
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from wasscov._utils.errors import EstimationWarning, InputError, warn
from wasscov._utils.validation import unknown
from wasscov.estimators._protocol import Estimator

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

EstimatorLike: TypeAlias = str | Estimator | Callable[[], Estimator]

_registered: dict[str, Estimator] = {}


def register_estimator(name: str, estimator: EstimatorLike, *, replace: bool = False) -> None:
    """Make an estimator available by name in this process.

    Parameters
    ----------
    name : str
        What to give as ``estimator=``.
    estimator : Estimator or class
        A configured instance, or a class that takes no arguments.
    replace : bool
        Allow the name of an existing estimator.
    """
    if not isinstance(name, str) or not name:
        raise InputError(f"An estimator's name must be text, not {name!r}.")
    if not replace and (name in _registered or name in _installed()):
        raise InputError(f"An estimator named {name!r} exists; pass replace=True to replace it.")
    _registered[name] = get_estimator(estimator)


def get_estimator(estimator: EstimatorLike, **options: Any) -> Estimator:
    """Look an estimator up by name, and configure it.

    Parameters
    ----------
    estimator : str, Estimator or class
        A name from `available_estimators`, or the estimator itself.
    **options
        Its settings, such as ``bandwidth``. The others stay as they are.

    Returns
    -------
    Estimator
        An instance with those settings.

    Examples
    --------
    >>> get_estimator("boundary_kde", kernel="biweight")
    BoundaryKDE(bandwidth='sample', kernel='biweight')
    """
    found: Any = estimator
    if isinstance(estimator, str):
        found = _registered[estimator] if estimator in _registered else _load(estimator)
    try:
        if isinstance(found, type) or (callable(found) and not hasattr(found, "estimate")):
            found = found(**options)
        elif options:
            found = _reconfigured(found, options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The estimator {estimator!r} could not be set up: {error}") from error
    rate = getattr(found, "rate", None)
    if not callable(getattr(found, "estimate", None)) or not isinstance(rate, numbers.Real):
        raise InputError(
            f"{estimator!r} is no estimator: it needs an estimate(sample) method and a "
            "number `rate`, the r in b_N = N**-r."
        )
    return cast(Estimator, found)


def available_estimators() -> dict[str, Estimator]:
    """Every working estimator by name. A broken plugin is left out, with a warning.

    Returns
    -------
    dict
        From each name to its `Estimator`, with the default settings.
    """
    working = {}
    for name in sorted({*_installed(), *_registered}):
        try:
            working[name] = get_estimator(name)
        except InputError as error:
            warn(EstimationWarning(f"Skipping a broken plugin. {error}"))
    return working


def describe(estimator: EstimatorLike) -> str:
    """A name for results to carry, the same in every run."""
    if isinstance(estimator, str):
        return estimator
    text = repr(estimator)
    return getattr(estimator, "__name__", type(estimator).__name__) if "<" in text else text


def _reconfigured(estimator: Any, options: dict[str, Any]) -> Any:
    """A copy with these options, which keeps the settings that they do not name."""
    if dataclasses.is_dataclass(estimator) and not isinstance(estimator, type):
        return dataclasses.replace(estimator, **options)
    settings = {}
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        if name in options or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if not hasattr(estimator, name):
            raise InputError(
                f"{describe(estimator)} does not show its setting {name!r}, so a copy would lose "
                "it. Give that option too, or pass the class."
            )
        settings[name] = getattr(estimator, name)
    return type(estimator)(**settings, **options)


def _load(name: str) -> Any:
    if name not in _installed():
        raise unknown("estimator", name, available_estimators())
    entry = _installed()[name]
    try:
        return entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"The estimator {name!r} ({entry.value}) could not be loaded: {error!r}"
        ) from error


@cache
def _installed() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    found: dict[str, EntryPoint] = {}
    entries = entry_points(group="wasscov.estimators")
    # Ours come first, so that installing a package never changes what a built-in name means.
    for entry in sorted(
        entries, key=lambda e: (not e.value.startswith("wasscov_plugins."), e.value)
    ):
        if found.setdefault(entry.name, entry).value != entry.value:
            warn(
                EstimationWarning(
                    f"Ignoring the plugin {entry.value}: the name {entry.name!r} belongs to "
                    f"{found[entry.name].value}."
                )
            )
    return found
