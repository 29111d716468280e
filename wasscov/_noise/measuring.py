"""Estimating each cell again from its parts, in batches and threads."""

import itertools
from dataclasses import dataclass

import numpy as np

from wasscov._noise.correction import Correction
from wasscov._noise.dealing import Deck, Quarter
from wasscov._noise.directions import direction_count, noise_directions
from wasscov._noise.formula import FOR_BLOCKS, FOR_OBSERVATIONS, Deviations, Formula
from wasscov._noise.stacks import Blocks, Stacks, read_stacks
from wasscov._utils.threads import run_all
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError, estimate_rows
from wasscov.estimators._cells import Cells, similar_batches
from wasscov.estimators._estimate import Estimation, as_batch

#: From this many observations on, the luck of one deal is negligible.
_LONG = 400
#: The parts of long or blocked cells are compared on intervals this many times as wide, down to
#: `_COARSEST` of them. That misses up to 3% of the noise of an unsmoothed estimate.
_COARSENING, _COARSEST = 4, 128


@dataclass(frozen=True, eq=False)
class Splitting:
    """How cells are split. ``n_subjects`` counts the whole study, not one batch of it."""

    paired: bool
    n_subjects: int

    def deals(self, lengths: Array, blocked: bool) -> Array:
        """A few blocks make a deal matter; many subjects average its luck away."""
        if not blocked:
            return np.where(lengths < _LONG, 2, 1)
        count = (32, 8, 2, 1)[np.searchsorted([32, 128, 300], self.n_subjects, side="right")]
        return np.full(len(lengths), count)


