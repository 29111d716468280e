"""Importing the packages that are extras."""

from importlib import import_module
from typing import Any


def need(module: str, extra: str, purpose: str) -> Any:
    """Import ``module``, or say in one sentence how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which did not import ({error}): run "
            f"pip install '.[{extra}]' in wasscov's source folder."
        ) from None
