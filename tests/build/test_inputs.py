import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wasscov as wc
from oracles import ESTIMATORS

COLUMNS = {"subject": "id", "component": "region", "value": "x"}
LABELS = {"subjects": ["ann", "bob"], "components": ["u", "v"]}


def with_last(cell, good):
    return [[good, good], [good, cell]]


def test_every_table_shape_gives_one_panel(long_table, rng):
    expected = wc.from_samples(long_table["x"].to_numpy().reshape(12, 3, 30))
    wide = long_table.assign(k=np.tile(range(30), 36)).pivot(
        index=["id", "k"], columns="region", values="x"
    )
    panels = [
        wc.from_frame(long_table.sample(frac=1, random_state=rng), **COLUMNS),
        wc.from_frame(long_table.convert_dtypes(), subject=" ID", component="Region", value="X"),
        wc.from_frame(long_table.astype(str), **COLUMNS),
        wc.from_frame(wide, subject="id", value=["left", "mid", "right"]),
    ]
    for panel in panels:
        assert panel.subjects.tolist() == [f"s{i}" for i in range(12)]
        assert panel.components.tolist() == ["left", "mid", "right"]
        assert_allclose(panel.quantiles, expected.quantiles, atol=1e-6)


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        ([10, 9, 100], [9, 10, 100]),
        (["10", "-2", "9.5"], ["-2", "9.5", "10"]),
        (["0.5mg", "10mg", "0.25mg"], ["0.25mg", "0.5mg", "10mg"]),
        (["day 3", "day -1", "day -7"], ["day -7", "day -1", "day 3"]),
        (["roi-10", "roi-2", "roi-1"], ["roi-1", "roi-2", "roi-10"]),
        (["v1.10.0", "v1.9.0", "v1.2.1"], ["v1.2.1", "v1.9.0", "v1.10.0"]),
        (["hub10", "hub2", "a"], ["a", "hub2", "hub10"]),
        (pd.Categorical(["lo", "hi", "mid"], ["lo", "unused", "mid", "hi"]), ["lo", "mid", "hi"]),
    ],
)
def test_component_order(labels, order):
    table = pd.concat(pd.DataFrame({"id": i, "region": labels, "x": [0, 1, 2]}) for i in (1, 2))
    panel = wc.from_frame(table, **COLUMNS)
    assert panel.components.tolist() == order
    assert_array_equal(panel.quantiles[0, :, 0], [list(labels).index(label) for label in order])


def test_labels_in_the_index(long_table):
    panel = wc.from_frame(
        long_table.set_index(["id", "region"]), subject="ID", component=" Region", value="x"
    )
    assert_array_equal(panel.quantiles, wc.from_frame(long_table, **COLUMNS).quantiles)


def test_missing_cell(long_table):
    gappy = long_table.query("not (id == 's3' and region == 'mid')")
    with pytest.raises(wc.InputError, match="subject 's3', component 'mid': the cell is missing"):
        wc.from_frame(gappy, **COLUMNS)
    with pytest.warns(wc.WasscovWarning, match="Dropped 1 subject.*'s3'"):
        panel = wc.from_frame(gappy, **COLUMNS, group="arm", missing="drop")
    expected = wc.from_frame(long_table.query("id != 's3'"), **COLUMNS, group="arm")
    assert_array_equal(panel.quantiles, expected.quantiles)
    assert panel.groups.equals(expected.groups)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("masked", [False, True])
def test_nans_are_left_out_and_counted(rng, estimator, masked):
    samples = rng.normal(size=(2, 2, 20))
    holes = np.zeros(samples.shape, dtype=bool)
    holes[1, 0, :3] = holes[1, 1, 5] = True
    given = np.ma.array(samples, mask=holes) if masked else np.where(holes, np.nan, samples)
    with pytest.warns(wc.WasscovWarning, match="4 NaN.* 2 cell.*'bob', component 'u'"):
        panel = wc.from_samples(given, estimator=estimator, **LABELS)
    ragged = [[samples[i, j][~holes[i, j]] for j in range(2)] for i in range(2)]
    assert_allclose(panel.quantiles, wc.from_samples(ragged, estimator=estimator).quantiles)
    assert_array_equal(panel.sizes, [[20, 20], [17, 19]])


