"""A covariate's storage type, and its name, do not change the answer."""

import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import wasscov as wc

pytestmark = pytest.mark.filterwarnings("ignore::wasscov.exceptions.InferenceWarning")

N = 24
AGES = np.random.default_rng(0).integers(20, 90, N)
FLAGS = np.random.default_rng(1).random((2, N)) < 0.5
SHIFTS = (AGES - 50) ** 2 / 300 + FLAGS.sum(axis=0) + np.random.default_rng(2).normal(size=N)
DECIMAL = pd.ArrowDtype(pa.decimal128(6, 2))
TYPES = [
    *("uint8", "int8", "int16", "uint64", "int64", "float16", "float32", ">i2", "object"),
    *("UInt8", "Int64", "Float32", "uint8[pyarrow]", "float[pyarrow]", "Sparse[uint8]"),
    *("decimal", DECIMAL),
]


def stored(values, dtype):
    if dtype in ("decimal", DECIMAL):
        decimals = [Decimal(f"{x:.2f}") for x in values]
        return pd.Series(decimals, dtype=object if dtype == "decimal" else dtype)
    return pd.Series(values).astype(dtype)


def panel_with(**covariates):
    quantiles = SHIFTS[:, None, None] + np.array([0, 1])
    return wc.from_quantiles(quantiles, covariates=pd.DataFrame(covariates), resolution=8)


def fitted(*columns):
    """The subjects' least-squares means."""
    design = np.column_stack([np.ones(N), *columns])
    return design @ np.linalg.lstsq(design, SHIFTS + 0.5)[0]


def means(panel):
    return panel.quantiles[:, 0] @ panel.weights


def regress(panel, formula):
    return wc.regress(panel, formula, n_resamples=19, rng=0)


@pytest.mark.parametrize("dtype", TYPES, ids=str)
def test_every_type_of_number_gives_the_least_squares_answer(dtype, tmp_path):
    ages, formula = stored(AGES, dtype), "age + I((age - 50)**2) + I(age**-1)"
    expected = fitted(AGES, (AGES - 50) ** 2, 1 / AGES)
    panel = panel_with(age=ages)
    if dtype not in ("float16", ">i2"):  # pandas has no index of these
        panel.save(tmp_path / "panel")
        panel = wc.load(tmp_path / "panel")
    model = regress(panel, formula)
    np.testing.assert_allclose(means(model.predict()), expected)
    np.testing.assert_allclose(means(model.predict({"age": ages})), expected)
    variance = wc.covariance(panel, adjust=formula).covariance.iloc[0, 0]
    assert variance == pytest.approx(((SHIFTS + 0.5 - expected) ** 2).sum() / (N - 3))


@pytest.mark.parametrize("dtype", ["uint8", "Int64", "int8[pyarrow]", "decimal", DECIMAL], ids=str)
def test_whole_numbers_are_the_same_labels_in_any_type(dtype):
    sites = AGES % 3
    model = regress(panel_with(site=stored(sites, dtype)), "C(site)")
    assert model.bands()["column"].unique().tolist() == ["C(site)[T.1]", "C(site)[T.2]"]
    expected = fitted(sites == 1, sites == 2)
    np.testing.assert_allclose(means(model.predict({"site": sites.astype(float)})), expected)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float[pyarrow]", "decimal"])
def test_a_decimal_fraction_equals_the_number_in_the_formula(dtype):
    doses = (AGES % 3 + 1) / 10
    panel = panel_with(dose=stored(doses, dtype))
    np.testing.assert_allclose(
        means(regress(panel, "I(dose > 0.1)").predict()), fitted(doses > 0.1)
    )
    predicted = regress(panel, "C(dose)").predict({"dose": doses})
    np.testing.assert_allclose(means(predicted), fitted(doses > 0.1, doses > 0.2))


@pytest.mark.parametrize("dtype", ["bool", "boolean", "bool[pyarrow]", "object", "uint8"])
def test_truth_values_count_as_zero_and_one(dtype):
    a, b = FLAGS
    columns = {"a": stored(a, dtype), "b": stored(b, dtype)}
    for formula, column in {
        "I(a + b)": 1 * a + b,
        "I(a - b)": 1 * a - b,
        "I(~a & b)": ~a & b,
    }.items():
        predicted = regress(panel_with(**columns), formula).predict(columns)
        np.testing.assert_allclose(means(predicted), fitted(column))


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]", "decimal"])
def test_a_missing_number_is_named(dtype):
    ages = stored(AGES, dtype)
    ages[3] = Decimal("NaN") if dtype == "decimal" else pd.NA
    with pytest.raises(wc.InputError, match=r"'age' is missing for subject\(s\) 3"):
        regress(panel_with(age=ages), "age")


@pytest.mark.parametrize("word", ["class", "lambda", "in", "None"])
def test_a_column_may_be_named_like_a_keyword(word):
    panel = panel_with(**{word: AGES, "from": np.where(FLAGS[0], "class", "in")})
    name = word if word != "None" else "`None`"
    model = regress(panel, f"{name} + I((`{word}` - 50)**2) + C(from):log({name})")
    assert not any("keyword" in name for name in [*model.bands()["column"], str(model.summary())])
    logs = np.log(AGES)
    expected = fitted(AGES, (AGES - 50) ** 2, logs * FLAGS[0], logs * ~FLAGS[0])
    np.testing.assert_allclose(means(model.predict(panel.covariates)), expected)
    model = regress(panel, "from")
    assert model.bands()["column"].unique().tolist() == ["from[T.in]"]
    np.testing.assert_allclose(means(model.predict(panel.covariates)), fitted(FLAGS[0]))


def test_keywords_keep_their_meaning_in_code():
    panel = panel_with(**{"class": np.where(FLAGS[0], "(in)", "out"), "in": AGES})
    model = regress(panel, "I(class == '(in)') + I(`in` if 1 in (1, 2) else -`in`)")
    np.testing.assert_allclose(means(model.predict()), fitted(FLAGS[0], AGES))
    with pytest.raises(wc.InputError, match="covariate 'yield'"):
        regress(panel, "log(yield)")


@pytest.mark.parametrize(
    ("suffix", "dtype"), [("parquet", "uint8"), ("parquet", "decimal"), ("dta", "int8")]
)
def test_the_command_reads_such_columns(command, tmp_path, suffix, dtype):
    table = pd.DataFrame({"id": range(N), "age": stored(AGES, dtype), "x": SHIFTS})
    table["lambda"] = stored(AGES % 7, dtype)
    path = tmp_path / f"study.{suffix}"
    getattr(table, "to_stata" if suffix == "dta" else "to_parquet")(path)
    formula = "I((age - 50)**2) + I(lambda**3)"
    status, out, _ = command(
        "analyze", path, "--subject", "id", "--value", "x", "--adjust", formula, "--json"
    )
    assert status == 0
    residuals = SHIFTS + 0.5 - fitted((AGES - 50) ** 2, (AGES % 7) ** 3)
    assert json.loads(out)["covariance"][0][0] == pytest.approx((residuals**2).sum() / (N - 2))
