"""Linear binning: the shared half of every binned kernel estimator."""

import numpy as np

from wasscov._distributions.distribution import Distribution
from wasscov._distributions.levels import interval_means
from wasscov._utils.types import Array
from wasscov.estimators._protocol import Batch

#: NumPy convolves several times faster with kernels of up to this length.
_UNROLLED = 11


class Lattice:
    """A batch's observations, shared out linearly between evenly spaced nodes.

    Each row has its own spacing. If that is a fixed part of the row's bandwidth, one set of
    kernel weights smooths all rows. Long empty stretches are left out, so an outlier costs
    nothing.

    Parameters
    ----------
    batch : Batch
    step : ndarray of shape (rows,)
        The distance between nodes.
    reach : int
        The kernel's half-width, in steps.

    Attributes
    ----------
    counts : ndarray of shape (rows, nodes)
        The weight at each node.
    nodes : ndarray of shape (rows, nodes)
        Each node's distance from the row's mean, in steps.
    lower, upper : ndarray of shape (rows, 1)
        The bounds of the support, on the scale of ``nodes``.
    bounded : bool
        Whether any bound is within the nodes' range.
    """

    def __init__(self, batch: Batch, step: Array, reach: int) -> None:
        self._batch, self._origin, self._step = batch, batch.mean[:, None], step[:, None]
        self.lower = (batch.lower[:, None] - self._origin) / self._step
        self.upper = (batch.upper[:, None] - self._origin) / self._step
        first = np.floor((batch.minimum - batch.mean) / step)[:, None] - reach - 1
        length = ((batch.maximum - batch.mean) / step - first[:, 0]).max() + reach + 4

        position = batch._centred * (1 / self._step)
        weights = batch.weights
        if length <= 8 * position.shape[1] + 1024:
            position -= first
            index = position.astype(np.intp)
            position -= index
            self.nodes = first + np.arange(int(length))
        else:
            order = np.argsort(position, axis=1)
            weights = None if weights is None else np.take_along_axis(weights, order, axis=1)
            position = np.take_along_axis(position, order, axis=1)
            index, self.nodes = _close_gaps(np.floor(position), reach)
            position -= np.floor(position)

        self.counts = _share_out(index, position, weights, self.nodes.shape)
        self.bounded = bool(
            (self.lower > self.nodes[:, :1] - 1).any()
            or (self.upper < self.nodes[:, -1:] + 1).any()
        )

    @staticmethod
    def smooth(counts: Array, kernel: Array) -> Array:
        """Convolve each row with the 2·reach + 1 weights of ``kernel``.

        Parameters
        ----------
        counts : ndarray of shape (rows, nodes)
            The weight at each node.
        kernel : ndarray of shape (2·reach + 1,)
            The kernel's weights, one step apart.

        Returns
        -------
        ndarray of shape (rows, nodes)
            The smoothed counts.
        """
        # Every row ends in empty nodes, so the rows can be run together.
        flat, reach = counts.ravel(), len(kernel) // 2
        total = np.zeros(len(flat) + 2 * reach)
        for start in range(0, len(kernel), _UNROLLED):
            if (piece := kernel[start : start + _UNROLLED]).any():
                found = np.convolve(flat, piece)
                total[start : start + len(found)] += found
        return total[reach : reach + len(flat)].reshape(counts.shape)

    def quantile_means(self, density: Array, edges: Array, atoms: Array | None = None) -> Array:
        """The result of ``estimate_batch``, for densities known up to a factor at the nodes.

        Parameters
        ----------
        density : ndarray of shape (rows, nodes)
            The heights at the nodes, on any scale.
        edges : ndarray of shape (m + 1,)
            The ends of the intervals of [0, 1].
        atoms : ndarray of shape (rows, 2), optional
            Probabilities that sit on the lower and upper bound.

        Returns
        -------
        ndarray of shape (rows, m)
            The mean of each row's quantile function on each interval.
        """
        left, width, mass = self._bins(density)
        if atoms is not None:
            inner = np.maximum(1 - atoms.sum(axis=1), 0) / mass.sum(axis=1)
            bounds = np.where(atoms > 0, np.hstack([self.lower, self.upper]), left[:, [0, -1]])
            left = np.column_stack([bounds[:, 0], left, bounds[:, 1]])
            width = np.pad(np.broadcast_to(width, mass.shape), [(0, 0), (1, 1)])
            mass = np.column_stack([atoms[:, 0], mass * inner[:, None], atoms[:, 1]])
        means = interval_means(left, width, mass, edges)
        means *= self._step
        means += self._origin
        return means

    def distribution(self, density: Array) -> Distribution:
        """The result of ``estimate``, for a batch of one row.

        Parameters
        ----------
        density : ndarray of shape (1, nodes)
            The heights at the nodes, on any scale.

        Returns
        -------
        Distribution
            That density, cut to the support and scaled to mass one.
        """
        left, width, mass = (part[0] for part in self._bins(density))
        corners = np.column_stack([left, left + width]).ravel() * self._step[0] + self._origin[0]
        corners = np.clip(corners, self._batch.lower[0], self._batch.upper[0])
        total = np.concatenate([[0.0], np.cumsum(mass)])
        return Distribution(np.repeat(total / total[-1], 2)[1:-1], np.maximum.accumulate(corners))

    def _bins(self, density: Array) -> tuple[Array, Array, Array]:
        """The left end, width and mass of the bin around each node, cut to the support."""
        if not self.bounded:
            return self.nodes - 0.5, np.ones((len(density), 1)), density
        width = np.minimum(self.upper - self.nodes, 0.5) + np.minimum(self.nodes - self.lower, 0.5)
        np.maximum(width, 0, out=width)
        return np.clip(self.nodes - 0.5, self.lower, self.upper), width, density * width


def _share_out(index: Array, beyond: Array, weights: Array | None, shape: tuple[int, ...]) -> Array:
    """Split each weight between node ``index`` and the next, which gets the share ``beyond``."""
    rows, length = shape
    index += np.arange(rows)[:, None] * length
    if weights is not None:
        beyond *= weights
    whole = np.bincount(index.ravel(), None if weights is None else weights.ravel(), rows * length)
    passed_on = np.bincount(index.ravel(), beyond.ravel(), rows * length)
    counts = whole - passed_on
    counts[1:] += passed_on[:-1]
    return np.asarray(counts.reshape(shape))


def _close_gaps(occupied: Array, reach: int) -> tuple[Array, Array]:
    """Give sorted node numbers new places, with no gap longer than the kernel needs.

    Returns each observation's place, and the node number at each place.
    """
    gaps = np.minimum(np.diff(occupied, axis=1, prepend=occupied[:, :1]), 2 * reach + 4)
    index = gaps.cumsum(axis=1).astype(np.intp) + reach + 1
    places = np.arange(index.max() + reach + 3)
    nodes = np.empty((len(index), len(places)))
    for row, (own, numbers) in enumerate(zip(index, occupied, strict=True)):
        nearest = np.searchsorted(own - reach - 1, places, side="right") - 1
        nodes[row] = numbers[nearest] + (places - own[nearest])
    return index, nodes