def test_groups_and_selection(long_table):
    panel = wc.from_frame(long_table, **COLUMNS, group="arm", debias=True)
    treated = panel.by_group()["treated"]
    assert treated.subjects.tolist() == [f"s{i}" for i in range(6, 12)]
    picked = treated.select(subjects=["s9", "s6"], components=["right", "left"])
    assert_array_equal(picked.quantiles, panel.quantiles[np.ix_([9, 6], [2, 0])])
    whole, part = panel._noise.correction, picked._noise.correction
    for array, own in zip(
        (*whole.curves, whole.scatter), (*part.curves, part.scatter), strict=True
    ):
        assert_array_equal(own, array[np.ix_([9, 6], [2, 0])])
    assert panel.select(subjects=panel.groups == "treated").subjects.equals(treated.subjects)
    with pytest.raises(wc.InputError, match=r"No component 'rigth'\. Did you mean 'right'"):
        panel.select(components="rigth")
    with pytest.raises(ValueError, match="read-only"):
        panel.quantiles[0] = 0


@pytest.mark.parametrize("keyed", [dict, pd.Series])
def test_groups_keyed_by_subject(keyed):
    panel = wc.from_samples([[[1]], [[2]]], subjects=["a", "b"], groups=keyed({"b": 1, "a": 2}))
    assert panel.groups.tolist() == [2, 1]


@pytest.mark.parametrize("support", [[(0, 1), (5, None)], {"v": (5, np.inf), "u": (0, 1)}])
def test_supports_differ_by_component(rng, support):
    samples = rng.uniform(size=(2, 2, 300)) + np.array([[0], [5]])
    quantiles = wc.from_samples(samples, support=support, **LABELS).quantiles
    assert (quantiles[:, :, 0] >= [0, 5]).all()
    assert quantiles[:, 0].max() <= 1
    assert quantiles[:, 1].max() > 6


@pytest.mark.parametrize(
    "edges", [[0, 1, 3], [[0, 1, 3], [0, 1, 3]], with_last([0, 1, 3], [0, 1, 3])]
)
def test_histogram_edges(edges):
    panel = wc.from_histograms(with_last([1, 3], [1, 1]), edges)
    assert_allclose(panel.quantiles @ panel.weights, with_last(1.625, 1.25))


def test_smoothing_keeps_a_peak_at_the_edge():
    infant_deaths = [[[0.15, 0.49, 0.36]], [[0.02, 0.49, 0.49]]]
    panel = wc.from_histograms(infant_deaths, [0, 1, 50, 110], bandwidth=2)
    assert panel.distribution(0, 0).cdf(5) == pytest.approx(0.15 + 0.04, abs=1e-4)


def test_smoothed_histogram_matches_direct_convolution():
    edges, counts = np.array([0, 1, 3, 4, 8.0]), np.array([5, 2, 6, 1])
    x = np.linspace(0, 8, 1601)
    u = np.clip((np.array([-x, x, 16 - x])[..., None] - edges) / 1.5, -1, 1)
    density = -np.diff(u - u**3 / 3).sum(axis=0) @ (counts / np.diff(edges))
    panel = wc.from_histograms([[counts], [np.diff(edges)]], edges, bandwidth=1.5)
    expected = wc.from_densities([[density / np.trapezoid(density, x)], [np.full(1601, 1 / 8)]], x)
    assert_allclose(panel.quantiles, expected.quantiles, atol=5e-4)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("cell", "options", "cause"),
    [
        ([1, np.inf], {}, "infinite"),
        ([np.nan, -np.inf, 1], {}, "infinite"),
        ([1, 1e200], {}, "too large"),
        ([], {}, "empty"),
        ([np.nan], {}, "empty"),
        (None, {}, "missing"),
        (["1", "oops"], {}, "real numbers"),
        ([1j, 2], {}, "real numbers"),
        ([[1, 2]], {}, "one-dimensional"),
        ([1, 9], {"support": (0, 5)}, "9.0 is outside the support"),
        ([1, 2], {"weights": with_last([1, -1], [1, 1])}, "negative"),
        ([1, 2], {"weights": with_last([1, np.nan], [1, 1])}, "NaN"),
        ([1, 2], {"weights": with_last([0, 0], [1, 1])}, "weight zero"),
        ([1, 2], {"weights": with_last([1], [1, 1])}, "2 observations but 1 weights"),
        ([1, 2], {"weights": with_last([1, 0.5], [1, 1]), "weight_type": "frequency"}, "whole"),
        ([1], {"debias": True}, "at least two"),
        ([1], {"paired": True}, "same length"),
    ],
)
def test_bad_sample_is_named(estimator, cell, options, cause):
    with pytest.raises(wc.InputError, match=f"subject 'bob', component 'v'.*{cause}"):
        wc.from_samples(with_last(cell, [1, 2]), estimator=estimator, **options, **LABELS)


