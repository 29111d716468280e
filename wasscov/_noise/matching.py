"""Matching blocks between subjects, and dealing them alike.

A weekend or a practice effect moves every subject, so it adds nothing to the variance between
them. If blocks that match go to the same quarter for everyone, such a pattern is the same in all
subjects' parts, and centring each part takes it out. The scheme is wasscov's own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wasscov._noise.dealing import standardised
from wasscov._noise.stacks import Stacks
from wasscov._utils.types import Array

#: A pattern is clear if the products of matched blocks add up to this many standard errors.
_CLEARLY = 3


@dataclass(frozen=True, eq=False)
class BlockTable:
    """A row for each block of each subject, sorted by subject and then by label.

    Attributes
    ----------
    subjects, labels : ndarray of shape (blocks,)
    shares : ndarray of shape (blocks, p)
        The block's share of the weight of each of the subject's cells.
    scores : ndarray of shape (blocks, p)
        How far the block moves each cell's location and spread, in the cell's standard units.
    """

    subjects: Array
    labels: Array
    shares: Array
    scores: Array

    @classmethod
    def of(cls, stacks: Stacks, subjects: Array, frequency: bool) -> "BlockTable":
        assert stacks.labels is not None
        z, masses = standardised(stacks, frequency)[0], stacks.masses
        sums = stacks.unit_sums(z * (1 + z / np.e))
        total = np.maximum(masses.sum(axis=2, keepdims=True), 1e-300)
        scores = (sums - sums.sum(axis=2, keepdims=True) * masses / total) / total
        stack, block = np.nonzero(masses.any(axis=1))
        return cls(
            subjects[stack],
            stacks.labels[stack, block],
            (masses / total)[stack, :, block],
            scores[stack, :, block],
        )

    @classmethod
    def joined(cls, tables: list["BlockTable"]) -> "BlockTable":
        columns = [np.concatenate(x) for x in zip(*(vars(t).values() for t in tables), strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return cls(*(column[order] for column in columns))


@dataclass(frozen=True, eq=False)
class Deals:
    """How the blocks of a `BlockTable` were dealt.

    Attributes
    ----------
    subjects : ndarray of shape (blocks,)
    hands : ndarray of shape (deals, blocks)
        Each block's quarter.
    patterns : list of ndarray of shape (blocks,)
        Each block's level in each factor, such as the weekday, that clearly moves all subjects.
    """

    subjects: Array
    hands: Array
    patterns: list[Array]

    def of(self, subjects: Array, count: int) -> Array:
        """Shape (deals, subjects, count): those of each subject's first ``count`` blocks."""
        places = np.searchsorted(self.subjects, subjects)[:, None] + np.arange(count)
        return self.hands.take(places, axis=1, mode="clip")


def deal_blocks(table: BlockTable, dated: bool, names: Array, count: int) -> Deals:
    """Deal ``count`` times. ``dated`` labels are days, and the subjects' ``names`` break ties."""
    matches, patterns = _match(table, dated)
    # The order comes from the data, so that the order of rows and the labels' names do not matter.
    score = np.bincount(matches, (table.scores + table.shares / np.pi).sum(axis=1)).round(9)
    holders = np.zeros(len(score), dtype=np.uint64)
    np.add.at(holders, matches, names[table.subjects])
    matches = np.argsort(np.lexsort((holders, score)))[matches]

    rng = np.random.default_rng(len(score))
    if np.bincount(table.subjects).max() <= 4:
        count = 1  # each block has a quarter to itself
    return Deals(
        table.subjects, np.array([_deal(table, matches, rng) for _ in range(count)]), patterns
    )


def _match(table: BlockTable, dated: bool) -> tuple[Array, list[Array]]:
    """A number for each block, equal for those that match; and the clear patterns.

    Blocks match by label, unless they clearly share more by position, as the k-th with the k-th,
    or by weekday, as a subject's k-th Monday with another's.
    """
    blocks = pd.DataFrame(
        {"subject": table.subjects, "day": np.floor(table.labels).astype(int) % 7}
    )
    weekday, position = blocks["day"].to_numpy(), blocks.groupby("subject").cumcount().to_numpy()
    others = [position]
    if dated:
        others.append(7 * blocks.groupby(["subject", "day"]).cumcount().to_numpy() + weekday)
    best = pd.factorize(table.labels)[0]
    most = by_label = _shared(table.scores, best)[0]
    for matches in others:
        share, error = _shared(table.scores, matches)
        if share > max(most, by_label + _CLEARLY * error):
            best, most = pd.factorize(matches)[0], share
    factors = [(x, *_shared(table.scores, x)) for x in ([weekday, position] if dated else [best])]
    return best, [levels for levels, share, error in factors if share > _CLEARLY * error + 1e-12]


def _shared(scores: Array, matches: Array) -> tuple[float, float]:
    """The sum of products of matched blocks' scores, and at most its error if nothing is shared."""
    squares = (scores**2).sum(axis=1)
    total = sum((np.bincount(matches, column) ** 2).sum() for column in scores.T) - squares.sum()
    variance = 2 * ((np.bincount(matches, squares) ** 2).sum() - (squares**2).sum())
    return float(total), float(np.sqrt(max(variance, 0)))


def _deal(table: BlockTable, matches: Array, rng: np.random.Generator) -> Array:
    """Give each set of matched blocks to the quarter that is emptiest in the cells that have it.

    Common blocks go first, so that rare ones can even out what those leave. A subject takes
    another quarter only where that one would leave its cells unevenly split.
    """
    sizes, present = np.bincount(matches), table.shares > 0
    members = np.split(np.argsort(matches, kind="stable"), np.cumsum(sizes)[:-1])
    counts = np.column_stack([np.bincount(table.subjects, cells) for cells in present.T])
    (least, spare), urgency = np.divmod(counts, 4), 2**30 // np.maximum(counts, 1) ** 2
    loads, hands = np.zeros((4, *counts.shape)), np.empty(len(matches), dtype=np.uint8)
    for match in np.argsort(-sizes * rng.uniform(1, 2, len(sizes))):
        subjects, cells = table.subjects[members[match]], present[members[match]]
        load, even = loads[:, subjects], least[subjects]
        full = load >= even + ((load > even).sum(axis=0) < spare[subjects])
        emptiest = np.argsort((load * cells).sum(axis=(1, 2)), kind="stable")
        quarters = emptiest[(full * cells * urgency[subjects]).sum(axis=2)[emptiest].argmin(axis=0)]
        loads[quarters, subjects] += cells
        hands[members[match]] = quarters
    return hands
