"""The contract that every estimator keeps, as a check that authors can run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wasscov._distributions.levels import level_edges
from wasscov._utils.errors import InputError
from wasscov._utils.types import Array
from wasscov.estimators._apply import RowError, estimate_rows, estimate_sample
from wasscov.estimators._protocol import Batch, Estimator, Sample
from wasscov.estimators._registry import EstimatorLike, describe, get_estimator

_EDGES = level_edges(128)
_UNBOUNDED = (-np.inf, np.inf)


def check_estimator(estimator: EstimatorLike, *, scale_equivariant: bool = True) -> None:
    """Check an estimator's contract on ordinary and awkward samples.

    Each estimate must have unit mass on the support and a non-decreasing quantile function.
    It must move with a shift or rescaling of the data, ignore their order, follow their
    weights, and leave them unchanged. A fast path must agree with ``estimate``.

    Parameters
    ----------
    estimator : str, Estimator or class
        The estimator to check.
    scale_equivariant : bool
        Pass False for an estimator whose bandwidth is fixed in the units of the data.

    Raises
    ------
    AssertionError
        Lists each broken rule, with the sample that broke it.

    Examples
    --------
    >>> check_estimator("empirical")
    """
    instance = get_estimator(estimator)
    faults = [] if 0 < instance.rate <= 1 else [f"rate must be in (0, 1], not {instance.rate}"]
    samples = _samples()
    for name, sample in samples.items():
        try:
            faults.extend(
                f"{name}: {rule}" for rule in _broken(instance, sample, scale_equivariant)
            )
        except Exception as error:
            faults.append(f"{name}: raised {error!r}")
    if not faults:
        faults.extend(_broken_in_batch(instance, list(samples.values())))
        if estimate_sample(instance, samples["weights"]).mean() < 0.6:
            faults.append("weights: the estimate ignores the weights")
    if faults:
        raise AssertionError(
            f"{describe(estimator)} breaks the contract:\n- " + "\n- ".join(faults)
        )


def _samples() -> dict[str, Sample]:
    rng = np.random.default_rng(0)
    unit = rng.uniform(size=300)
    return {
        "normal": _sample(rng.normal(size=200)),
        "bounded": _sample(unit, (0, 1)),
        "one-sided": _sample(rng.exponential(size=150), (0, np.inf)),
        "weights": _sample(unit, (0, 1), weights=unit**3),
        "heavy ties": _sample(rng.poisson(1.5, size=120)),
        "on the boundary": _sample(np.r_[0, 0, unit[:40], 1], (0, 1)),
        "two values": _sample(np.array([1, 2])),
        "one value": _sample(np.array([3])),
        "constant": _sample(np.full(9, 0.25), (0, 1)),
        "huge outlier": _sample(np.r_[rng.normal(size=99), 1e9]),
    }


def _sample(
    values: Array, support: tuple[float, float] = _UNBOUNDED, weights: Array | None = None
) -> Sample:
    shares = np.full(len(values), 1 / len(values)) if weights is None else weights / weights.sum()
    return Sample(values.astype(float), shares, float(1 / (shares @ shares)), support)


def _moved(sample: Sample, shift: float, scale: float) -> Sample:
    lower, upper = (bound * scale + shift for bound in sample.support)
    return Sample(sample.values * scale + shift, sample.weights.copy(), sample.size, (lower, upper))


def _means(estimator: Estimator, sample: Sample) -> Array:
    return estimate_sample(estimator, sample).quantile_means(_EDGES)


def _differ(first: Array, second: Array) -> bool:
    error = np.sqrt(np.diff(_EDGES) @ (first - second) ** 2)
    return not error <= 1e-4 * np.ptp(first) + 1e-9


def _broken(estimator: Estimator, sample: Sample, scale_equivariant: bool) -> Iterator[str]:
    given = _moved(sample, 0, 1)
    # A Distribution cannot be built without unit mass or with decreasing quantiles.
    estimate = estimate_sample(estimator, given)
    if (given.values != sample.values).any() or (given.weights != sample.weights).any():
        yield "the sample was changed in place"
    low, high = estimate.support
    if low < sample.support[0] - 1e-9 or high > sample.support[1] + 1e-9:
        yield f"mass on [{low:g}, {high:g}], outside the support {sample.support}"
    means = estimate.quantile_means(_EDGES)
    if _differ(means, _means(estimator, _moved(sample, 1000, 1)) - 1000):
        yield "not equivariant under a shift"
    for scale in (1e-3, 1e3) if scale_equivariant else ():
        if _differ(means, _means(estimator, _moved(sample, 0, scale)) / scale):
            yield f"not equivariant under a scaling by {scale:g}"
    backwards = replace(sample, values=sample.values[::-1], weights=sample.weights[::-1])
    if _differ(means, _means(estimator, _moved(backwards, 0, 1))):
        yield "depends on the order of the observations"


def _broken_in_batch(estimator: Estimator, samples: list[Sample]) -> Iterator[str]:
    longest = max(len(sample.values) for sample in samples)
    padded = Batch(
        np.array([np.pad(s.values, (0, longest - len(s.values)), mode="edge") for s in samples]),
        np.array([np.pad(s.weights, (0, longest - len(s.values))) for s in samples]),
        *np.array([(s.size, *s.support) for s in samples]).T,
    )
    for batch in (padded, replace(Batch.of(_moved(samples[0], 0, 1)), weights=None)):
        try:
            rows = estimate_rows(estimator, batch, _EDGES)
        except (RowError, InputError) as error:
            yield f"in a batch: {error.args[-1]}"
            return
        if any(_differ(_means(estimator, s), row) for s, row in zip(samples, rows, strict=False)):
            yield "estimate_batch disagrees with estimate"
            return
