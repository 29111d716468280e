"""Dealing units into four random quarters.

Observations are put in order, and the deals are seeded, from the data alone. The order of rows,
and the location and scale of the values, then make no difference, while different cells still get
unrelated deals. Blocks are dealt by `matching`.
"""

from dataclasses import dataclass

import numpy as np

from wasscov._noise.stacks import Stacks
from wasscov._utils.types import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_PLACE_BITS, _PATTERN_BITS = 28, 11
#: Many subjects share a cell with so few distinct values, and must not share its luck.
_MOST_TIED = 3


@dataclass(frozen=True, eq=False)
class Quarter:
    """One quarter of every cell in some stacks, with a row for each cell.

    ``mass`` and ``variance`` are its shares of the cell's weight and of the cell's noise.
    """

    values: Array
    weights: Array | None
    mass: Array
    variance: Array


class Deck:
    """The observations of some stacks, in an order that depends only on the data.

    Parameters
    ----------
    stacks : Stacks
    names : ndarray of shape (stacks, width)
        A hash of each cell's subject and component labels, which breaks ties.
    frequency : bool
        Whether the weights count observations.
    """

    def __init__(self, stacks: Stacks, names: Array, frequency: bool) -> None:
        self._stacks, self._counts = stacks, frequency
        z, shapes = standardised(stacks, frequency)
        # Columns in the order of their shapes, each with a factor that no others add up to.
        places = np.argsort(np.lexsort((names, shapes), axis=1), axis=1)
        factors = np.exp(places / np.pi / places.shape[1])
        present = stacks.masses > 0
        score = np.einsum("swu,sw->su", z, factors)
        if stacks.weights is not None:
            score += np.einsum("swu,sw->su", present, factors**np.pi)
        if stacks.weights is not None and not self._counts:
            shares = stacks.masses / _nonzero(stacks.masses.sum(axis=2, keepdims=True))
            score += shares.max(axis=1) / np.pi
        used = np.asarray(present.any(axis=1))
        score[~used] = np.finfo(float).max
        self._order = np.argsort(score, axis=1)
        self._used = used.sum(axis=1)
        ordered = np.take_along_axis(score, self._order, axis=1)
        self._is_new = np.diff(ordered, axis=1, prepend=-np.inf) > 0
        tied = self._is_new.sum(axis=1) - ~used.all(axis=1) <= _MOST_TIED
        self._seeds = _mix(shapes).sum(axis=1) + tied * names.sum(axis=1)
        self._patterns = None
        if (present != used[:, None]).any():
            patterns = (present * _mix(places.astype(np.uint64))[..., None]).sum(axis=1)
            self._patterns = np.take_along_axis(patterns, self._order, axis=1)

    def deal(self, number: int) -> list[Quarter]:
        """The quarters of deal ``number``."""
        stacks, seeds = self._stacks, _mix(self._seeds + np.uint64(number))
        if self._counts and stacks.weights is not None:
            return self._deal_counts(stacks.weights, seeds)
        return quarters_of(stacks, self._hands(seeds))

    def _hands(self, seeds: Array) -> Array:
        """Shape (stacks, units): each unit's quarter, dealt in turn from a shuffled deck.

        Units that are in the same cells follow each other, so every cell is split evenly.
        """
        places = np.arange(self._order.shape[1], dtype=np.uint64)
        keys = _mix(seeds[:, None] + _GOLDEN * places) >> np.uint64(_PLACE_BITS + _PATTERN_BITS + 1)
        if self._patterns is not None:
            kinds = _mix(self._patterns + seeds[:, None]) >> np.uint64(64 - _PATTERN_BITS)
            keys |= kinds << np.uint64(63 - _PLACE_BITS - _PATTERN_BITS)
        keys <<= np.uint64(_PLACE_BITS)
        keys |= places
        keys[places >= self._used[:, None]] |= np.uint64(2**63)
        keys.sort(axis=1)
        keys &= np.uint64(2**_PLACE_BITS - 1)
        hands = np.empty(keys.shape, dtype=np.uint8)
        shuffled = np.take_along_axis(self._order, keys.view(np.int64), axis=1)
        np.put_along_axis(hands, shuffled, (places % 4).astype(np.uint8)[None], axis=1)
        return hands

    def _deal_counts(self, weights: Array, seeds: Array) -> list[Quarter]:
        """Every row is in all quarters, which share out its count."""
        order = self._order[:, None]
        values, weights = (np.take_along_axis(x, order, 2) for x in (self._stacks.values, weights))
        dealt = np.zeros((4, len(weights), 1, weights.shape[2]))
        for k, (counts, seed) in enumerate(zip(weights.max(axis=1), seeds.tolist(), strict=True)):
            starts, rng = np.flatnonzero(self._is_new[k]), np.random.default_rng(seed)
            left = np.add.reduceat(counts, starts).astype(np.int64)
            for quarter, ways in enumerate((4, 3, 2, 1)):
                if left.sum() < 1e9:  # NumPy's limit for exact shares
                    own = rng.multivariate_hypergeometric(left, int(left.sum()) // ways)
                else:
                    own = rng.binomial(left, 1 / ways)
                dealt[quarter, k, 0, starts], left = own, left - own
        hands = (dealt * (weights > 0)).reshape(4, self._stacks.cells.size, -1)
        shares, flat = _fractions(hands.sum(axis=2).T), values.reshape(hands.shape[1:])
        return [Quarter(flat, own, share, share) for own, share in zip(hands, shares, strict=True)]


def quarters_of(stacks: Stacks, hands: Array) -> list[Quarter]:
    """The quarters, given each unit's in ``hands``, of shape (stacks, units)."""
    mass, variance = _shares(stacks, hands)
    hands = hands[:, None]
    if stacks.blocks is not None:
        hands = np.take_along_axis(hands, stacks.blocks, axis=2)
    hands = np.broadcast_to(hands, stacks.values.shape)
    if stacks.weights is not None:
        hands = np.where(stacks.weights > 0, hands, np.uint8(4))
    return _gathered(stacks, hands.reshape(stacks.cells.size, -1), mass, variance)


def _shares(stacks: Stacks, hands: Array) -> tuple[Array, Array]:
    """Shape (4, cells) each: the quarters' shares of the weight, and of the noise."""
    if stacks.weights is None and stacks.blocks is None:
        counts = np.bincount(hands[0], minlength=4)  # the same in every stack
        return (_fractions(np.tile(counts, stacks.cells.size)),) * 2
    held = (hands[..., None] == np.arange(4, dtype=np.uint8)).astype(float)
    masses = stacks.masses / _nonzero(stacks.masses.max(axis=2, keepdims=True))
    # A block's total varies as its size if its readings are independent, and as the square
    # if they are all alike. Most lie between, and it matters only where sizes differ much.
    power = 2 if stacks.blocks is None else 1.5
    return _fractions(masses @ held), _fractions(masses**power @ held)


def _gathered(stacks: Stacks, hands: Array, mass: Array, variance: Array) -> list[Quarter]:
    """Bring each quarter's observations together. ``hands`` is 4 for those that do not count."""
    rows, length = hands.shape
    order = np.argsort(hands, axis=1, kind="stable")
    order += length * np.arange(rows)[:, None]
    quarters, starts = [], np.zeros((rows, 1), dtype=np.intp)
    for k in range(4):
        counts = np.count_nonzero(hands == k, axis=1)[:, None]
        steps = np.arange(counts.max())
        if even := not np.ptp(counts) and not np.ptp(starts):
            places = order[:, starts[0, 0] : starts[0, 0] + len(steps)]
        else:
            places = np.take_along_axis(order, np.minimum(starts + steps, length - 1), axis=1)
        weights = None if stacks.weights is None else stacks.weights.take(places)
        if not even:
            weights = (steps < counts) * (1.0 if weights is None else weights)
        quarters.append(Quarter(stacks.values.take(places), weights, mass[k], variance[k]))
        starts = starts + counts
    return quarters


def standardised(stacks: Stacks, frequency: bool) -> tuple[Array, Array]:
    """The values in standard units, and a number from each cell's size, skewness and kurtosis.

    That is rounded, so that round-off cannot show.
    """
    values, shares = stacks.values, None
    sizes = np.full(stacks.cells.shape, values.shape[2])
    if stacks.weights is not None:
        shares = stacks.weights / _nonzero(stacks.weights.sum(axis=2, keepdims=True))
        sizes = (stacks.weights if frequency else shares > 0).sum(axis=2)
        # Taking away a real value first leaves a constant cell at exactly zero.
        values = values - np.take_along_axis(values, shares.argmax(axis=2)[..., None], axis=2)

    def mean(*factors: Array) -> Array:
        terms = factors if shares is None else (*factors, shares)
        total = np.einsum(",".join(["swn"] * len(terms)) + "->sw", *terms)
        return np.asarray(total / (values.shape[2] if shares is None else 1))[..., None]

    z = values - (values[..., :1] if shares is None else 0)
    z -= mean(z)
    z /= _nonzero(np.sqrt(mean(z, z)))
    if shares is not None:
        z *= shares > 0
    square = z * z
    # The odd offset keeps the simple fractions of small or tied samples off the boundaries.
    skewness, kurtosis = (
        np.minimum(np.abs(mean(square, x)[..., 0]) * 1000 + 0.3183, 2**60).astype(np.uint64)
        for x in (z, square)
    )
    return z, _mix(_mix(sizes.astype(np.uint64)) + skewness) + kurtosis


def _mix(numbers: Array) -> Array:
    """SplitMix64's scrambling. A generator for each cell would cost more than its estimates."""
    x = numbers + _GOLDEN
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x ^= x >> np.uint64(shift)
        x *= np.uint64(factor)
    return np.asarray(x)


def _fractions(sums: Array) -> Array:
    """From (..., 4) sums, each quarter's share of its cell, with shape (4, cells)."""
    flat = sums.reshape(-1, 4).T
    return np.asarray(flat / _nonzero(flat.sum(axis=0)))


def _nonzero(divisors: Array) -> Array:
    return np.where(divisors > 0, divisors, 1)
