"""The matrices that can be estimated, each a function of Σ with its own influence and scale."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

import numpy as np

from wasscov._moments.covariance import Moments
from wasscov._moments.matrices import diagonals, inverse_correlation, inverse_sd, to_correlation
from wasscov._moments.scales import FisherScale, LogScale, Scale
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice

TargetName: TypeAlias = Literal["covariance", "correlation", "partial_correlation"]
#: From weights on the units, one row a resample, the variance of each entry's influence.
Variances: TypeAlias = Callable[[Array], Array]


class Target:
    """Σ itself, and the base of the other targets. Entries are given by places j and k."""

    name: TargetName = "covariance"
    #: Whether the components' units cancel. The diagonal is then one, and is not estimated.
    unitless = False
    #: Whether it is undefined unless Σ is positive definite.
    needs_inverse = False

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    def value(self, sigma: Array) -> Array:
        """The target of each of a stack of covariance matrices; NaN where it is undefined."""
        return sigma

    def reported(self, moments: Moments) -> Array:
        """`value`, held to the range that it can truly have."""
        values = self.value(moments.covariance)
        if not self.unitless:
            return values
        if (beyond := np.abs(values) > 1 + 1e-9).any():
            # Division by a variance that may be zero is no evidence of a perfect correlation.
            lost = lost_in_noise(moments)
            values = np.where(beyond & (lost | lost[:, None]), np.nan, values)
        return np.asarray(np.clip(values, -1, 1))

    def comparable(self, sigma: Array) -> Array:
        """The form that group tests compare, which is positive definite when Σ is."""
        return self.value(sigma)

    def influence(self, sigma: Array, matrices: Array, j: Array, k: Array) -> Array:
        """The derivative of the entries at ``sigma``, toward each of ``matrices``."""
        return np.asarray(matrices[:, j, k] - sigma[j, k])

    def paired_up(self, sigma: Array, matrices: Array) -> Array:
        """``matrices`` for the variables whose plain correlations the entries are, up to sign."""
        scale = inverse_sd(np.diag(sigma))
        return np.asarray(matrices * np.outer(scale, scale))

    def freedom_used(self, sigma: Array, matrices: Iterable[Array]) -> float:
        """The degrees of freedom that the value uses up, given the units' ``matrices``."""
        return 0.0

    def unit(self, moments: Moments, j: Array, k: Array) -> Array:
        """The size of each entry. Dividing by it keeps squares from overflowing."""
        sd = np.where(moments.varies, np.sqrt(np.diag(moments.observed)), 1)
        return np.ones(len(j)) if self.unitless else np.asarray(sd[j] * sd[k])

    def scale(self, moments: Moments, j: Array, k: Array) -> Scale:
        """The scale of intervals. A variance's log is taken before its noise is removed."""
        return LogScale(moments.covariance[j, k], self.unit(moments, j, k), j == k)

    def resampled_variances(self, matrices: Iterable[Array], j: Array, k: Array) -> Variances:
        """The mean square of `influence` in resamples of the units, given their ``matrices``."""
        own = np.vstack([batch[:, j, k] for batch in matrices])
        squares = own**2

        def variances(weights: Array) -> Array:
            second = weights @ squares
            return _beyond_round_off(second - (weights @ own) ** 2, second)

        return variances


class Correlation(Target):
    """ρ_jk = Σ_jk / √(Σ_jj Σ_kk)."""

    name: TargetName = "correlation"
    unitless = True

    def value(self, sigma: Array) -> Array:
        return to_correlation(sigma)

    def influence(self, sigma: Array, matrices: Array, j: Array, k: Array) -> Array:
        """G_jk/√(Σ_jj Σ_kk) − ρ_jk (G_jj/Σ_jj + G_kk/Σ_kk)/2."""
        scale = inverse_sd(np.diag(sigma))
        both, own = scale[j] * scale[k], diagonals(matrices) * scale**2
        values = matrices[:, j, k] * both - sigma[j, k] * both * (own[:, j] + own[:, k]) / 2
        return np.asarray(values * (j != k))

    def scale(self, moments: Moments, j: Array, k: Array) -> Scale:
        """Noise correction and gaps both let an estimate pass 1, so Fisher's z is stretched."""
        counts = np.diag(moments.weighted_divisor)
        reach = np.sqrt(np.diag(moments.observed) * counts) * inverse_sd(
            np.diag(moments.covariance)
        )
        bound = reach[j] * reach[k] / np.maximum(moments.weighted_divisor[j, k], 1e-300)
        return FisherScale(self.value(moments.covariance)[j, k], bound)

    def resampled_variances(self, matrices: Iterable[Array], j: Array, k: Array) -> Variances:
        """The square of `influence`, multiplied out so that each term is a matrix product."""
        picked = [(batch[:, j, k], diagonals(batch).copy()) for batch in matrices]
        own, diagonal = map(np.vstack, zip(*picked, strict=True))
        first, second = diagonal[:, j], diagonal[:, k]
        terms = [own, own**2, own * first, own * second, first * second]

        def variances(weights: Array) -> Array:
            mean, square, with_first, with_second, both = (weights @ term for term in terms)
            inverse = inverse_sd(weights @ diagonal) ** 2
            fourth = (weights @ diagonal**2) * inverse**2
            a, b = inverse[:, j], inverse[:, k]
            variance = square - mean * (with_first * a + with_second * b)
            variance += mean**2 / 4 * (fourth[:, j] + fourth[:, k] + 2 * both * a * b)
            return _beyond_round_off(variance * a * b, square)

        return variances


