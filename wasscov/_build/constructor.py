"""What every ``from_`` function does besides its own work."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import InputError, recorded

Arguments = ParamSpec("Arguments")
#: A table's option names a column and is singular; an array's gives values and is plural.
_TWO_SPELLINGS = ("group", "cluster", "block", "weight", "subject_weight")
#: What a report's methods state, and the panel's arrays do not show.
_CHOICES = ("every", "period", "weight", "weight_type", "bandwidth", "min_size", "missing")


def constructor(build: Callable[Arguments, DensityPanel]) -> Callable[Arguments, DensityPanel]:
    """Take both spellings of an option, and keep in the panel what was chosen and warned of."""
    parameters = inspect.signature(build).parameters
    pairs = [pair for x in _TWO_SPELLINGS for pair in ((x, f"{x}s"), (f"{x}s", x))]
    aliases = {alias: name for alias, name in pairs if name in parameters}

    @wraps(build)
    def building(*arguments: Arguments.args, **options: Arguments.kwargs) -> DensityPanel:
        for alias, name in aliases.items():
            if (value := options.pop(alias, None)) is None:
                continue
            if options.get(name) is not None:
                raise InputError(f"{name}= and {alias}= are the same option. Give only {name}=.")
            options[name] = value
        with recorded() as cautions:
            panel = build(*arguments, **options)
        chosen = {x: options.get(x, parameters[x].default) for x in _CHOICES if x in parameters}
        choices = {name: _written(value) for name, value in chosen.items() if value is not None}
        return replace(
            panel, _cautions=tuple(cautions), _choices={"function": build.__name__, **choices}
        )

    return building


def _written(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
