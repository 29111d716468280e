"""A seed or a count that arrives as a float, as from R, is refused by name."""

import pytest

import wasscov as wc
import wasscov_r

DATA = wc.datasets.simulate(24, 2, 400, rng=0)
PANEL = DATA.panel(groups=[0, 1] * 12, estimator="empirical", resolution=16)


def compare_estimators(n_resamples=9, **options):
    test = {"n_resamples": n_resamples}
    return wc.compare_estimators(DATA, "empirical", groups=[0, 1] * 12, test=test, **options)


RESAMPLING = {
    "compare_groups": lambda **options: wc.compare_groups(PANEL, **options),
    "compare_estimators": compare_estimators,
    "compare_means": lambda **options: wc.compare_means(PANEL, **options),
    "regress": lambda **options: wc.regress(PANEL, "group", **options),
    "interval": lambda **options: wc.covariance(PANEL).confidence_interval(
        method="bootstrap", **options
    ),
    "confidence_band": lambda **options: wc.kernel(PANEL).confidence_band(**options),
    "variance_band": lambda **options: wc.kernel(PANEL).variance_band(**options),
}
SEEDED = RESAMPLING | {
    "simulate": wc.datasets.simulate,
    "sample_limit": lambda rng: wc.covariance(PANEL).sample_limit(3, rng=rng),
    "plot": lambda rng: wc.plots.variance_band(PANEL, rng=rng),
    "cross_check": wasscov_r.cross_check,
}


@pytest.mark.parametrize("rng", [1.0, -1, "1"])
@pytest.mark.parametrize("name", SEEDED)
def test_seed(name, rng):
    with pytest.raises(wc.InputError, match="rng must be a whole number"):
        SEEDED[name](rng=rng)


@pytest.mark.parametrize("name", RESAMPLING)
def test_count(name):
    with pytest.raises(wc.InputError, match="n_resamples must be a whole number"):
        RESAMPLING[name](n_resamples=199.0)


@pytest.mark.parametrize("option", ["scale_sd", "tail_df", "n_subjects"])
def test_simulation_takes_only_numbers(option):
    with pytest.raises(wc.InputError, match=option):
        wc.datasets.simulate(**{option: "5"})
