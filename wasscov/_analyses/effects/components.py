"""Do the components differ? Tests of equal Wasserstein means within subjects."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wasscov._analyses.effects.model import (
    Effects,
    EffectTest,
    check_estimable,
    component_table,
    effect_cautions,
    effect_notes,
)
from wasscov._analyses.summary import Summary
from wasscov._panel.contrasts import Contrasts
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._utils.errors import DataWarning, InputError, WasscovWarning, warn
from wasscov._utils.messages import Option, listed, quoted, spelled
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_generator, check_count

#: Of more components than this, the pairs are too many to read.
_MOST_PAIRED = 8
#: The model's one column is a constant, and this picks its coefficient.
_MEAN = np.ones((1, 1))


def compare_components(
    panel: DensityPanel,
    contrasts: Contrasts | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
) -> "ComponentComparison":
    """Test whether the components have the same Wasserstein mean, within subjects.

    This is the paired t-test of whole distributions. Each subject's quantile functions are
    subtracted from each other, and the test asks whether the mean difference is zero at every
    level. So it sees a change of spread or shape as well as a shift. The components must be in
    the same units. Groups are taken together, and clusters are resampled whole.

    Parameters
    ----------
    panel : DensityPanel
        The distributions.
    contrasts : mapping or DataFrame, optional
        The differences to test, as in `DensityPanel.contrast`. By default, each component less
        each later one; of more than eight components, each less the average of all. A panel of
        contrasts has each of its own tested.
    n_resamples : int
        The number of resamples, in each of which every subject's differences get a random sign.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    ComponentComparison
        The p-value, the test of each contrast, and the mean differences with their bands.

    Examples
    --------
    Each subject's second distribution is half as wide again, with about the same average:

    >>> import wasscov as wc
    >>> centres = np.random.default_rng(0).normal(scale=0.3, size=(40, 2, 1))
    >>> panel = wc.from_quantiles(centres + [[-1, 1], [-1.5, 1.5]], components=["rest", "task"])
    >>> wc.compare_components(panel, n_resamples=999, rng=0).pvalue < 0.01
    True
    """
    check_panel(panel)
    size = check_count("n_resamples", n_resamples)
    differences = differences_of(panel, contrasts)
    seed = int(as_generator(rng).integers(2**63))
    effects = Effects(differences, np.ones((panel.shape[0], 1)), False, size, seed, constant=False)
    for label, fit in zip(differences.components, effects.fits, strict=True):
        if len(fit.rows) < 3:
            raise InputError(
                f"Fewer than three subjects have all the cells of {quoted(label)}. Name ",
                Option("contrasts"),
                " that more of them have.",
            )
    check_estimable(effects, _MEAN, ["the mean difference"])
    cautions = [
        *effect_cautions(effects, _MEAN, ["the mean difference"], {}),
        *_unbalanced_caution(differences),
    ]
    warn(*cautions)
    test = effects.test(_MEAN)
    return ComponentComparison(
        statistic=test.overall.statistic,
        pvalue=test.overall.pvalue,
        mc_error=test.overall.mc_error,
        null_distribution=test.overall.null_distribution,
        cautions=cautions,
        _effects=effects,
        _test=test,
    )


def differences_of(panel: DensityPanel, contrasts: Contrasts | None = None) -> DensityPanel:
    """The contrasts that `compare_components` tests."""
    # The noise correction is for variances, and would only be copied for every contrast.
    noise = replace(panel._noise, correction=None, subsampling=None, removed=False)
    plain = replace(panel, _noise=noise)
    return plain.contrast(_default_contrasts(panel) if contrasts is None else contrasts)


def _default_contrasts(panel: DensityPanel) -> dict[Any, dict[Any, float]]:
    labels = list(panel.components)
    if panel.contrasts is not None:
        return {label: {label: 1} for label in labels}
    if len(labels) == 1:
        raise InputError(
            f"A comparison needs two or more components, but there is only {listed(labels)}."
        )
    names = [*map(spelled, labels)]
    if len(set(names)) < len(names):
        names = [*map(quoted, labels)]
    named = list(zip(names, labels, strict=True))
    if len(labels) <= _MOST_PAIRED:
        return {f"{x} − {y}": {a: 1, b: -1} for (x, a), (y, b) in combinations(named, 2)}
    share = 1 / len(labels)
    return {f"{x} − average": dict.fromkeys(labels, -share) | {a: 1 - share} for x, a in named}


def are_differences(panel: DensityPanel) -> Array:
    """Whether each contrast's coefficients add up to zero, as those of an average do not."""
    assert panel._sources is not None
    matrix = panel._sources.coefficients
    return np.asarray(np.abs(matrix.sum(axis=1)) <= 1e-9 * np.abs(matrix).sum(axis=1))


