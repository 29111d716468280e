"""What wasscov raises and warns."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from typing import Any, Self

from wasscov._utils.messages import Dialect, Option, Piece, spell

_OWN_PACKAGES = ("wasscov", "wasscov_plugins", "wasscov_r", "functools")


class _Message(Exception):
    """Text, with the options that it names kept as data."""

    def __init__(self, *pieces: object) -> None:
        self.pieces: tuple[Piece, ...] = tuple(
            piece if isinstance(piece, Option) else str(piece) for piece in pieces
        )
        super().__init__(spell(self.pieces))

    @property
    def options(self) -> list[Option]:
        """The options that the message names."""
        return [piece for piece in self.pieces if isinstance(piece, Option)]


class InputError(_Message, ValueError):
    """The data or options cannot give a right answer; the message says why and where."""


class WasscovWarning(_Message, UserWarning):
    """A caution: a result was computed, but something may make it misleading.

    Attributes
    ----------
    kind : str
        What is wrong, such as "noise" or "few_clusters"; by default the name of the class.
    about : tuple
        The labels of the components that it concerns; none if it is not about particular ones.
    group : label or None
        The group in which it was found.
    touches : tuple of str
        The results that it bears on, named as the report's sections are. With none, it bears on
        the result that holds it, and a panel's caution on all.
    gravity : int
        3 if the results may be wrong altogether, 2 if they may be biased or too sure, and 1 if
        they are only rough or hard to use.
    """

    gravity = 2

    def __init__(
        self,
        *pieces: object,
        kind: str | None = None,
        about: Iterable[Any] = (),
        group: Any = None,
        touches: Iterable[str] = (),
        gravity: int | None = None,
    ) -> None:
        super().__init__(*pieces)
        self.kind = kind or type(self).__name__
        self.about, self.group, self.touches = tuple(about), group, tuple(touches)
        self.gravity = gravity or self.gravity

    def _reworded(self, *pieces: Piece, **changes: Any) -> Self:
        caution = copy(self)
        vars(caution).update(changes)
        _Message.__init__(caution, *pieces)
        return caution


class DataWarning(WasscovWarning):
    """Part of the input was left out, or was read in a way that you should check."""

    gravity = 3


class EstimationWarning(WasscovWarning):
    """The estimated distributions may be distorted, or an estimator could not be used."""


class NoiseWarning(WasscovWarning):
    """Sampling noise is a large part of a variance, or was only roughly removed."""


class DependenceWarning(WasscovWarning):
    """The observations in a cell follow on from each other, and no blocks were named."""


class InfluenceWarning(WasscovWarning):
    """A few subjects, values or tiny cells may decide the result."""

    gravity = 3


class MatrixWarning(WasscovWarning):
    """A matrix is indefinite, or some of its entries are undefined."""


class InferenceWarning(WasscovWarning):
    """A p-value or an interval may not have its stated error rate."""


def pieces_of(message: BaseException | str) -> tuple[Piece, ...]:
    """The pieces of any message, so that another can quote it without losing its options."""
    return message.pieces if isinstance(message, _Message) else (str(message),)


def in_dialect(message: BaseException | str, dialect: Dialect) -> str:
    return spell(pieces_of(message), dialect)


_records: ContextVar[tuple[tuple[list[WasscovWarning], bool], ...]] = ContextVar(
    "records", default=()
)


@contextmanager
def recorded(*, silent: bool = False) -> Iterator[list[WasscovWarning]]:
    """The cautions that are given in the block. If ``silent``, they go no further."""
    cautions: list[WasscovWarning] = []
    token = _records.set(((cautions, silent), *_records.get()))
    try:
        yield cautions
    finally:
        _records.reset(token)


def warn(*cautions: WasscovWarning) -> None:
    """Issue cautions as warnings, at the line of the user's code that led here."""
    for record, silent in _records.get():
        record.extend(cautions)
        if silent:
            return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    for caution in cautions:
        warnings.warn(caution, stacklevel=level)
