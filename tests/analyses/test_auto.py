"""The safe choice of a group test, the methods behind it, and the advice that leads to it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import wasscov as wc
from analyses.advice import advised, caught
from wasscov.exceptions import InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")


def numbers(sizes, p=3, seed=0):
    """One number a cell, so that the Wasserstein covariance is the ordinary one."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(sum(sizes), 1)) + rng.normal(size=(sum(sizes), p))
    return x, np.repeat(np.arange(len(sizes)), sizes)


def panel_of(x, labels, **options):
    return wc.from_samples(x[..., None], groups=labels, resolution=4, missing="pairwise", **options)


def run(panel, **options):
    return wc.compare_groups(panel, **{"n_resamples": 9, "rng": 5, **options})


def deals(n):
    return np.random.default_rng(5).permuted(np.tile(np.arange(n), (9, 1)), axis=1)


def covariance(x):
    return np.cov(x, rowvar=False, ddof=0)


def correlation(sigma):
    return sigma / np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))


def pool_of(x, labels, target):
    parts = [x[labels == k] - x[labels == k].mean(axis=0) for k in (0, 1)]
    if target == "correlation":
        return np.vstack([own / own.std(axis=0) for own in parts])
    return np.vstack([own * np.sqrt(len(own) / (len(own) - 1)) for own in parts])


@pytest.mark.parametrize("target", ["covariance", "correlation"])
@pytest.mark.parametrize(
    ("distance", "function"),
    [("log", linalg.logm), ("sqrt", linalg.sqrtm), ("frobenius", np.array)],
)
def test_rescaled_and_studentized_match_plain_loops(target, distance, function):
    x, labels = numbers((14, 25))
    pool = pool_of(x, labels, target)
    own, common = pool[:, :, None] * pool[:, None, :], covariance(pool)

    def embed(sigma):
        return function(correlation(sigma) if target == "correlation" else sigma)

    scores = np.array([embed(common + 1e-6 * (g - common)) - embed(common) for g in own]) / 1e-6
    inverse = linalg.inv(common + 3 / 14 * np.diag(np.diag(common)))
    sizes = (own * inverse).sum(axis=(1, 2)) / (common * inverse).sum()

    def dispersion(rows):
        return sum(
            scores[r].var(axis=0, ddof=1).sum() / len(r) / sizes[r].mean() ** 2
            for r in np.split(rows, [14])
        )

    null = [
        linalg.norm(embed(covariance(pool[r[:14]])) - embed(covariance(pool[r[14:]]))) ** 2
        for r in deals(39)
    ]
    ratios = dispersion(np.arange(39)) / np.array([dispersion(r) for r in deals(39)])
    panel, options = panel_of(x, labels), {"target": target, "distance": distance}
    assert_allclose(run(panel, method="rescaled", **options).null_distribution, null, rtol=1e-7)
    found = run(panel, method="studentized", **options).null_distribution
    assert_allclose(found, null * ratios ** (1 + 2.5 / np.sqrt(14)), rtol=1e-4)