def _unbalanced_caution(differences: DensityPanel) -> Iterator[WasscovWarning]:
    if (unbalanced := ~are_differences(differences)).any():
        yield DataWarning(
            f"The coefficients of {listed(differences.components[unbalanced])} do not add up to "
            "zero, so the test would reject even if the components were alike. Check their signs.",
            kind="unbalanced_contrast",
            about=differences.components[unbalanced],
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentComparison(EffectTest):
    """The result of `compare_components`.

    Attributes
    ----------
    statistic : float
        The mean of the contrasts' statistics. It is near one if the components are alike.
    pvalue : float
        (1 + the number of resamples at least as extreme) / (1 + n_resamples).
    mc_error : float
        The standard error of the p-value that is due to the finite number of resamples.
    null_distribution : ndarray of shape (n_resamples,)
    cautions : sequence of WasscovWarning
        What may make the result misleading, as it was warned of.
    """

    @property
    def contrasts(self) -> pd.DataFrame:
        """The test of each contrast alone, labelled by contrast.

        ``pvalue_adjusted`` is Westfall and Young's: it bounds the chance of any false finding,
        and allows for the contrasts' dependence.
        """
        return component_table(self._test, self._effects.panel.components)

    @property
    def differences(self) -> pd.DataFrame:
        """The size of each contrast's mean curve, in one row for each.

        ``distance`` is its root mean square: for a pair, the Wasserstein distance between their
        means. ``shift`` is its average, and ``std_error`` is the shift's.
        """
        table = self._effects.sizes(_MEAN, pd.DataFrame()).rename(columns={"component": "contrast"})
        return table.assign(n_subjects=[len(fit.rows) for fit in self._effects.fits])

    def bands(
        self, level: float = 0.95, *, joint: bool = False, at: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Where the components differ: each contrast's mean curve, with a band around it.

        Parameters
        ----------
        level : float
            The chance that a band holds its curve at all the quantile levels at once.
        joint : bool
            Make ``level`` the chance that the bands of all contrasts do so.
        at : array_like, optional
            The quantile levels; by default 0.01, 0.02, ..., 0.99.

        Returns
        -------
        DataFrame
            ``estimate``, ``std_error``, ``low`` and ``high``, in one row for each contrast and
            quantile level.
        """
        table = self._effects.bands(_MEAN, pd.DataFrame(), level, joint, at)
        return table.rename(columns={"component": "contrast"})

    def to_frame(self) -> pd.DataFrame:
        """The overall test as a tidy table.

        Returns
        -------
        DataFrame
            One row, with the statistic and the p-value.
        """
        return pd.DataFrame([{x: getattr(self, x) for x in ("statistic", "pvalue", "mc_error")}])

    def summary(self) -> Summary:
        """The tests of all contrasts and of each, with the sizes of the differences.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html`` and ``as_latex``.
        """
        panel = self._effects.panel
        tables = {"contrasts": self.contrasts, "sizes": self.differences.set_index("contrast")}
        notes = [*map(str, self.cautions), *effect_notes(self._effects)]
        notes.append(
            "A distance is the root mean square of a contrast's mean curve. A shift is that "
            "curve's average, and the standard error is the shift's."
        )
        if panel.groups is not None and len(panel.groups.categories) > 1:
            notes.append(
                "All groups are taken together. To ask whether their differences are alike, pass "
                "panel.contrast(...) to compare_means."
            )
        return Summary(self._title, self._facts, tables, notes)

    @property
    def _title(self) -> str:
        panel = self._effects.panel
        within = f"within {panel.shape[0]:,} subjects"
        return f"Test of equal Wasserstein means {within}, by {listed(panel.components)}"
