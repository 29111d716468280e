import datetime
import io
import json
import zipfile
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal, assert_index_equal

import wasscov as wc
from wasscov._analyses.moments import moments_of

VERSION_1 = Path(__file__).parents[1] / "data" / "panel-version-1.wasscov"
VERSION_3 = VERSION_1.with_name("panel-version-3.wasscov")
LABELS = [
    ["007", "NA", "é\n"],
    [1, "1", (1, "a")],
    np.array([3, 2, 1], dtype=np.int16),
    [0.1, -np.inf, 1e300],
    [2**70, 1, 2],
    pd.date_range("2024-03-30", periods=3, tz="Europe/Paris", name="day"),
    pd.date_range("2024", periods=3, unit="s"),
    pd.period_range("2024", periods=3, freq="M"),
    pd.to_timedelta([1, 2, 3], unit="h"),
    pd.interval_range(0, 3),
    [datetime.date(2024, 1, 1), datetime.time(9), Decimal("1.10")],
    pd.array(["a", "b", "c"], dtype="string"),
]


HALF_DAYS = {"subject": "id", "value": "x", "time": "t", "every": "12h", "covariates": "age"}
HALF_DAYS |= {"cluster": "home", "missing": "pairwise", "debias": True}
HALF_DAYS |= {"estimator": "empirical", "resolution": 4}


def half_days():
    k, day, part = np.indices((5, 4, 2)).reshape(3, -1)
    stamps = pd.Timestamp(2024, 1, 1) + pd.to_timedelta(24 * day + 12 * part, "h")
    table = pd.DataFrame({"id": k, "t": stamps, "x": (k + 1) * (day + part), "age": 30 + 11 * k})
    return table.assign(home=np.array(list("aabbc"))[k])[(k < 4) | (part == 0)]


def assert_same(found, expected):
    for name in ("quantiles", "edges", "support", "sizes", "estimator", "rate"):
        assert_array_equal(getattr(found, name), getattr(expected, name))
    assert_equal(asdict(found._noise), asdict(expected._noise))
    for name in ("subjects", "components", "groups"):
        assert_index_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("labels", LABELS, ids=lambda x: type(x[0]).__name__)
def test_round_trip(tmp_path, rng, labels):
    names = dict.fromkeys(("subjects", "components", "groups"), labels)
    panel = wc.from_samples(
        rng.normal(size=(3, 3, 9)), support=(-9, None), debias=True, paired=True, **names
    )
    panel.save(tmp_path / "panel")
    assert_same(wc.load(tmp_path / "panel"), panel)


def test_version_1_opens():
    """It holds the samples [[0, 2], [1, 5]] × 1, 2, 3 and 4, with noise correction."""
    panel = wc.load(VERSION_1)
    assert panel.subjects.tolist() == ["007", "7", "NA", "Zoë"]
    assert panel.components.tolist() == [pd.Timestamp(2024, 1, 1), pd.Timestamp(2024, 6, 1)]
    assert panel.groups.tolist() == ["low", "low", "high", "high"]
    assert panel.groups.categories.tolist() == ["low", "high"]
    assert (panel.estimator, panel.rate) == ("empirical", 0.5)
    assert_array_equal(panel.quantiles[1], [[0, 0, 4, 4], [2, 2, 10, 10]])
    assert_array_equal(panel.edges[::2], [0, 0.5, 1])
    assert_array_equal(panel.support, [[0, np.inf]] * 2)
    assert_array_equal(panel.sizes, 2)
    # With two observations the noise is a quarter of their squared difference: 7.5 · [1, 4].
    expected = 1.25 * np.array([[2, 5], [5, 13]]) - 0.75 * 7.5 * np.diag([1, 4])
    assert moments_of(panel).covariance == pytest.approx(expected)


def rewritten(path, name, change, source=VERSION_1):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return path


def setting(key, value):
    def change(text):
        header = json.loads(text)
        (header if key in header else header["noise"])[key] = value
        return json.dumps(header)

    return change


