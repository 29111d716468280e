"""What wasscov raises and warns."""

import inspect
import warnings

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
    """A result was computed, but something may make it misleading."""


class DataWarning(WasscovWarning):
    """Part of the input was left out, or was read in a way that you should check."""


class EstimationWarning(WasscovWarning):
    """The estimated distributions may be distorted, or an estimator could not be used."""


class NoiseWarning(WasscovWarning):
    """Sampling noise is a large part of a variance, or was only roughly removed."""


class DependenceWarning(WasscovWarning):
    """The observations in a cell follow on from each other, and no blocks were named."""


class InfluenceWarning(WasscovWarning):
    """A few subjects, values or tiny cells may decide the result."""


class MatrixWarning(WasscovWarning):
    """A matrix is indefinite, or some of its entries are undefined."""


class InferenceWarning(WasscovWarning):
    """A p-value or an interval may not have its stated error rate."""


def pieces_of(message: BaseException | str) -> tuple[Piece, ...]:
    """The pieces of any message, so that another can quote it without losing its options."""
    return message.pieces if isinstance(message, _Message) else (str(message),)


def in_dialect(message: BaseException | str, dialect: Dialect) -> str:
    return spell(pieces_of(message), dialect)


def warn(*cautions: WasscovWarning) -> None:
    """Warn at the line of the user's code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    for caution in cautions:
        warnings.warn(caution, stacklevel=level)
