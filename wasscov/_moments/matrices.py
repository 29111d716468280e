"""Operations on stacks of symmetric matrices."""

import numpy as np

from wasscov._utils.types import Array


def diagonals(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def inverse_sd(variances: Array) -> Array:
    """1/√variance, and NaN where the variance is not positive."""
    return np.asarray(1 / np.sqrt(np.where(variances > 0, variances, np.nan)))


def to_correlation(matrices: Array) -> Array:
    """Scale to unit diagonals; NaN where a variance is not positive."""
    scale = inverse_sd(diagonals(matrices))
    scaled = matrices * (scale[..., :, None] * scale[..., None, :])
    k = np.arange(matrices.shape[-1])
    scaled[..., k, k] = np.where(np.isnan(scale), np.nan, 1.0)
    return np.asarray(scaled)


def zero_level(eigenvalues: Array) -> Array:
    """The size below which an eigenvalue is lost in the round-off of the largest."""
    largest = np.abs(eigenvalues).max(axis=-1, keepdims=True)
    return np.asarray(1e-13 * max(10, eigenvalues.shape[-1]) * largest)


def recombine(values: Array, vectors: Array) -> Array:
    """V diag(λ) Vᵀ, as a matrix times its own transpose, which takes half the work."""
    shift = np.minimum(values.min(axis=-1, keepdims=True), 0)
    half = vectors * np.sqrt(values - shift)[..., None, :]
    matrices, k = half @ half.swapaxes(-1, -2), np.arange(values.shape[-1])
    matrices[..., k, k] += shift
    return np.asarray(matrices)


def inverse_correlation(matrices: Array) -> Array:
    """The inverses of the correlation matrices; all NaN where one is not positive definite."""
    scaled = to_correlation(matrices)
    undefined = np.isnan(scaled).any(axis=(-2, -1), keepdims=True)
    values, vectors = np.linalg.eigh(np.where(undefined, 0, scaled))
    return recombine(1 / np.where(values > zero_level(values), values, np.nan), vectors)
