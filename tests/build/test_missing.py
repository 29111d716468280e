"""Missing and tiny cells, and the advice about them."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wasscov as wc
from wasscov.exceptions import DataWarning

COLUMNS = {"subject": "id", "component": "region", "value": "x"}


@pytest.fixture
def untidy(long_table):
    """s1 and s2 lack 'mid', s3 lacks 'left', and s4 has a single observation of 'right'."""
    cell = long_table["id"] + long_table["region"]
    absent = cell.isin(["s1mid", "s2mid", "s3left"]) | ((cell == "s4right") & cell.duplicated())
    return long_table[~absent]


def test_error_counts_by_component(untidy):
    with pytest.raises(
        wc.InputError, match=r"3 of 36 cells .* 'mid': 2, 'left': 1.*the 9 complete"
    ):
        wc.from_frame(untidy, **COLUMNS)


def test_pairwise_keeps_the_other_cells_as_they_were(untidy, long_table):
    panel = wc.from_frame(untidy, **COLUMNS, missing="pairwise", min_size=2, resolution=64)
    gaps = np.zeros((12, 3), dtype=bool)
    gaps[[1, 2, 3, 4], [1, 1, 0, 2]] = True
    whole = wc.from_frame(long_table, **COLUMNS, resolution=64)
    assert_array_equal(np.isnan(panel.quantiles).all(axis=2), gaps)
    assert_allclose(panel.quantiles[~gaps], whole.quantiles[~gaps])
    assert_array_equal(wc.covariance(panel).n_pairs, (~gaps).T @ (1 * ~gaps))


def test_min_size_drops_like_a_missing_cell(untidy):
    with pytest.warns(DataWarning, match="Dropped 4 .*'s1', 's2', 's3', 's4'"):
        assert wc.from_frame(untidy, **COLUMNS, missing="drop", min_size=2).shape[0] == 8


def test_min_size_is_of_the_effective_number(rng):
    samples, weights = rng.normal(size=(3, 1, 4)), [3, 3, 1, 1]
    assert wc.from_samples(samples, weights=weights, weight_type="frequency", min_size=8).shape
    with pytest.raises(wc.InputError, match=r"3\.2 observation.*min_size=4"):
        wc.from_samples(samples, weights=weights, min_size=4)


@pytest.mark.parametrize(
    "start",
    [{}, {"debias": True}, {"min_size": 5}, {"missing": "drop"}, {"missing": "pairwise"}],
    ids=str,
)
def test_every_advice_leads_to_a_result(untidy, start):
    def messages(options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                wc.covariance(wc.from_frame(untidy, **COLUMNS, **options))
            except wc.InputError as refusal:
                return True, [refusal]
        return False, [own.message for own in caught]

    refused, found = messages(start)
    assert found
    for message in found:
        advice = [{o.name: o.value} for o in message.options if o.value is not None]
        advice = [own for own in advice if not own.items() <= start.items()]
        # A refusal offers alternatives; a warning's options go together.
        together = {name: value for own in advice for name, value in own.items()}
        for options in advice if refused else [together]:
            assert not messages(start | options)[0], (message, options)


def test_a_component_that_few_have_is_named(untidy):
    rare = untidy[(untidy["region"] != "mid") | untidy["id"].isin(["s0", "s5"])]
    with pytest.raises(wc.InputError, match="have 'mid'; leave those components out"):
        wc.from_frame(rare, **COLUMNS, missing="pairwise")


def test_life_tables_with_gaps_covariates_and_clusters(reference_data):
    table = wc.read_table(reference_data / "hmd" / "life_tables_5x1.csv")
    table = table[table["year"] < 1988]
    subject = table.columns[0]
    names = table[subject].unique()
    table = table.assign(size=table[subject].map(len), initial=table[subject].str[0])
    options = {"subject": subject, "covariates": "size", "cluster": "initial", "resolution": 64}
    whole = wc.from_life_tables(table, **options)
    gappy = table[(table[subject] != names[0]) | (table["year"] != 1985)]
    panel = wc.from_life_tables(gappy, **options, missing="pairwise")
    present = ~np.isnan(panel.quantiles)
    assert present.all(axis=2).sum() == 32 * 3 - 1
    assert_array_equal(panel.quantiles[present], whole.quantiles[present])
    assert panel.covariates["size"].tolist() == [len(name) for name in panel.subjects]
    assert panel.clusters.tolist() == [name[0] for name in panel.subjects]


def test_cells_that_noise_correction_turns_into_gaps_are_counted(rng):
    samples = rng.normal(size=(9, 2, 20))
    samples[0, 0] = np.nan
    cells = [
        [cell[: 1 if (i, j) in [(3, 1), (5, 0)] else 20] for j, cell in enumerate(row)]
        for i, row in enumerate(samples)
    ]
    with pytest.warns(wc.exceptions.DataWarning) as found:
        wc.from_samples(cells, debias=True, missing="pairwise")
    assert "2 cell(s) with observations became gaps. In subject 3" in str(found[0].message)
