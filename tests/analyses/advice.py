"""Catching messages, and reading their advice as keyword arguments."""

import warnings


def caught(category, function, *arguments, **options):
    """The function's result, and its warnings of one class."""
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [w.message for w in found if issubclass(w.category, category)]


def advised(message):
    return {option.name: option.value for option in message.options}
