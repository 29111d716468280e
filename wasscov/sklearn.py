"""A panel's subjects as features for scikit-learn, which this module needs."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from wasscov._analyses.variation.distances import observed_variances
from wasscov._distributions.levels import midpoints
from wasscov._panel.frame import Frame
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, spelled
from wasscov._utils.optional import need
from wasscov._utils.types import Array

if not TYPE_CHECKING:
    need("sklearn", "sklearn", "wasscov.sklearn")

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

__all__ = ["QuantileFeatures"]


class QuantileFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Features whose Euclidean distance is the subjects' Wasserstein distance.

    A feature is one component's mean quantile over an interval of levels, times the root of the
    interval's length. Do not follow this step with a ``StandardScaler``: it would give the
    extreme tails as much weight as the middle. A missing cell's features are NaN, for an imputer.

    Parameters
    ----------
    standardize : bool
        Give every component the variance one among the subjects of `fit`.

    Attributes
    ----------
    scale_ : Series
        What each component is divided by.

    Examples
    --------
    >>> import wasscov as wc
    >>> from sklearn.linear_model import RidgeCV
    >>> from sklearn.model_selection import cross_val_score
    >>> from sklearn.pipeline import make_pipeline
    >>> widths = np.random.default_rng(0).uniform(1, 9, 40)
    >>> panel = wc.from_quantiles([[[-width, width]] for width in widths])
    >>> model = make_pipeline(QuantileFeatures(), RidgeCV())
    >>> bool(cross_val_score(model, panel, widths).min() > 0.99)
    True
    """

    def __init__(self, standardize: bool = False) -> None:
        self.standardize = standardize

    def fit(self, X: DensityPanel, y: Any = None) -> Self:
        """Learn the components and the quantile levels, and with ``standardize`` the scales.

        Parameters
        ----------
        X : DensityPanel
            The training subjects.
        y : array_like, optional
            Their outcomes, in the order of ``X.subjects``. They are not used.

        Returns
        -------
        QuantileFeatures
            This transformer.
        """
        check_panel(X, lone=True)
        _check_order(X.subjects, y)
        variances = observed_variances(X, True) if self.standardize else np.ones(X.shape[1])
        self._frame, self.scale_ = Frame.of(X), pd.Series(np.sqrt(variances), X.components)
        return self

    def transform(self, X: DensityPanel) -> Array:
        """The features of some subjects.

        Parameters
        ----------
        X : DensityPanel
            With the components that `fit` saw. Its resolution may differ.

        Returns
        -------
        ndarray of shape (subjects, components × levels)
            Component by component.
        """
        check_is_fitted(self)
        check_panel(X, lone=True)
        curves = self._frame.curves(X, "those that the features were fitted on")
        factors = np.sqrt(np.diff(self._frame.edges)) / self.scale_.to_numpy()[:, None]
        return np.asarray(curves * factors).reshape(len(curves), -1)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Each feature's component and quantile level, as in "night@0.5021362".

        Parameters
        ----------
        input_features : None
            A panel has no columns to name.

        Returns
        -------
        ndarray of str
            A name for each feature.
        """
        check_is_fitted(self)
        if input_features is not None:
            raise InputError("input_features must be None: the names are the panel's components.")
        levels = midpoints(self._frame.edges)
        digits = 1 - int(np.floor(np.log10(np.diff(self._frame.edges).min())))
        names = [f"{spelled(x)}@{t:.{digits}f}" for x in self._frame.components for t in levels]
        return np.array(names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.allow_nan = False, True
        return tags


def _check_order(subjects: pd.Index, y: Any) -> None:
    """scikit-learn pairs by position, and a panel sorts its subjects."""
    if not isinstance(y, pd.Series | pd.DataFrame) or len(y) != len(subjects):
        return
    labels = y.index.to_flat_index()
    known = labels.isin(subjects)
    # Whole numbers may be only row numbers, unless they are named as the subjects are.
    keyed = labels.dtype.kind not in "iu" or (labels.name and labels.name == subjects.name)
    if keyed and known.any() and list(labels) != list(subjects):
        raise InputError(
            f"y is labelled by subject, but not in the panel's order: it starts "
            f"{listed(labels, 3)}, and the panel {listed(subjects, 3)}. Pass y.loc[panel.subjects]."
        )