def test_studentizing_counts_a_cluster_once():
    x, labels = numbers((14, 25))
    twice = panel_of(x.repeat(2, axis=0), labels.repeat(2), clusters=np.arange(78) // 2)
    # A correlation's dispersion is all but free of the ridge, which goes by subjects.
    once, doubled = (
        run(own, method="studentized", target="correlation") for own in (panel_of(x, labels), twice)
    )
    assert_allclose(doubled.null_distribution, once.null_distribution, rtol=0.1)


@pytest.mark.parametrize("p", [3, 12])
@pytest.mark.parametrize("gaps", [False, True])
def test_studentizing_ignores_the_unit_of_measurement(p, gaps):
    x, labels = numbers((30, 40), p)
    if gaps:
        x[:8, 0] = x[25:33, 1] = np.nan
    first, *others = (
        run(panel_of(x * unit, labels), method="studentized", distance="sqrt").null_distribution
        / unit**2
        for unit in (1, 1e-20, 1e20)
    )
    for other in others:
        assert_allclose(other, first, rtol=1e-6)


def with_gaps(sizes=(90, 200)):
    x, labels = numbers(sizes)
    x[np.arange(sizes[0]), np.arange(sizes[0]) % 3] = np.nan
    return panel_of(x, labels)


def test_unequal_gaps_are_allowed_for():
    # The null is true, so the resamples' mean should be that of the statistic over data sets.
    found = []
    for seed in range(60):
        x, labels = numbers((50, 150), seed=seed)
        x[:50][np.random.default_rng(seed).random((50, 3)) < 0.35] = np.nan
        test = run(panel_of(x, labels), method="auto", distance="sqrt", n_resamples=19)
        found.append(test.pvalue)
    assert np.mean(found) == pytest.approx(0.525, abs=3 * 0.29 / np.sqrt(60))


@pytest.mark.parametrize(
    ("panel", "options", "method", "reason"),
    [
        (panel_of(*numbers((30, 40))), {}, "studentized", "has 30 subjects"),
        (panel_of(*numbers((8, 40))), {}, "rescaled", "has 8 subjects"),
        (panel_of(*numbers((30, 40)), clusters=np.arange(70) // 5), {}, "rescaled", "6 clusters"),
        (
            panel_of(*numbers((15, 40), 16)),
            {"target": "correlation", "distance": "sqrt"},
            "rescaled",
            "16 component",
        ),
        (with_gaps(), {"distance": "sqrt"}, "studentized", "tails or gaps"),
        (with_gaps(), {}, "robust", "gaps differ"),
    ],
)
def test_auto_runs_the_method_that_it_names(panel, options, method, reason):
    test, named = (run(panel, method=own, **options) for own in ("auto", method))
    assert (test.method, named.reason) == (method, None)
    assert reason in test.reason
    assert_allclose(test.null_distribution, named.null_distribution)
    for text in (repr(test), str(test.summary()), test._repr_html_()):
        assert reason in " ".join(text.split())


def test_choice_does_not_depend_on_how_far_apart_the_groups_are():
    x, labels = numbers((30, 40))
    alike, apart = (
        run(panel_of(x * scale ** labels[:, None], labels), method="auto", n_resamples=99)
        for scale in (1, 5)
    )
    assert alike.reason == apart.reason
    assert alike.pvalue > 0.05 > apart.pvalue


def unlike_tails():
    rng = np.random.default_rng(0)
    x = np.vstack([rng.laplace(size=(100, 3)), rng.uniform(size=(200, 3))])
    return panel_of(x, np.repeat([0, 1], [100, 200]))


def unlike_scales():
    x, labels = numbers((30, 30))
    return panel_of(x * 4 ** labels[:, None], labels)


def smooth_curves():
    """Twelve components that are nearly a line, so that ten eigenvalues are tiny."""
    x, labels = numbers((40, 40), 14)
    return panel_of(x[:, :2] @ [np.ones(12), np.linspace(-1, 1, 12)] + 0.05 * x[:, 2:], labels)


@pytest.mark.parametrize(
    ("panel", "options", "words"),
    [
        (unlike_tails(), {}, "tails differ"),
        (unlike_scales(), {"target": "correlation"}, "scales differ"),
        (with_gaps(), {"distance": "sqrt"}, "gaps differ: 0 lacks"),
        (panel_of(*numbers((5, 30))), {"method": "permutation", "distance": "sqrt"}, "only 5"),
        (panel_of(*numbers((5, 14))), {"distance": "sqrt"}, "only 5"),
        (panel_of(*numbers((8, 30))), {"method": "studentized"}, "only 8"),
        (panel_of(*numbers((15, 30))), {"method": "robust"}, "needs about 20"),
    ],
)
def test_each_method_that_is_advised_removes_the_warning(panel, options, words):
    _, (message,) = caught(InferenceWarning, run, panel, **options)
    assert words in str(message)
    offered = {option.value for option in message.options} - {options.get("method", "pooled")}
    assert "auto" in offered
    for method in offered:
        assert not caught(InferenceWarning, run, panel, **options | {"method": method})[1]


@pytest.mark.parametrize(
    ("panel", "words"), [(smooth_curves(), "10 of 12 directions"), (with_gaps(), "gaps differ")]
)
def test_advice_against_the_log_distance(panel, words):
    _, (message, *_) = caught(InferenceWarning, run, panel, method="permutation")
    assert words in str(message)
    assert advised(message)["distance"] == "sqrt"
    assert not caught(InferenceWarning, run, panel, **{"method": "auto", **advised(message)})[1]


def test_unlike_units_and_chance_gaps_do_not_warn():
    x, labels = numbers((60, 150))
    x[np.random.default_rng(1).random(x.shape) < 0.1] = np.nan
    assert not caught(InferenceWarning, run, panel_of(x * [1, 100, 1e4], labels))[1]


def test_glucose_by_hour_is_ruled_by_small_eigenvalues(reference_data):
    table = wc.read_table(reference_data / "glucose" / "hall.csv.gz")
    columns = {"subject": "id", "time": "time", "value": "glucose", "group": "diagnosis"}
    panel = wc.from_frame(table, **columns, every="1h", resolution=64)
    for step, expected in ((1, True), (6, False)):
        _, found = caught(InferenceWarning, run, panel.select(components=panel.components[::step]))
        assert any("smallest eigenvalues" in str(message) for message in found) == expected


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "robust", "distance": "sqrt"}, {"target": "partial_correlation"}],
)
def test_refusals_of_singular_matrices_lead_to_a_result(options):
    panel = panel_of(*numbers((4, 6), 5))
    with pytest.raises(wc.InputError) as refusal:
        run(panel, **options)
    advice = {name: value or 0.1 for name, value in advised(refusal.value).items()}
    assert 0 < run(panel, **options | advice).pvalue <= 1


