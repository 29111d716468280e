"""Estimating each cell again from its parts, and the correction that those estimates give."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wasscov._noise.correction import Correction
from wasscov._noise.dealing import Deck, Quarter
from wasscov._noise.directions import direction_count, noise_directions
from wasscov._noise.formula import FOR_OBSERVATIONS, Deviations, Formula, outer
from wasscov._noise.stacks import Stacks, read_stacks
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
class Part:
    """The same combination of quarters in each cell of some stacks.

    Attributes
    ----------
    kind : int
        Its place among the formula's kinds of part.
    curves : ndarray of shape (stacks, width, m)
        Its estimates, or their errors: f times their differences from the whole cells'.
    share : ndarray of shape (stacks, width)
        The share f of the cell that it holds; zero if that is all or nothing.
    variance : ndarray of shape (stacks, width)
        The variance of f times its error, over that of the whole cell's estimate.
    """

    kind: int
    curves: Array
    share: Array
    variance: Array


def coarsening(m: int) -> int:
    return _COARSENING if m % _COARSENING == 0 and m >= _COARSENING * _COARSEST else 1


def coarsened(curves: Array, edges: Array, step: int) -> Array:
    """The means over intervals that are ``step`` of these."""
    sums = (curves * np.diff(edges)).reshape(*curves.shape[:-1], -1, step) @ np.ones(step)
    return np.asarray(sums / np.diff(edges[::step]))


def measure_noise(
    cells: Cells,
    quantiles: Array,
    edges: Array,
    names: Array,
    how: Estimation,
    paired: bool,
    description: str | None = None,
) -> tuple[Correction, Array]:
    """The correction for independent observations, and each cell's number of them.

    A cell whose ``quantiles`` are NaN is left out. ``names`` has a hash of each cell's labels.
    """
    n, p, m = quantiles.shape
    recorder = Recorder(FOR_OBSERVATIONS, quantiles, edges, width := p if paired else 1)
    members, wholes = np.arange(n * p).reshape(-1, width), quantiles.reshape(-1, width, m)
    wanted, lengths = ~np.isnan(wholes[..., 0]), cells.lengths[members].max(axis=1)
    steps, units = np.where(lengths >= _LONG, coarsening(m), 1), np.zeros(members.shape)

    def errors(stacks: Stacks, rows: Array, step: int) -> Iterator[Part]:
        deck = Deck(stacks, names.ravel()[stacks.cells], how.frequency_weights)
        whole = np.nan_to_num(coarsened(wholes[rows], edges, step))
        deals, unsplit = np.where(lengths[rows] < _LONG, 2, 1), units[rows] > 1
        for number in itertools.count():
            # A sparse cell can fall into one quarter, and then its stack is dealt again.
            if not (due := (number < deals) | unsplit.any(axis=1)).any():
                return
            quarters = deck.deal(number)
            for part in estimate_parts(stacks, quarters, FOR_OBSERVATIONS, edges[::step], how, due):
                unsplit &= part.share == 0
                yield replace(part, curves=(part.curves - whole) * part.share[..., None])

    def work(rows: Array) -> None:
        stacks, step = (
            read_stacks(cells, None, members[rows], wanted.ravel(), paired),
            steps[rows[0]],
        )
        units[rows] = (stacks.masses if how.frequency_weights else stacks.masses > 0).sum(axis=2)
        recorder.record(rows, errors(stacks, rows, step), units[rows], step)

    batches = [
        batch
        for step in np.unique(steps)
        for batch in similar_batches(
            lengths * width, wanted.any(axis=1) & (steps == step), width * m // step
        )
    ]
    run_all(work, batches, description, threads=how.thread_safe)
    return recorder.correction, units.reshape(n, p)


def estimate_parts(
    stacks: Stacks,
    quarters: list[Quarter],
    formula: Formula,
    edges: Array,
    how: Estimation,
    due: Array | bool = True,
) -> Iterator[Part]:
    """Each part that the formula needs, in the stacks that are ``due`` (a mask)."""
    shape = stacks.cells.shape
    for kind, ways in enumerate(formula.parts):
        for way in ways:
            chosen = [quarters[k] for k in way]
            f, g = np.sum([(q.mass, q.variance) for q in chosen], axis=0).reshape(2, *shape)
            rest = sum(q.mass.reshape(shape) for k, q in enumerate(quarters) if k not in way)
            real = (f > 0) & (rest > 0) & np.reshape(due, (-1, 1))
            curves = _estimate(stacks.cells.ravel(), chosen, real.ravel(), edges, how)
            variance = np.maximum(rest**2 * g + f**2 * (1 - g), 1e-200)
            yield Part(kind, curves.reshape(*shape, -1), f * real, variance * real)


def _estimate(
    cells: Array, quarters: list[Quarter], rows: Array, edges: Array, how: Estimation
) -> Array:
    """The estimates from these quarters together, in ``rows`` (a mask); zero elsewhere."""
    estimates = np.zeros((len(cells), len(edges) - 1))
    if not rows.any():
        return estimates
    values, weights = np.hstack([q.values for q in quarters]), None
    if any(q.weights is not None for q in quarters):
        each = [np.ones(q.values.shape) if q.weights is None else q.weights for q in quarters]
        weights = np.hstack(each)
    if not rows.all():
        cells, values, weights = (
            cells[rows],
            values[rows],
            None if weights is None else weights[rows],
        )
    batch = as_batch(values, weights, how.support[cells % len(how.support)], how.frequency_weights)
    try:
        estimates[rows] = estimate_rows(how.estimator, batch, edges)
    except RowError as error:
        raise RowError(cells[error.row], f"on a part of the cell, {error.cause}") from error
    return estimates


class Recorder:
    """Fills in a `Correction`, a few stacks of ``width`` cells at a time."""

    def __init__(self, formula: Formula, quantiles: Array, edges: Array, width: int) -> None:
        n, p, m = quantiles.shape
        self._formula, self._edges, self._width = formula, edges, width
        self._count = count = direction_count(width, m)
        self.correction = Correction(
            formula.coefficients,
            tuple(quantiles.copy() for _ in formula.coefficients[1:]),
            np.zeros((n, p, p) if width > 1 else (n, p)),
            np.zeros((n, p, count, p, count) if width > 1 else (n, p, count, count)),
        )

    def record(
        self,
        rows: Array | slice,
        errors: Iterable[Part],
        units: Array,
        step: int,
        gain: Array | float = 1.0,
        known: Array | None = None,
    ) -> None:
        """``known`` curves are further noise, and ``gain`` gives back what centring took."""
        count, coarse, result = self._count, self._edges[::step], self.correction
        enough, directions = units >= self._formula.fewest, noise_directions(coarse, count)
        whole, along = _deviations(errors, units.shape, np.sqrt(np.diff(coarse)), directions)
        shifts, scatter = self._formula.terms(whole, enough)
        _, resolved = self._formula.terms(along, np.repeat(enough, count, axis=1))
        if known is not None:
            known = known * np.sqrt(np.diff(coarse))
            scatter -= outer(known)
            resolved -= outer((known @ directions).reshape(len(known), -1, 1))
        for store, matrices in ((result.scatter, scatter), (result.resolved, resolved)):
            assert store is not None
            matrices *= outer(
                np.repeat(
                    np.broadcast_to(gain, units.shape), matrices.shape[1] // self._width, axis=1
                )[..., None]
            )
            store.reshape(-1, *matrices.shape[1:])[rows] = matrices
        for curves, shift in zip(result.curves, shifts, strict=True):
            stacked = curves.reshape(-1, self._width, curves.shape[2])
            stacked[rows] += np.repeat(shift / np.sqrt(np.diff(coarse)), step, axis=2)


def _deviations(
    errors: Iterable[Part], shape: tuple[int, ...], root: Array, directions: Array
) -> tuple[list[Deviations], list[Deviations]]:
    """Sum over the parts of every deal, each weighted by the square of its share f of the cell.

    For a mean, f times a part's error is a sum over its units. So both kinds of part then agree
    exactly to first order, however unequal the quarters, and extrapolating adds little variance.
    The second list is of the errors' coordinates along ``directions``, each taken as a cell.
    """
    (count, width), size = shape, directions.shape[1]
    means, squares = np.zeros((2, count, width, len(root))), np.zeros((2, count, width, width))
    along, expected = np.zeros((2, count, width * size, width * size)), np.zeros((2, count, width))
    for part in errors:
        weighted = part.curves * root
        means[part.kind] += part.share[..., None] * weighted
        squares[part.kind] += weighted @ weighted.swapaxes(1, 2)
        coordinates = (weighted.reshape(-1, len(root)) @ directions).reshape(count, -1)
        along[part.kind] += np.einsum("sa,sb->sab", coordinates, coordinates)
        expected[part.kind] += part.variance
    scale = np.where(expected > 0, expected, np.inf)[..., None] ** -0.5
    projected = (means @ directions).reshape(*along.shape[:3], 1)
    return _scaled(means, squares, scale), _scaled(projected, along, np.repeat(scale, size, axis=2))


def _scaled(means: Array, squares: Array, scales: Array) -> list[Deviations]:
    return [
        Deviations(mean * scale**2, square * scale * scale.swapaxes(1, 2))
        for mean, square, scale in zip(means, squares, scales, strict=True)
    ]
