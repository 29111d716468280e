"""What the constructors take about the subjects and their cells."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_index_equal, assert_series_equal

import wasscov as wc
from wasscov._utils.errors import in_dialect
from wasscov.exceptions import DataWarning

PLAIN = {"estimator": "empirical", "resolution": 16}
LONG = {"subject": "id", "component": ["task", "condition"], "value": "x", **PLAIN}
LABELS = [("simon", 2), ("simon", 10), ("stroop", 2), ("stroop", 10)]
WEIGHTS = [1.0, 2, 3, 4, 5, 9]


@pytest.fixture
def samples(rng):
    return rng.normal(size=(6, 4, 30)) + 3 * rng.normal(size=(6, 4, 1))


@pytest.fixture
def table(samples):
    i, j, _ = np.indices(samples.shape).reshape(3, -1)
    columns = {"id": i, "task": np.where(j < 2, "simon", "stroop"), "condition": 2 + j % 2 * 8}
    columns |= {"x": samples.ravel(), "wt": np.take(WEIGHTS, i), "stratum": i // 4, "psu": i % 2}
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


def life_tables(**options):
    ages = pd.DataFrame({"id": np.arange(6).repeat(3), "year": 2000, "age": [20, 60, 100] * 6})
    ages["lx"] = [x for k in range(6) for x in (100, 50 + k, 0)]
    columns = {name: np.repeat(values, 3) for name, values in options.items()}
    names = {name: name for name in options}
    return wc.from_life_tables(ages.assign(**columns), subject="id", ages=(20, 100), **names)


def _frame(lazy, **options):
    rows = pd.DataFrame({"id": np.arange(6).repeat(3), "x": np.arange(18.0)})
    rows = rows.assign(**{name: np.repeat(values, 3) for name, values in options.items()})
    rows = dd.from_pandas(rows, 2) if lazy else rows
    return wc.from_frame(rows, subject="id", value="x", **PLAIN, **{x: x for x in options})


RISING = np.arange(18.0).reshape(6, 1, 3)
BUILDERS = {
    "samples": lambda **x: wc.from_samples(RISING, **PLAIN, **x),
    "lazy samples": lambda **x: wc.from_samples(da.from_array(RISING, (2, 1, 3)), **PLAIN, **x),
    "frame": lambda **x: _frame(False, **x),
    "lazy frame": lambda **x: _frame(True, **x),
    "quantiles": lambda **x: wc.from_quantiles(RISING, **x),
    "histograms": lambda **x: wc.from_histograms(RISING, [0, 1, 2, 3], **x),
    "densities": lambda **x: wc.from_densities(RISING / RISING[..., 1:2], [0, 0.5, 1], **x),
    "life tables": life_tables,
}


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
class TestEveryConstructor:
    @pytest.mark.parametrize("s", ["", "s"])
    def test_both_spellings(self, build, s):
        facts = {"group": list("aaabbb"), "cluster": list("xxyyzz"), "subject_weight": WEIGHTS}
        panel = build(**{name + s: values for name, values in facts.items()})
        given = [panel.groups, panel.clusters, panel.subject_weights]
        assert [x.tolist() for x in given] == list(facts.values())

    def test_not_both_at_once(self, build):
        with pytest.raises(wc.InputError, match="are the same option"):
            build(group=list("aaabbb"), groups=list("aaabbb"))

    def test_a_zero_weight_leaves_its_subject_out(self, build):
        with pytest.warns(DataWarning, match=r"2 subject\(s\) whose weight is zero: 0, 3"):
            panel = build(subject_weight=[0, 2, 3, 0, 5, 9])
        assert panel.subject_weights.to_dict() == {1: 2, 2: 3, 4: 5, 5: 9}
        assert_array_equal(panel.quantiles, build().quantiles[[1, 2, 4, 5]])
        assert [caution.kind for caution in panel._cautions] == ["zero_weight"]

    def test_impossible_weights(self, build):
        for weight, fault in ((-1, "negative"), (np.nan, "missing"), (np.inf, "infinite")):
            with pytest.raises(wc.InputError, match=rf"subject\(s\) 2 is {fault}"):
                build(subject_weight=[1, 1, weight, 1, 1, 1])
        with pytest.raises(wc.InputError, match="Fewer than two subjects have a weight"):
            build(subject_weight=[0, 0, 0, 0, 0, 1])


def test_weights_follow_their_subjects(samples, tmp_path):
    weights = pd.Series(WEIGHTS, list("fedcba"), name="wt")
    labels = {"subjects": list("abcdef"), "groups": list("xyxyxy")}
    panel = wc.from_samples(samples, **labels, subject_weights=weights, **PLAIN)
    assert_series_equal(panel.subject_weights, weights[::-1])
    assert panel.select(["f", "b"]).subject_weights.tolist() == [1, 5]
    assert panel.by_group()["y"].subject_weights.to_dict() == {"b": 5, "d": 3, "f": 1}
    assert f"'wt', effective number {24**2 / 136:.1f}" in repr(panel)
    panel.save(tmp_path / "p")
    assert_series_equal(wc.load(tmp_path / "p").subject_weights, panel.subject_weights)
    with pytest.raises(wc.InputError, match="one number for each of the 6 subjects"):
        wc.from_samples(samples, subject_weights=WEIGHTS[1:])


def test_a_subject_of_weight_zero_may_lack_cells(table):
    table = table[(table["id"] > 0) | (table["task"] == "simon")].assign(wt=lambda x: x["id"])
    with pytest.warns(DataWarning, match="weight is zero"):
        panel = wc.from_frame(table, **LONG, subject_weight="wt", debias=True)
    without = wc.from_frame(table[table["id"] > 0], **LONG, debias=True)
    assert_allclose(panel._noise.correction.scatter, without._noise.correction.scatter)


@pytest.mark.parametrize(("other", "shown"), [(7, r"7\.0"), (np.nan, "nan")])
def test_a_weight_that_varies_within_a_subject(table, other, shown):
    table.loc[125, "wt"] = other
    with pytest.raises(wc.InputError, match=rf"Subject 1 has more than one weight.*{shown}"):
        wc.from_frame(table, **LONG, subject_weight="wt")


def test_a_subjects_weight_given_to_its_observations(table, tmp_path):
    with pytest.warns(DataWarning, match="same throughout each cell.*subject_weight=") as caught:
        panel = wc.from_frame(table[5:], **LONG, weight="wt")
    panel.save(tmp_path / "p")
    (saved,) = wc.load(tmp_path / "p")._cautions
    assert (type(saved), saved.kind, str(saved)) == (
        DataWarning,
        "idle_weights",
        str(caught[0].message),
    )
    assert in_dialect(saved, "shell").endswith("as --subject-weight.")
    assert not wc.from_frame(table.assign(wt=table["x"] ** 2), **LONG, weights="wt")._cautions
    assert not wc.from_frame(
        table.assign(wt=1), **LONG, weight="wt", weight_type="frequency"
    )._cautions


@pytest.mark.parametrize("lazy", [False, True])
def test_several_columns_make_a_component_or_a_cluster(table, samples, lazy, tmp_path):
    rows = (
        dd.from_pandas(table.sort_values(["task", "id"], ignore_index=True), 3) if lazy else table
    )
    panel = wc.from_frame(rows, **LONG, cluster=["stratum", "psu"], support={"simon/2": (-99, 99)})
    assert panel.components.tolist() == LABELS
    assert panel.clusters.tolist() == [(0, 0), (0, 1), (0, 0), (0, 1), (1, 0), (1, 1)]
    assert_allclose(panel.quantiles, wc.from_samples(samples, **PLAIN).quantiles)
    assert panel.support[:, 1].tolist() == [99, np.inf, np.inf, np.inf]
    for wanted in (("stroop", 2), "stroop/2", [("stroop", 2)]):
        assert panel.select(components=wanted).components.tolist() == [("stroop", 2)]
    panel.save(tmp_path / "p")
    assert_index_equal(wc.load(tmp_path / "p").components, panel.components)
    assert_index_equal(wc.load(tmp_path / "p").clusters, panel.clusters)


def test_populations_have_no_noise(rng, tmp_path):
    """The cells are small, unequal between the groups, serially dependent, and one is tiny."""
    sizes = [2, *[30] * 29, *[400] * 30]
    cells = [[np.convolve(rng.normal(size=k + 4), [1] * 5, "valid") for _ in "ab"] for k in sizes]
    options = {"groups": np.arange(60) // 30, **PLAIN}

    def analyse(panel):
        return [
            fit := wc.covariance(panel),
            fit.decompose(),
            wc.modes(panel),
            wc.compare_means(panel, n_resamples=9, rng=0),
            wc.regress(panel, "group", n_resamples=9, rng=0),
            wc.compare_groups(panel, n_resamples=9, rng=0),
        ]

    with pytest.warns(wc.WasscovWarning) as caught:
        analyse(wc.from_samples(cells, **options))
    kinds = {"dependence", "noise", "tiny_cells", "unequal_sizes", "unequal_noise"}
    assert kinds <= {x.message.kind for x in caught}

    wc.from_samples(cells, **options, population=True).save(tmp_path / "p")
    results = analyse(wc.load(tmp_path / "p"))  # a warning would be an error
    assert results[0].reliability.tolist() == [1, 1]
    for result in results[1:]:
        assert "noise" not in str(result.summary())


@pytest.mark.parametrize("option", [{"debias": True}, {"blocks": "runs"}])
def test_populations_refuse_what_is_for_noise(samples, option):
    with pytest.raises(
        wc.InputError, match=f"population=True.*no sampling noise for {min(option)}="
    ):
        wc.from_samples(samples, population=True, **option)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_days_of_a_population_are_no_blocks(lazy):
    times = pd.date_range("2024", periods=72, freq="h")
    rows = pd.DataFrame({"day": times.day, "t": times, "x": np.arange(72.0)})
    options = {"subject": "day", "value": "x", "time": "t", "every": "12h", **PLAIN}
    panel = wc.from_frame(dd.from_pandas(rows, 2) if lazy else rows, **options, population=True)
    assert (panel._noise.blocks, panel._noise.correction) == (None, None)
    assert_allclose(panel.quantiles @ panel.weights, 5.5 + 12 * np.arange(6).reshape(3, 2))