class PartialCorrelation(Correlation):
    """−Ω_jk / √(Ω_jj Ω_kk), with Ω = Σ⁻¹: the correlation that the other components leave."""

    name: TargetName = "partial_correlation"
    needs_inverse = True

    def value(self, sigma: Array) -> Array:
        return np.asarray(2 * np.eye(sigma.shape[-1]) - self.comparable(sigma))

    def comparable(self, sigma: Array) -> Array:
        return to_correlation(inverse_correlation(sigma))

    def influence(self, sigma: Array, matrices: Array, j: Array, k: Array) -> Array:
        """Ω changes by −Ω dΣ Ω, so this is a correlation's influence, at Ω toward Ω G Ω."""
        return super().influence(inverse_correlation(sigma), self.paired_up(sigma, matrices), j, k)

    def paired_up(self, sigma: Array, matrices: Array) -> Array:
        left = inverse_correlation(sigma) * inverse_sd(np.diag(sigma))
        return np.asarray(left @ matrices @ left.T)

    def freedom_used(self, sigma: Array, matrices: Iterable[Array]) -> float:
        """Holding p − 2 components fixed costs p − 2 if each cell is one normal number.

        A cell that varies in d ways holds d numbers, and the cost is then (p − 2)/d. The mean of
        tr{(Σ⁻¹G − I)²} measures d, as it is p(p + 1)/d.
        """
        p, scale = len(sigma), inverse_sd(np.diag(sigma))
        left = inverse_correlation(sigma) * scale
        changes = (left @ batch * scale - np.eye(p) for batch in matrices)
        traces = np.concatenate([np.einsum("ijk,ikj->i", own, own) for own in changes])
        return float(np.fmin(max(p - 2, 0) * traces.mean() / (p * (p + 1)), len(traces) - 1))

    def resampled_variances(self, matrices: Iterable[Array], j: Array, k: Array) -> Variances:
        stack = np.concatenate(list(matrices))
        kept = 1 - self.freedom_used(stack.mean(axis=0), [stack]) / len(stack)

        def variance(weights: Array) -> Array:
            weights, drawn = weights[weights > 0], stack[weights > 0]
            return np.asarray(
                weights @ self.influence(np.tensordot(weights, drawn, 1), drawn, j, k) ** 2
            )

        return lambda weights: np.array([variance(own) for own in weights]) / kept


COVARIANCE, CORRELATION, PARTIAL_CORRELATION = Target(), Correlation(), PartialCorrelation()
TARGETS: dict[str, Target] = {t.name: t for t in (COVARIANCE, CORRELATION, PARTIAL_CORRELATION)}


def get_target(name: str) -> Target:
    check_choice("target", name, TARGETS)
    return TARGETS[name]


def lost_in_noise(moments: Moments) -> Array:
    """Whether each variance is mostly noise, and the rest within two standard errors of zero."""
    variances, observed = np.diag(moments.covariance), np.diag(moments.observed)
    if not (noisy := moments.varies & (variances < observed / 2)).any():
        return np.asarray(noisy)
    unit = np.where(noisy, observed, np.inf)
    squares = sum(
        (((diagonals(matrices) - variances) / unit) ** 2).sum(axis=0)
        for _, matrices in moments.unit_matrices()
    )
    errors = np.sqrt(squares) / moments.n_units * moments.error_factor
    return np.asarray(noisy & (variances / unit <= 2 * errors))


def _beyond_round_off(variance: Array, square: Array) -> Array:
    return np.where(variance > 1e-12 * square, variance, 0)
