"""How do the distributions depend on covariates? Global Fréchet regression."""

import numpy as np

from wasscov._analyses.effect_cautions import (
    check_estimable,
    effect_cautions,
    unit_name,
)
from wasscov._analyses.effects import Effects
from wasscov._analyses.formula import Model, build_model
from wasscov._analyses.regression_result import Regression
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InferenceWarning, InputError, warn
from wasscov._utils.messages import listed
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_count


def regress(
    panel: DensityPanel, formula: str, *, n_resamples: int = 9999, rng: Seed = None
) -> Regression:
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
    names = [f"the effect of {name}" for name in model.spec.column_names[1:]]
    if not names:
        raise InputError(f"The formula {formula!r} has no covariate to regress on.")
    effects = Effects(
        panel, model.matrix[:, 1:], False, size, int(as_generator(rng).integers(2**63))
    )
    contrasts = np.eye(len(names))
    check_estimable(effects, contrasts, names)
    cautions = list(effect_cautions(effects, contrasts, names, _two_sided(model)))
    if not (testable := effects.testable(contrasts)).all():
        unit, columns = unit_name(effects), np.array(model.spec.column_names[1:])[~testable]
        cautions.append(
            InferenceWarning(
                f"The effect of {listed(columns)} cannot be told from a single {unit}'s own "
                "peculiarity, so it has no standard error or band, and its term no test. The "
                "other terms are still adjusted for it."
            )
        )
    warn(*cautions)
    return Regression(formula=formula, _model=model, _effects=effects, _cautions=cautions)


def _two_sided(model: Model) -> dict[str, Array]:
    """The subjects on either side of each column that has just two values, as a factor's have."""
    sides: dict[str, Array] = {}
    for name, column in zip(model.spec.column_names, model.matrix.T, strict=True):
        if len(values := np.unique(column)) == 2:
            sides |= {f"{name} = {x:g}": np.flatnonzero(column == x) for x in values}
    return sides