def test_newer_file(tmp_path):
    path = rewritten(tmp_path / "p", "panel.json", setting("version", 4))
    with pytest.raises(wc.InputError, match=r"version 4.*newer.*Upgrade"):
        wc.load(path)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("cycle", x) for x in ({}, 0, "day", {"period": "day", "spans": [[0, None]] * 2})),
        *(("serial_correlation", x) for x in ("0.4", [], True, float("nan"))),
        *(("coefficients", x) for x in ([], "441", ["4", "-4", "1"])),
        *((key, x) for key in ("groups", "clusters", "covariates") for x in ({}, 0, "")),
        *((key, 5) for key in ("blocks", "removed", "estimator", "value_name", "noise", "arrays")),
        ("rate", "0.4"),
        ("version", True),
        ("subjects", {"name": None, "dtype": "object", "labels": "abcde"}),
        ("subjects", {"name": None, "dtype": "int64", "labels": [1, 1, 2, 3, 4]}),
    ],
)
def test_a_wrong_type_in_the_header_is_damage(tmp_path, key, value):
    source = VERSION_1.with_name("panel-version-2.wasscov")
    with pytest.raises(wc.InputError, match="damaged"):
        wc.load(rewritten(tmp_path / "p", "panel.json", setting(key, value), source))


@pytest.mark.parametrize("array", [np.zeros((4, 2, 3)), np.full((4, 2, 4), np.nan), np.array([{}])])
def test_invalid_or_pickled_array(tmp_path, array):
    stored = io.BytesIO()
    np.save(stored, array)
    with pytest.raises(wc.InputError, match="damaged"):
        wc.load(rewritten(tmp_path / "p", "quantiles.npy", lambda _: stored.getvalue()))


def test_damage_never_goes_unnoticed(tmp_path):
    whole, expected, refused = VERSION_1.read_bytes(), wc.load(VERSION_1), 0
    places = range(0, len(whole), 7)
    for k in places:
        for data in (whole[:k], whole[:k] + bytes([whole[k] ^ 4]) + whole[k + 1 :]):
            (tmp_path / "p").write_bytes(data)
            try:
                assert_same(wc.load(tmp_path / "p"), expected)
            except wc.InputError:
                refused += 1
    assert refused > 1.5 * len(places)


def test_interrupted_save_keeps_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "p").write_text("earlier")

    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr(np, "save", interrupt)
    with pytest.raises(KeyboardInterrupt):
        wc.load(VERSION_1).save(tmp_path / "p")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
@pytest.mark.parametrize("debias", [False, True])
def test_blocks_gaps_covariates_clusters_and_the_clock_are_kept(tmp_path, rng, debias):
    stamps = pd.date_range("2024-01-01", periods=96, freq="h")
    table = pd.DataFrame({"id": np.repeat(np.arange(12), 96), "t": list(stamps) * 12})
    table = table.assign(
        x=rng.normal(size=len(table)) + table["id"] % 5,
        age=table["id"] ** 2 / 3,
        site=pd.Categorical.from_codes(table["id"] % 2, ["south", "north"]),
        family=table["id"] // 2,
    )
    panel = wc.from_frame(
        table[(table["id"] != 3) | (table["t"].dt.hour >= 6)],
        subject="id",
        value="x",
        time="t",
        every="6h",
        covariates=["age", "site"],
        cluster="family",
        missing="pairwise",
        debias=debias,
    )
    panel.save(tmp_path / "panel")
    found = wc.load(tmp_path / "panel")
    assert_equal(asdict(found._noise), asdict(panel._noise))
    assert_frame_equal(found.covariates, panel.covariates)
    assert_index_equal(found.clusters, panel.clusters)
    first, second = (wc.kernel(own, adjust="age + site") for own in (found, panel))
    assert first(0, 12) == second(0, 12)
    assert str(first.fit.summary()) == str(second.fit.summary())


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_version_2_opens():
    """Subject k's readings are (k + 1) · (day + part), on days 0 to 3 and in two half-days."""
    panel = wc.load(VERSION_1.with_name("panel-version-2.wasscov"))
    assert panel.components.tolist() == ["00:00-12:00", "12:00-24:00"]
    assert panel.covariates["age"].tolist() == [30, 41, 52, 63, 74]
    assert panel.clusters.tolist() == ["a", "a", "b", "b", "c"]
    assert_array_equal(panel.quantiles[1, :, ::3], [[0, 6], [2, 8]])
    assert panel.quantiles[1] @ panel.weights == pytest.approx([3, 5])
    assert_array_equal(panel.sizes, [[4, 4]] * 4 + [[4, 0]])
    assert (panel.debiased, panel._noise.blocks, panel._axes.cycle.period) == (True, "days", "day")
    assert_array_equal(panel.quantiles, wc.from_frame(half_days(), **HALF_DAYS).quantiles)
    released = [10.455932452897335, 8.308098390110457, 8.308098390110457, 11.493815773773186]
    assert moments_of(panel).covariance.ravel() == pytest.approx(released)


