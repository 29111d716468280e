"""What becomes of cells that are missing, or too small to use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from wasscov._moments.covariance import FEWEST_PAIRS
from wasscov._panel.axes import Axes
from wasscov._utils.errors import DataWarning, InputError, warn
from wasscov._utils.messages import Option, Piece, listed, quoted
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice, check_count

Missing: TypeAlias = Literal["raise", "drop", "pairwise"]
_DROP, _PAIRWISE = Option("missing", "drop"), Option("missing", "pairwise")
_MOST_COUNTED = 24
_EMPTY = "the cell is missing or empty"


@dataclass(frozen=True)
class MissingRule:
    """A cell counts as missing below ``min_size``, or if it ``must_divide`` and cannot."""

    missing: Missing
    min_size: int = 1
    must_divide: bool = False

    def __post_init__(self) -> None:
        check_choice("option for missing", self.missing, ("raise", "drop", "pairwise"))
        check_count("min_size", self.min_size)

    def usable(self, census: Array) -> Array:
        large = census["size"] >= self.min_size * (1 - 1e-9)
        return np.asarray(large & (census["divisible"] | (not self.must_divide)))

    def kept(self, usable: Array) -> Array:
        """Of usable cells, of shape (n, p), those that will be in the panel."""
        return usable if self.missing == "pairwise" else usable & usable.all(axis=1, keepdims=True)

    def undivided_warning(
        self, census: Array, axes: Axes, blocks: str | None, block_option: str
    ) -> Iterator[DataWarning]:
        """Gaps that the user did not ask for: cells with data, whose noise cannot be measured."""
        lost = replace(self, must_divide=False).usable(census) & ~self.usable(census)
        if self.missing == "pairwise" and lost.any():
            first = int(lost.argmax())
            yield DataWarning(
                f"{np.count_nonzero(lost):,} cell(s) with observations became gaps. In "
                f"{axes.cell(first)}, ",
                *self.cause(census.flat[first], blocks, block_option),
                ".",
            )

    def cause(self, cell: np.void, blocks: str | None, block_option: str) -> tuple[Piece, ...]:
        """Why a cell with this census is not usable."""
        if not cell["size"]:
            return ("its observations all have weight zero" if cell["weightless"] else _EMPTY,)
        if cell["size"] < self.min_size * (1 - 1e-9):
            found = f"the cell has {cell['size']:.3g} observation(s), fewer than "
            return (found, Option("min_size", self.min_size))
        if blocks is None:
            return (Option("debias", True), " needs at least two observations")
        return (
            f"all its observations are in a single block, but measuring noise takes two {blocks}",
            " (for smaller blocks, use ",
            Option(block_option, "runs"),
            ")",
        )


def without_weightless(axes: Axes) -> tuple[Array, Axes]:
    """A mask of the subjects whose weight is not zero, and their labels."""
    kept = ~axes.weightless
    if kept.all():
        return kept, axes
    warn(
        DataWarning(
            f"Left out {np.count_nonzero(~kept):,} subject(s) whose weight is zero: "
            f"{listed(axes.subjects[~kept])}.",
            kind="zero_weight",
            gravity=1,
        )
    )
    return kept, axes.take(np.flatnonzero(kept), np.arange(axes.shape[1]))


def settle_missing(
    usable: Array, axes: Axes, missing: Missing, cause: Sequence[Piece] = ()
) -> tuple[Array, Axes]:
    """A mask of the subjects that stay, and their labels; or an error.

    ``usable`` has shape (n, p), and ``cause`` is why the first of the other cells is not.
    """
    kept = np.asarray(MissingRule(missing).kept(usable).any(axis=1))
    if usable.all():
        return kept, axes
    first, cause = int(usable.argmin()), cause or (_EMPTY,)
    complete, sparse = usable.all(axis=1), usable.sum(axis=0) < FEWEST_PAIRS
    tally = f"{np.count_nonzero(~usable):,} of {usable.size:,} cells count as missing"
    tally += f"; by component, {_by_component(usable, axes)}."
    who = "every subject" if usable.any(axis=1).all() else "every subject with a cell"
    pairwise: list[Piece] = [
        _PAIRWISE,
        f" keeps {who}, and uses for each entry those who have both cells",
    ]
    if sparse.any():
        pairwise = [f"Fewer than {FEWEST_PAIRS} subjects have {listed(axes.components[sparse])}"]
        pairwise += [] if sparse.all() else ["; leave those components out"]
    if missing == "raise":
        drop: list[Piece] = [". ", _DROP, f" keeps the {complete.sum():,} complete subjects"]
        advice = [*pairwise, *(drop if complete.sum() > 1 else [])]
        raise axes.error(first, *cause, f". {tally} ", *advice, ".")
    if missing == "drop" and complete.sum() < 2:
        raise InputError(f"Fewer than two subjects have every component. {tally} ", *pairwise, ".")
    if missing == "pairwise" and sparse.any():
        raise InputError(*pairwise, f". {tally}")
    example = (f" In {axes.cell(first)}, ", *cause, ".")
    dropped = f"Dropped {np.count_nonzero(~kept)} subject(s) with "
    if missing == "drop":
        lost = f"{dropped}a missing cell: {listed(axes.subjects[~kept])}. {tally}"
        warn(DataWarning(lost, *example, gravity=2))  # it was asked for, so nothing was misread
    elif not kept.all():
        lost = f"{dropped}no usable cell: {listed(axes.subjects[~kept])}."
        warn(DataWarning(lost, *(() if kept[first // axes.shape[1]] else example)))
    return kept, axes if kept.all() else axes.take(np.flatnonzero(kept), np.arange(axes.shape[1]))


def _by_component(usable: Array, axes: Axes) -> str:
    counts = (~usable).sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    shown = ", ".join(f"{quoted(axes.components[j])}: {counts[j]:,}" for j in order[:_MOST_COUNTED])
    more = len(order) - _MOST_COUNTED
    return f"{shown} and fewer in {more:,} more" if more > 0 else shown