@pytest.mark.parametrize(
    ("build", "cell", "grid", "cause"),
    [
        (wc.from_densities, [1, -1], [0, 1], "negative"),
        (wc.from_densities, [0, 0], [0, 1], "all zero"),
        (wc.from_densities, [1, np.nan], [0, 1], "finite"),
        (wc.from_densities, [1, 1], with_last([1, 0], [0, 1]), "increasing"),
        (wc.from_histograms, [1, -1], [0, 1, 2], "negative"),
        (wc.from_histograms, [1, 1, 1], [0, 1, 2], "expected 2 counts"),
        (wc.from_histograms, [1, 1], with_last([0, 1, np.inf], [0, 1, 2]), "finite"),
        (wc.from_quantiles, [2, 1], None, "decrease"),
        (wc.from_quantiles, [], None, "empty"),
        (wc.from_quantiles, [1, np.inf], None, "infinite"),
        (wc.from_quantiles, [1, 2], with_last([0, 100], [0, 1]), "between 0 and 1"),
    ],
)
def test_bad_curve_is_named(build, cell, grid, cause):
    with pytest.raises(wc.InputError, match=f"subject 'bob', component 'v'.*{cause}"):
        build(with_last(cell, [1, 1]), grid, **LABELS)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.ones((1, 2, 5)), {}, "single subject"),
        (np.ones((2, 5)), {}, "three axes"),
        ([[[1], [2]], [[1]]], {}, "subject 1, component 1: the cell is missing"),
        (np.ones((2, 2, 5)), {"groups": ["a"]}, "groups has 1 labels"),
        (np.ones((2, 2, 5)), {"groups": ["a", None]}, "missing label"),
        (np.ones((2, 2, 5)), {"components": ["a", "a"]}, "repeated"),
        (np.ones((2, 2, 5)), {"support": (2, 0)}, "lower < upper"),
        (np.ones((2, 2, 5)), {"support": {"nope": (0, 2)}}, "No component 'nope'"),
    ],
)
def test_bad_arguments(samples, options, message):
    with pytest.raises(wc.InputError, match=message):
        wc.from_samples(samples, **options)


@pytest.mark.parametrize(
    ("column", "entry", "message"),
    [
        ("x", "12 kg", "row 40 has the text '12 kg'"),
        ("id", None, "'id' has no label in row 40"),
        ("arm", "treated", "'s0' is in more than one group"),
    ],
)
def test_bad_row_is_named(long_table, column, entry, message):
    table = long_table.astype({column: object})
    table.loc[40, column] = entry
    with pytest.raises(wc.InputError, match=message):
        wc.from_frame(table, **COLUMNS, group="arm")


def test_id_as_component_is_refused_with_its_size():
    rows = np.arange(200_000)
    table = pd.DataFrame({"id": rows // 2, "region": rows, "x": 1.0})
    with pytest.raises(wc.InputError, match=r"200,000 components would need 81,920\.0 GB"):
        wc.from_frame(table, **COLUMNS)


def test_doubtful_curves_warn():
    with pytest.warns(wc.WasscovWarning, match="leave out 50%"):
        wc.from_quantiles([[[1, 2]], [[1, 3]]], [0.25, 0.75])
    with pytest.warns(wc.WasscovWarning, match="subject 1, component 0 was 2"):
        wc.from_densities([[[1, 1]], [[2, 2]]], [0, 1])


def test_jumps_too_close_to_resolve_warn():
    samples = [[np.arange(10_000) >= 3000 + i] for i in range(4)]
    with pytest.warns(wc.WasscovWarning, match="larger resolution"):
        wc.from_samples(samples, estimator="empirical")