def test_version_2_with_blocks_is_called_outdated():
    panel = wc.load(VERSION_1.with_name("panel-version-2.wasscov"))
    assert [caution.kind for caution in panel._cautions] == ["outdated_noise"]
    assert not wc.load(VERSION_1)._cautions


def version_3_panels():
    """How the files of version 3 were made. Between them they hold every field."""
    k, day, part = np.indices((24, 4, 2)).reshape(3, -1)
    rows = pd.DataFrame({"year": 2000 + k, "arm": k % 2, "age": 30 + k, "share": 1 + k % 3})
    rows["t"] = pd.Timestamp(2024, 1, 1) + pd.to_timedelta(24 * day + 12 * part, "h")
    rows["x"] = np.where((k == 1) & (day == 0), np.nan, (k % 5 + 1) * (day + part) + k * day % 7)
    roles = {"subject": "year", "value": "x", "group": "arm", "resolution": 4}
    survey = {"covariates": "age", "subject_weight": "share", "cluster": "runs", "debias": True}
    yield wc.from_frame(rows, **roles, **survey, time="t", every="12h", estimator="empirical")
    rows = rows.assign(task="a", part=part)[(k % 2 == 1) | (day < 2)]
    roles["subject"] = ["year", "arm"]
    panel = wc.from_frame(rows, **roles, component=["task", "part"], estimator="common_size")
    yield panel.contrast({"rise": {("a", 1): 1, ("a", 0): -1}})


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_version_3_opens():
    panel, rises = (wc.load(VERSION_3.with_stem(VERSION_3.stem + x)) for x in ("", "-contrast"))
    for found, expected in zip((panel, rises), version_3_panels(), strict=True):
        assert found.quantiles == pytest.approx(expected.quantiles)
        assert_array_equal(found.sizes, expected.sizes)
        for name in ("subjects", "components", "groups"):
            assert list(getattr(found, name)) == list(getattr(expected, name))
        assert "Left out 2 NaN" in str(found._cautions[0])
    assert panel.subject_weights.tolist() == [1, 2, 3] * 8
    assert panel.covariates["age"].tolist() == list(range(30, 54))
    assert panel.clusters.codes.tolist() == [0] * 8 + [1] * 8 + [2] * 8
    assert (panel._axes.runs, rises._axes.subject_names) == (True, ("year", "arm"))
    assert (panel.debiased, panel._noise.blocks, panel._axes.cycle.period) == (True, "days", "day")
    assert moments_of(panel).covariance.ravel() == pytest.approx(
        [14.493299, 17.026456, 17.026456, 21.45154]
    )
    assert rises._sources.labels.tolist() == [("a", 0), ("a", 1)]
    test = wc.compare_groups(rises, n_resamples=1)
    assert (test.common_size, test.statistic) == (2, pytest.approx(5.8455042))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *((key, "1") for key in ("population", "paired", "common_size", "runs", "subject_names")),
        *((key, x) for key in ("subject_weights", "cautions", "sources") for x in (0, {}, [{}])),
    ],
)
def test_a_wrong_type_in_a_field_of_version_3_is_damage(tmp_path, key, value):
    with pytest.raises(wc.InputError, match="damaged"):
        wc.load(rewritten(tmp_path / "p", "panel.json", setting(key, value), VERSION_3))