def test_unequal_noise_that_is_left_in_warns_whatever_the_method():
    samples = [
        *wc.datasets.simulate(60, 2, 20, rng=0).samples,
        *wc.datasets.simulate(60, 2, rng=1).samples,
    ]
    options = {"groups": ["few"] * 60 + ["many"] * 60, "estimator": "empirical", "resolution": 32}
    _, (message,) = caught(
        InferenceWarning, run, wc.from_samples(samples, **options), method="auto"
    )
    assert "'few' have about 20 observations" in str(message)
    mended = wc.from_samples(samples, **options, **advised(message))
    assert not caught(InferenceWarning, run, mended, method="auto")[1]


def test_the_least_ridge_that_is_named_gives_a_logarithm():
    x, labels = numbers([30, 30])
    x[:, 1:] = x[:, :1] * [1, -1]
    x[:10, 2], x[10:20, 1], x[20:30, 2] = np.nan, np.nan, x[20:30, 1]
    x[20:30, 0] = np.nan
    x[30:] = numbers([30], seed=1)[0]
    with pytest.raises(wc.InputError, match="indefinite") as refusal:
        run(panel_of(x, labels))
    ridge = float(re.search(r"at least (\S+)", str(refusal.value))[1])
    assert np.isfinite(run(panel_of(x, labels), ridge=ridge).statistic)


@pytest.mark.parametrize(("n", "doubts"), [(15, True), (40, False)])
def test_auto_says_where_it_was_seen_to_reject_too_often(n, doubts):
    notes = run(panel_of(*numbers([n, 45])), method="auto").summary().notes
    assert ("near 0.05 as undecided" in " ".join(notes)) == doubts


@pytest.mark.filterwarnings("ignore::wasscov.WasscovWarning")
def test_studentising_a_matrix_that_is_all_noise_does_not_overflow(rng):
    for _ in range(8):
        samples = rng.integers(3, size=(30, 2, 16))
        panel = wc.from_samples(samples, estimator="empirical", debias=True, groups=[0, 1] * 15)
        test = wc.compare_groups(panel, distance="sqrt", method="auto", n_resamples=19, rng=rng)
        assert np.isfinite(test.null_distribution).all()
