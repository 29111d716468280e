"""Tables and arrays of other libraries give what plain pandas and NumPy give."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import wasscov as wc
from wasscov._build.foreign import as_pandas, labelled_samples

ROLES = {"subject": "id", "component": "part", "value": "x"}
PLAIN = pd.DataFrame(
    {
        "id": np.repeat([3, 1, 2], 8),
        "part": ["hub10", "hub2"] * 12,
        "x": np.random.default_rng(0).normal(size=24),
    }
)
CUBE = np.random.default_rng(1).normal(size=(3, 2, 30))


def panel_of(frame):
    return wc.from_frame(frame, **ROLES)


def arrow_typed(**columns):
    return PLAIN.assign(**{n: pd.arrays.ArrowExtensionArray(x) for n, x in columns.items()})


@pytest.mark.parametrize(
    "frame",
    [
        pl.from_pandas(PLAIN),
        pl.from_pandas(PLAIN).rename({"id": "ID"}).lazy(),
        pl.from_pandas(PLAIN).cast({"part": pl.Categorical, "id": pl.Decimal(5, 0)}),
        pa.table(PLAIN),
        arrow_typed(part=pa.array(PLAIN["part"].tolist()).dictionary_encode()),
        arrow_typed(id=pa.array(map(Decimal, PLAIN["id"].tolist()))),
        PLAIN.astype({"id": ">i4", "x": ">f8"}),
    ],
    ids=["polars", "lazy", "categorical", "arrow", "dictionary", "decimal", "big-endian"],
)
def test_table_gives_what_pandas_gives(frame):
    panel = panel_of(frame)
    assert (panel.subjects.tolist(), panel.components.tolist()) == ([1, 2, 3], ["hub2", "hub10"])
    assert_array_equal(panel.quantiles, panel_of(PLAIN).quantiles)


def test_declared_orders_and_durations_are_kept():
    order = ["hub10", "hub2"]
    enum = pl.from_pandas(PLAIN).cast({"part": pl.Enum(order)})
    from_pandas = pa.table(PLAIN.astype({"part": pd.CategoricalDtype(order)}))
    assert panel_of(enum).components.tolist() == panel_of(from_pandas).components.tolist() == order
    timed = arrow_typed(part=pa.array([60, 5] * 12, pa.duration("s")))
    assert panel_of(timed).components.total_seconds().tolist() == [5, 60]


def test_long_ids_with_a_gap_stay_apart():
    ids = [10**17, 10**17 + 4, None]
    assert as_pandas(pl.DataFrame({"id": ids}))["id"].dropna().tolist() == ids[:2]


def test_panel_with_arrow_decimals_as_labels_opens(tmp_path):
    labels = [Decimal("0.5"), Decimal("1.5"), Decimal("2.5")]
    subjects = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(labels)))
    wc.from_samples(CUBE, subjects=subjects).save(tmp_path / "panel")
    assert wc.load(tmp_path / "panel").subjects.tolist() == labels


def test_xarray_is_read_by_name():
    coords = {"subject": list("abc"), "component": ["u", "v"]}
    array = xr.DataArray(CUBE.T, coords, ("observation", "component", "subject"))
    for given in (array, array.rename(observation="t"), array.to_dataset("component")):
        samples, subjects, components = labelled_samples(given)
        assert_array_equal(samples, CUBE)
        assert [list(subjects), list(components)] == list(coords.values())
    with pytest.warns(wc.exceptions.DataWarning, match="'dim_0' is taken as the subjects"):
        assert_array_equal(labelled_samples(xr.DataArray(CUBE))[0], CUBE)


def test_curves_and_groups_from_xarray():
    levels = np.linspace(0, 1, 30)
    array = xr.DataArray(np.sort(CUBE).T, {"subject": list("abc")}, ("level", "hub", "subject"))
    arms = xr.DataArray(list("yxx"), {"subject": list("cba")}, "subject")
    panel = wc.from_quantiles(array, levels, groups=arms)
    assert_array_equal(panel.quantiles, wc.from_quantiles(np.sort(CUBE), levels).quantiles)
    assert dict(zip(panel.subjects, panel.groups, strict=True)) == {"a": "x", "b": "x", "c": "y"}


def test_frames_have_a_column_for_each_component():
    frames = [pd.DataFrame(cells.T, columns=["u", "v"]) for cells in CUBE]
    frames[1], frames[2] = frames[1][["v", "u"]], pl.from_pandas(frames[2])
    samples, subjects, components = labelled_samples(dict(zip("abc", frames, strict=True)))
    assert_array_equal(samples, CUBE)
    assert (subjects, list(components)) == (list("abc"), ["u", "v"])
    with pytest.raises(wc.InputError, match="subject 1: it has the columns 'v', but"):
        labelled_samples([frames[0], frames[1][["v"]]])


def test_arrays_of_events_by_channels_bring_a_warning():
    labelled_samples(list(CUBE))
    with pytest.warns(wc.exceptions.DataWarning, match="30 components.*axes.*transpose"):
        labelled_samples([cells.T for cells in CUBE])


NAMED = xr.DataArray(
    CUBE,
    dims=["subject", "channel", "time"],
    coords={"subject": list("cab"), "channel": ["v", "u"], "day": ("time", np.arange(30) // 5)},
)
FRAMES = [pd.DataFrame(cells.T, columns=["v", "u"]) for cells in CUBE]


def test_weights_follow_their_labels_in_any_order():
    expected = wc.from_samples(CUBE, weights=CUBE**2).quantiles
    for samples, weights in (
        (NAMED, (NAMED**2).sortby("subject")),
        (NAMED.to_dataset("channel"), (NAMED**2).to_dataset("channel").sortby("subject")),
        (FRAMES, [frame[["u", "v"]] ** 2 for frame in FRAMES]),
    ):
        assert_array_equal(wc.from_samples(samples, weights=weights).quantiles, expected)


def test_blocks_for_a_dataset_and_for_each_frame():
    def scatter(samples, blocks):
        return wc.from_samples(samples, blocks=blocks)._noise.correction.scatter

    expected = scatter(CUBE, NAMED.day.to_numpy())
    np.testing.assert_allclose(scatter(NAMED.to_dataset("channel"), NAMED.day), expected)
    np.testing.assert_allclose(scatter(FRAMES, [pd.Series(NAMED.day)] * 3), expected)


def test_an_xarray_for_each_subject():
    panel = wc.from_samples([cells.T for cells in NAMED])
    assert list(panel.components) == ["v", "u"]
    assert_array_equal(panel.quantiles, wc.from_samples(CUBE).quantiles)


@pytest.mark.parametrize("samples", [NAMED, FRAMES])
def test_labels_may_rename_but_not_swap(samples):
    assert list(wc.from_samples(samples, components=["x", "y"]).components) == ["x", "y"]
    with pytest.raises(wc.InputError, match="components= would swap the names"):
        wc.from_samples(samples, components=["u", "v"])


def test_columns_that_hold_no_single_labels_or_numbers():
    table = pl.from_pandas(PLAIN)
    with pytest.raises(wc.InputError, match="'x' holds lists"):
        panel_of(table.group_by("id", "part").agg("x"))
    with pytest.raises(wc.InputError, match="block= must be the name of one column, not a Series"):
        wc.from_frame(PLAIN, **ROLES, block=PLAIN["id"])


def test_labels_that_differ_only_in_spaces_are_reported():
    with pytest.warns(wc.exceptions.DataWarning, match="'a' and 'a ', which differ only in spaces"):
        panel_of(PLAIN.assign(id=np.repeat(["a", "a ", "b"], 8)))


def test_ages_as_r_cuts_them():
    table = pd.DataFrame({"id": list("aaabbb"), "year": 2000, "lx": [9, 5, 0, 9, 7, 0]})
    plain, *others = (
        wc.from_life_tables(table.assign(age=ages * 2), subject="id").quantiles
        for ages in ([20, 60, 110], ["[20,60)", "[60, 110)", "[110,Inf]"], ["20", "60", "110plus"])
    )
    assert_array_equal(others, [plain, plain])
