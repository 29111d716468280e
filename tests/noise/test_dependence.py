"""The warning that observations follow on from each other."""

import warnings

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import wasscov as wc
from wasscov.exceptions import DependenceWarning, NoiseWarning


def series(rng, autocorrelation, shape=(20, 2, 300)):
    noise = lfilter([1], [1, -autocorrelation], rng.normal(size=shape))
    return rng.normal(size=(*shape[:2], 1)) + noise


def notes(panel):
    with warnings.catch_warnings(action="ignore"):
        return " ".join(wc.covariance(panel).summary().notes)


@pytest.mark.parametrize("debias", [False, True])
@pytest.mark.parametrize("autocorrelation", [0.9, 0.2, -0.5])
def test_dependence_is_measured_and_nothing_reassures(rng, autocorrelation, debias):
    with pytest.warns(DependenceWarning, match="blocks='runs'"):
        panel = wc.from_samples(series(rng, autocorrelation), debias=debias)
    assert panel._noise.serial_correlation == pytest.approx(autocorrelation, abs=0.03)
    assert "not properly measured or removed" in notes(panel)
    assert "small enough" not in notes(panel)


def test_shuffled_sorted_and_blocked_data_stay_quiet(rng):
    samples = series(rng, 0.9)
    for quiet in (rng.permuted(samples, axis=2), np.sort(samples), -np.sort(samples)):
        assert "taking the observations in a cell as independent" in notes(wc.from_samples(quiet))
    assert "runs of a series as independent" in notes(wc.from_samples(samples, blocks="runs"))


def test_a_stray_value_in_sorted_cells_stays_quiet(rng):
    samples = np.sort(rng.normal(size=(20, 2, 300)))
    samples[::2, :, 100] = 9999
    assert wc.from_samples(samples)._noise.serial_correlation is None


def test_rows_sorted_by_one_column_stay_quiet(rng):
    first = np.sort(rng.normal(size=(10, 1, 200)))
    samples = np.hstack([first, first + rng.normal(size=first.shape)])
    assert wc.from_samples(samples, paired=True)._noise.serial_correlation is None


def test_independent_data_of_any_shape_stay_quiet(rng):
    for draw in (rng.normal, rng.lognormal, rng.standard_cauchy, rng.poisson):
        for shape in ((3, 1, 9), (300, 2, 10), (8, 40, 60), (4, 2, 2000)):
            panel = wc.from_samples(draw(size=shape), estimator="empirical", resolution=8)
            assert panel._noise.serial_correlation is None


def test_one_dependent_component_among_many(rng):
    samples = rng.normal(size=(10, 30, 100))
    samples[:, 7:8] = series(rng, 0.6, (10, 1, 100))
    with pytest.warns(DependenceWarning):
        wc.from_samples(samples, resolution=8)


def test_tables_and_dask_name_their_own_option(rng):
    samples = series(rng, 0.9)
    subject, part, place = np.indices(samples.shape).reshape(3, -1)
    table = pd.DataFrame({"id": subject, "part": part, "t": place, "x": samples.ravel()})
    table = table.sort_values("t", kind="stable").reset_index(drop=True)
    for rows in (table, dd.from_pandas(table, npartitions=3)):
        with pytest.warns(DependenceWarning, match="block='runs'"):
            wc.from_frame(rows, subject="id", component="part", value="x")
    with pytest.warns(DependenceWarning, match="blocks='runs'"):
        wc.from_samples(da.from_array(samples, (5, 2, 100)))


def test_noise_warns_once_for_all_groups_and_plots(rng):
    panel = wc.datasets.simulate(60, 2, 20, rng=0).panel(groups=[0, 1, 2] * 20)
    with warnings.catch_warnings(record=True, action="always") as caught:
        test = wc.compare_groups(panel, n_resamples=19, rng=0)
        _ = test.pairwise, test.entries
        wc.plots.heatmap(panel)
    assert sum(isinstance(own.message, NoiseWarning) for own in caught) == 1
