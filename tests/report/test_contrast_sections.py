"""The sections on contrasts, entries and distances give what their functions give."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import wasscov as wc

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
COLUMNS = {"subject": "id", "component": "region", "value": "x", "estimator": "empirical"}
SUMS = {"u": "mid - left", "v": "right - left", "mean": "0.5*mid + 0.5*left"}


def test_the_command_and_analyze_give_the_functions_numbers(long_table, command, tmp_path):
    long_table.to_csv(tmp_path / "data.csv", index=False)
    flags = [f"--{name}={value}" for name, value in COLUMNS.items()]
    flags += [f"--contrast={name} = {terms}" for name, terms in SUMS.items()]
    flags += ["--compare-entries", "u", "v", "u", "mean", "--distances", "--n-resamples=99"]
    status, out, _ = command("analyze", tmp_path / "data.csv", *flags, "--seed=0", "--json")
    panel = wc.from_frame(long_table, **COLUMNS)
    options = {"compare_entries": [("u", "v", "u", "mean")], "distances": True, "n_resamples": 99}
    effects = panel.contrast(SUMS)
    fit = wc.covariance(effects)
    test = wc.compare_components(effects.select(components=["u", "v"]), n_resamples=99, rng=0)
    links = fit.compare_entries(("u", "v"), ("u", "mean"), "correlation")
    assert status == 0
    for record in (
        json.loads(out),
        wc.analyze(panel, contrasts=SUMS, rng=0, **options).to_dict(),
        wc.analyze(effects, rng=0, **options).to_dict(),
    ):
        assert record["contrasts"][0] == "mid − left"
        assert np.allclose(record["covariance"], fit.covariance)
        assert record["component_test"]["pvalue"] == test.pvalue
        assert record["entry_comparisons"][0]["high"] == pytest.approx(links.high)
        assert np.allclose(record["distances"], wc.distances(effects))


def test_entries_are_compared_within_groups_and_components_only_on_request(long_table):
    panel = wc.from_frame(long_table, group="arm", **COLUMNS)
    record = wc.analyze(panel, compare_entries=[("left", "mid", "left", "right")], n_resamples=19)
    record = record.to_dict()
    within = record["within_groups"]["correlation"]
    assert record["entry_comparisons"][0]["difference"] == pytest.approx(-np.diff(within[0][1:])[0])
    assert record["component_test"] is record["distances"] is None
    with pytest.raises(wc.InputError, match="four components"):
        wc.analyze(panel, compare_entries=("left", "mid"), n_resamples=19)


def test_every_figure_of_a_report_on_contrasts_is_drawn(long_table, tmp_path):
    panel = wc.from_frame(long_table, **COLUMNS)
    options = {"compare_entries": [("u", "u", "v", "v")], "distances": True, "n_modes": 1}
    contrasts = {"u": "mid - left", "v": {"right": 1, "left": -1}}
    wc.analyze(panel, contrasts=contrasts, n_resamples=99, rng=0, **options).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "u is mid − left" in page
    assert "could not be" not in page


def test_the_delta_plot_against_the_values():
    """The quantiles are t and 3t, so the difference 2t equals their average."""
    shifts = np.linspace(-1, 1, 10)[:, None, None] * [[1], [-1]]
    test = wc.compare_components(wc.from_quantiles(shifts + np.outer([3, 1], [0, 1])), None, 99, 0)
    x, y = wc.plots.delta_plot(test, against="value").get_lines()[-1].get_data()
    plt.close("all")
    assert np.allclose([x, y], np.arange(1, 100) / 50)
