"""How do the distributions depend on covariates? Global Fréchet regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.effects.model import (
    Effects,
    check_estimable,
    component_table,
    effect_cautions,
    effect_notes,
    unit_name,
)
from wasscov._analyses.effects.prediction import as_rows, columns_for, panel_like
from wasscov._analyses.formula import Model, build_model
from wasscov._analyses.moments import moments_of
from wasscov._analyses.summary import Summary
from wasscov._panel.panel import DensityPanel, check_distributions, check_panel
from wasscov._resampling.wild import WildTest
from wasscov._utils.errors import InferenceWarning, InputError, WasscovWarning, warn
from wasscov._utils.memory import require_memory
from wasscov._utils.messages import listed
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_count


def regress(
    panel: DensityPanel, formula: str, *, n_resamples: int = 9999, rng: Seed = None
) -> "Regression":
    """Regress every component's distribution on covariates.

    Each quantile is fitted by least squares, so a covariate may change location, spread and
    shape. Errors and tests allow for unequal variances, and for the panel's clusters.

    Parameters
    ----------
    panel : DensityPanel
        The distributions.
    formula : str
        Of the panel's covariates and groups, such as ``"age + sex + C(site)"``.
    n_resamples : int
        The number of resamples of the wild bootstrap.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Regression
        A test of each term, R², effect curves with bands, and predicted distributions.

    References
    ----------
    A. Petersen and H.-G. Müller, "Fréchet regression for random objects with Euclidean
    predictors", Annals of Statistics 47 (2019).

    Examples
    --------
    >>> import wasscov as wc
    >>> age = np.arange(20, 60)
    >>> uniforms = [[[0, years / 10]] for years in age]
    >>> fit = wc.regress(wc.from_quantiles(uniforms, covariates={"age": age}), "age", rng=0)
    >>> round(fit.predict({"age": [70]}).distribution(0, 0).mean(), 6)
    3.5
    """
    check_panel(panel)
    size, model = check_count("n_resamples", n_resamples), build_model(panel, formula)
    names = [f"the effect of {name}" for name in model.column_names[1:]]
    if not names:
        raise InputError(f"The formula {formula!r} has no covariate to regress on.")
    effects = Effects(
        panel, model.matrix[:, 1:], False, size, int(as_generator(rng).integers(2**63))
    )
    contrasts = np.eye(len(names))
    check_estimable(effects, contrasts, names)
    cautions = list(effect_cautions(effects, contrasts, names, _two_sided(model)))
    if not (testable := effects.testable(contrasts)).all():
        unit, columns = unit_name(effects), np.array(model.column_names[1:])[~testable]
        cautions.append(
            InferenceWarning(
                f"The effect of {listed(columns)} cannot be told from a single {unit}'s own "
                "peculiarity, so it has no standard error or band, and its term no test. The "
                "other terms are still adjusted for it.",
                kind="untestable",
            )
        )
    warn(*cautions)
    return Regression(formula=formula, _model=model, _effects=effects, cautions=cautions)


def _two_sided(model: Model) -> dict[str, Array]:
    """The subjects on either side of each column that has just two values, as a factor's have."""
    sides: dict[str, Array] = {}
    for name, column in zip(model.column_names, model.matrix.T, strict=True):
        if len(values := np.unique(column)) == 2:
            sides |= {f"{name} = {x:g}": np.flatnonzero(column == x) for x in values}
    return sides


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression:
    """The result of `regress`. Its tests are run on first use, from a seed that ``rng`` gave.

    Attributes
    ----------
    formula : str
    cautions : sequence of WasscovWarning
        What may make the result misleading, as it was warned of.
    """

    formula: str
    cautions: Sequence[WasscovWarning]
    _model: Model
    _effects: Effects

    @property
    def tests(self) -> pd.DataFrame:
        """For each term, the test that it affects no component once the others are held fixed.

        ``df`` counts the term's columns. ``statistic`` is near one if it has no effect.
        """
        table = pd.DataFrame(index=pd.Index(self._terms, name="term"))
        table["df"] = [len(contrasts) for contrasts in self._terms.values()]
        for name in ("statistic", "pvalue", "mc_error"):
            table[name] = pd.Series(
                {term: getattr(test.overall, name) for term, test in self._tests.items()},
                dtype=float,
            )
        return table

    @property
    def components(self) -> pd.DataFrame:
        """The test of each term in each component alone, labelled by both.

        ``pvalue_adjusted`` is Westfall and Young's, over the components of one term.
        """
        labels = self._effects.panel.components
        untested = pd.DataFrame(np.nan, labels, ["statistic", "pvalue", "pvalue_adjusted"])
        tables = {term: component_table(test, labels) for term, test in self._tests.items()}
        return pd.concat({t: tables.get(t, untested) for t in self._terms}).rename_axis(
            ["term", "component"]
        )

    @property
    def r_squared(self) -> "pd.Series[float]":
        """The share of each component's Wasserstein variance that the predictions explain.

        With ``debias=True``, it is the share of the variance that is not sampling noise.
        """
        return pd.Series(self._r_squared.copy(), self._effects.panel.components, name="r_squared")

    @property
    def effects(self) -> pd.DataFrame:
        """The size of each effect: one row for each of the formula's columns and each component.

        For one unit of the column, ``distance`` is the root mean square change of the quantiles,
        and ``shift`` the change of the average. ``std_error`` is the shift's.
        """
        return self._effects.sizes(np.eye(len(self._labels)), self._labels)

    def bands(
        self, level: float = 0.95, *, joint: bool = False, at: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The effect curves: each quantile's change for one unit of a column, with a band.

        Parameters
        ----------
        level : float
            The chance that a band holds its curve at all the quantile levels at once.
        joint : bool
            Make ``level`` the chance that the bands of all columns and components do so.
        at : array_like, optional
            The quantile levels; by default 0.01, 0.02, ..., 0.99.

        Returns
        -------
        DataFrame
            ``estimate``, ``std_error``, ``low`` and ``high``, in one row for each column,
            component and quantile level.
        """
        contrasts = np.eye(len(self._labels))
        return self._effects.bands(contrasts, self._labels, level, joint, at)

    def predict(self, frame: Any = None) -> DensityPanel:
        """The Wasserstein mean distributions of subjects with these covariates.

        A fitted curve that falls, or leaves the support, gives way to the nearest that does not.

        Parameters
        ----------
        frame : DataFrame or mapping of columns, optional
            The formula's covariates; by default those of the panel's own subjects.

        Returns
        -------
        DensityPanel
            A subject for each row, with the row's label, or its position if labels repeat.
        """
        effects, panel = self._effects, self._effects.panel
        check_distributions(panel, "A predicted distribution", "bands() has the effect curves.")
        rows, subjects, columns = panel.covariates, panel.subjects, effects.columns
        if frame is not None:
            rows = as_rows(frame)
            subjects, columns = rows.index, columns_for(self._model, rows)
        _, p, m = panel.shape
        require_memory(
            float(len(columns)) * p * m, f"{len(columns):,} predictions", "Ask for fewer."
        )
        quantiles = np.empty((len(columns), p, m))
        for j in range(p):
            quantiles[:, j] = effects.predict(j, columns)
        return panel_like(panel, quantiles, subjects, rows)

    def to_frame(self) -> pd.DataFrame:
        """The tests as a tidy table.

        Returns
        -------
        DataFrame
            One row for each term.
        """
        return self.tests.reset_index()

    def summary(self) -> Summary:
        """The tests of each term, overall and by component, with R² and the effects' sizes.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        panel = self._effects.panel
        tables = {
            "terms": self.tests,
            "fit": self.r_squared.to_frame(),
            "components": self.components,
            "effects": self.effects.drop(columns="term").set_index(["column", "component"]),
        }
        notes = [*map(str, self.cautions), *effect_notes(self._effects)]
        if panel.debiased:
            notes.append(f"R² is a share of what is not noise, {panel._noise.assumption}.")
        elif panel._sample_sizes is not None:
            notes.append("Sampling noise counts as unexplained, so it lowers R².")
        if any(len(term.factors) > 1 for term in self._model.spec.terms):
            notes.append(
                "A term that is also in an interaction is tested where the interaction's other "
                "covariates are zero, or have their first label."
            )
        notes.append(
            "For one unit of a column, a distance is the root mean square change of the quantiles "
            "and a shift is the change of the average. The standard error is the shift's."
        )
        return Summary(self._title, self._effects.facts(), tables, notes)

    @cached_property
    def _terms(self) -> dict[str, Array]:
        """Each term's contrasts."""
        contrasts = np.eye(self._model.matrix.shape[1])[:, 1:]
        places = list(self._model.terms.items())[1:]
        return {str(term): contrasts[columns] for term, columns in places}

    @cached_property
    def _labels(self) -> pd.DataFrame:
        terms = [term for term, contrasts in self._terms.items() for _ in contrasts]
        return pd.DataFrame({"term": terms, "column": self._model.column_names[1:]})

    @cached_property
    def _tests(self) -> dict[str, WildTest]:
        effects = self._effects
        return {t: effects.test(c) for t, c in self._terms.items() if effects.testable(c).all()}

    @cached_property
    def _r_squared(self) -> Array:
        effects, panel = self._effects, self._effects.panel
        whole, left = moments_of(panel), np.empty(panel.shape[1])
        for j, fit in enumerate(effects.fits):
            residuals = effects.curves(j) - effects.predict(j, effects.columns[fit.rows])
            left[j] = fit.mean(residuals**2 @ panel.weights)
        if panel.debiased:
            adjusted = moments_of(panel, self.formula)
            left -= np.diag(adjusted.observed - adjusted.covariance) / adjusted.inflation**2
        total = np.diag(whole.covariance)
        return np.asarray(np.clip(1 - left / np.where(total > 0, total, np.nan), 0, 1))

    @property
    def _title(self) -> str:
        return f"Fréchet regression of {self._effects.panel.shape[0]:,} subjects on {self.formula}"

    def __repr__(self) -> str:
        return f"{self._title}\n{self.tests.to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        tables = {"terms": self.tests, "fit": self.r_squared.to_frame()}
        notes = [*map(str, self.cautions)]
        return Summary(self._title, self._effects.facts(), tables, notes).as_html()