def measure_noise(
    cells: Cells,
    blocks: Blocks,
    quantiles: Array,
    edges: Array,
    names: Array,
    how: Estimation,
    splitting: Splitting,
    description: str | None = None,
) -> tuple[Correction, Array]:
    """The correction for cells with these ``quantiles``, and each cell's number of units.

    A cell of NaN is left out. ``names`` has a hash of each cell's labels. Blocks of unequal size
    count as (Σw)²/Σw².
    """
    n, p, m = quantiles.shape
    formula = FOR_OBSERVATIONS if blocks is None else FOR_BLOCKS
    width = p if splitting.paired or blocks is not None else 1
    members, wholes = np.arange(n * p).reshape(-1, width), quantiles.reshape(-1, width, m)
    wanted, lengths = ~np.isnan(wholes[..., 0]), cells.lengths[members].max(axis=1)
    deals = splitting.deals(lengths, blocks is not None)
    may_coarsen = m % _COARSENING == 0 and m >= _COARSENING * _COARSEST
    steps = np.where(may_coarsen & ((lengths >= _LONG) | (blocks is not None)), _COARSENING, 1)
    curves = tuple(wholes.copy() for _ in formula.coefficients[1:])
    scatter, units = np.zeros((len(members), width, width)), np.zeros(members.shape)
    count = direction_count(width, m)
    resolved = np.zeros((len(members), width * count, width * count))

    def work(rows: Array) -> None:
        step = steps[rows[0]]
        coarse = edges[::step]
        stacks = read_stacks(cells, blocks, members[rows], wanted.ravel(), splitting.paired)
        units[rows] = _unit_counts(stacks, how.frequency_weights)
        whole = (wholes[rows] * np.diff(edges)).reshape(-1, m // step, step) @ np.ones(step)
        deck = Deck(stacks, names.ravel()[stacks.cells], how.frequency_weights)
        parts = _Parts(stacks.cells, whole / np.diff(coarse), coarse, how)
        own_deals = deals[rows]
        if blocks is not None:  # four or fewer can be dealt in only one way
            own_deals = np.where(stacks.masses.any(axis=1).sum(axis=1) > 4, own_deals, 1)
        directions, enough = noise_directions(coarse, count), units[rows] >= formula.fewest
        found, along = _deviations(deck, parts, formula, own_deals, units[rows] > 1, directions)
        shifts, scatter[rows] = formula.terms(found, enough)
        _, resolved[rows] = formula.terms(along, np.repeat(enough, count, axis=1))
        for own, shift in zip(curves, shifts, strict=True):
            own[rows] += np.repeat(shift / np.sqrt(np.diff(coarse)), step, axis=2)

    batches = [
        batch
        for step in np.unique(steps)
        for batch in similar_batches(
            lengths * width, wanted.any(axis=1) & (steps == step), width * m // step
        )
    ]
    run_all(work, batches, description, threads=how.thread_safe)
    correction = Correction(
        formula.coefficients,
        tuple(own.reshape(n, p, m) for own in curves),
        scatter if width > 1 else scatter.reshape(n, p),
        resolved.reshape((n, p, count, p, count) if width > 1 else (n, p, count, count)),
    )
    return correction, units.reshape(n, p)


@dataclass(frozen=True, eq=False)
class _Parts:
    """Estimates parts of the ``cells`` of some stacks, whose own estimates are ``wholes``."""

    cells: Array
    wholes: Array
    edges: Array
    how: Estimation

    def errors(self, quarters: list[Quarter], rows: Array) -> Array:
        """The estimate from these quarters less the whole cell's, in ``rows`` (a mask)."""
        values, weights = np.hstack([q.values for q in quarters]), None
        if any(q.weights is not None for q in quarters):
            each = [np.ones(q.values.shape) if q.weights is None else q.weights for q in quarters]
            weights = np.hstack(each)
        cells, errors = self.cells.ravel()[rows], np.zeros(self.wholes.shape)
        if not rows.any():
            return errors
        if not rows.all():
            values, weights = values[rows], None if weights is None else weights[rows]
        support = self.how.support[cells % len(self.how.support)]
        batch = as_batch(values, weights, support, self.how.frequency_weights)
        try:
            errors[rows] = estimate_rows(self.how.estimator, batch, self.edges) - self.wholes[rows]
        except RowError as error:
            raise RowError(cells[error.row], f"on a part of the cell, {error.cause}") from error
        return errors


def _deviations(
    deck: Deck, parts: _Parts, formula: Formula, deals: Array, divisible: Array, directions: Array
) -> tuple[list[Deviations], list[Deviations]]:
    """Sum over the parts of every deal, each weighted by the square of its share f of the cell.

    For a mean, f times a part's error is a sum over its units. So all kinds of part then agree
    exactly to first order, however unequal the quarters, and extrapolating adds little variance.
    The second list is of the errors' coordinates along ``directions``, each taken as a cell.
    """
    (count, width), root = parts.cells.shape, np.sqrt(np.diff(parts.edges))
    means = np.zeros((len(formula.parts), count, width, len(root)))
    squares = np.zeros((len(formula.parts), count, width, width))
    size = directions.shape[1]
    along = np.zeros((len(formula.parts), count, width * size, width * size))
    expected = np.zeros((len(formula.parts), count * width))
    for number in itertools.count():
        # A sparse cell can fall into one quarter, and then its stack is dealt again.
        unsplit = divisible & (expected[0].reshape(count, width) == 0)
        if not (due := (number < deals) | unsplit.any(axis=1)).any():
            break
        quarters = deck.deal(number)
        for kind, ways in enumerate(formula.parts):
            for way in ways:
                chosen = [quarters[k] for k in way]
                f, g = np.sum([(q.mass, q.variance) for q in chosen], axis=0)
                others = np.sum([q.mass for k, q in enumerate(quarters) if k not in way], axis=0)
                rows = (f > 0) & (others > 0) & np.repeat(due, width)
                weighted = parts.errors(chosen, rows) * f[:, None] * root
                weighted = weighted.reshape(count, width, -1)
                means[kind] += f.reshape(count, width, 1) * weighted
                squares[kind] += weighted @ weighted.swapaxes(1, 2)
                coordinates = (weighted.reshape(-1, len(root)) @ directions).reshape(count, -1)
                along[kind] += np.einsum("sa,sb->sab", coordinates, coordinates)
                # The variance of f times the error, over that of the whole cell's estimate.
                expected[kind] += rows * np.maximum(others**2 * g + f**2 * (1 - g), 1e-200)
    scale = np.where(expected > 0, expected, np.inf).reshape(-1, count, width, 1) ** -0.5
    projected = (means @ directions).reshape(*along.shape[:3], 1)
    return _scaled(means, squares, scale), _scaled(projected, along, np.repeat(scale, size, axis=2))


def _scaled(means: Array, squares: Array, scale: Array) -> list[Deviations]:
    return [
        Deviations(mean * own**2, square * own * own.swapaxes(1, 2))
        for mean, square, own in zip(means, squares, scale, strict=True)
    ]


def _unit_counts(stacks: Stacks, frequency: bool) -> Array:
    masses = stacks.masses
    if stacks.blocks is None:
        return np.asarray((masses if frequency else masses > 0).sum(axis=2))
    shares = masses / np.maximum(masses.sum(axis=2, keepdims=True), 1e-300)
    return np.asarray(masses.any(axis=2) / np.maximum((shares**2).sum(axis=2), 1e-300))
