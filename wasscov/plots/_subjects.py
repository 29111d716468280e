"""The subjects' own distributions, with their mean and those who rule a variance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wasscov._analyses.checks.ruling import rulers, variance_shares
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._panel.labels import locate
from wasscov._panel.panel import check_distributions
from wasscov._utils.types import Array
from wasscov._utils.validation import check_choice
from wasscov.plots import _style as style
from wasscov.plots._crowd import Crowd, draw_densities, draw_quantiles
from wasscov.plots._curves import label_curves
from wasscov.plots._rows import places_of
from wasscov.plots._suitability import in_different_units

_MOST_PLOTS = 12


def subject_distributions(
    data: style.Data,
    components: Any = None,
    *,
    kind: Literal["quantile", "density"] = "quantile",
    ax: Any = None,
) -> Any:
    """Draw each subject's distribution as a thin line, and their mean as a thick one.

    Subjects who rule a variance, as an `InfluenceWarning` would say, are drawn in black and
    named, with their share of it from `CovarianceFit.influence`. If there are none, so is a
    subject whose share is over a third, and three times the average.

    Of more than 200 subjects, a selection is drawn that runs evenly from the nearest to the
    mean to the farthest. Bands behind quantile curves then hold the middle 50% and 90% of all
    subjects at each level.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups gets a colour for each, and shares are then of the group's variance.
        For an adjusted fit, the shares are adjusted and the curves are not.
    components : label or sequence of labels, optional
        Each gets a plot. By default all do; of more than 12, those that are ruled come first,
        and an even selection of the others makes up 12.
    kind : {"quantile", "density"}
        The vertical gap between quantile curves is what the Wasserstein distance measures.
    ax : Axes, or one for each component, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each component.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 3, 500, rng=0).panel(components=["a", "b", "c"])
    >>> [ax.get_title() for ax in wc.plots.subject_distributions(panel, ["a", "c"])]
    ['a', 'c']
    """
    check_choice("kind", kind, ("quantile", "density"))
    fits = style.fits(data)
    for fit in fits.values() if kind == "density" else ():
        check_distributions(fit.panel, "A density", 'Use kind="quantile".')
    groups = {label: _Group.of(fit) for label, fit in fits.items()}
    everything = (component for fit in fits.values() for component in fit.panel.components)
    labels = pd.Index(list(dict.fromkeys(everything)), tupleize_cols=False)
    shown = _chosen(labels, components, groups)
    looks = style.line_styles(list(groups))
    crowds = {
        c: [
            group.crowd(c, label, looks[label])
            for label, group in groups.items()
            if c in list(group.fit.panel.components)
        ]
        for c in shown
    }
    axes = style.panels(ax, len(shown), (3.1 if len(shown) > 2 else 3.7, 2.8), columns=4)
    apart = in_different_units(fits.values())
    draw = draw_quantiles if kind == "quantile" else draw_densities
    for axis, (component, own) in zip(axes, crowds.items(), strict=True):
        draw(axis, own, own if apart else [crowd for c in shown for crowd in crowds[c]])
        label_curves(axis, kind, style.value_label(fits.values(), component if apart else None))
        style.title(axis, component, 28)
        _name_rulers(axis, kind)
    keys = {
        "Mean" if label is None else label: {**look, "lw": 2.2} for label, look in looks.items()
    }
    style.line_key(axes, keys, None if list(looks) == [None] else "Mean")
    notes = []
    if list(groups) != [None] and any(crowd.rulers for own in crowds.values() for crowd in own):
        notes.append("Shares are of each group's variance")
    if any(crowd.is_large(len(own)) for own in crowds.values() for crowd in own):
        notes.append("Thin lines: a selection of the subjects")
        notes += ["Bands: the middle 50% and 90% of all"] * (kind == "quantile")
    if components is None and len(shown) < len(labels):
        notes.append(f"{len(shown)} of {len(labels):,} components")
    lowest = min(axes, key=lambda own: round(own.get_position(original=True).y0, 6))
    style.note(lowest, *notes)
    return style.returned(axes)


@dataclass(frozen=True, eq=False)
class _Group:
    fit: CovarianceFit
    shares: Array
    ruled: Mapping[int, Array]

    @classmethod
    def of(cls, fit: CovarianceFit) -> "_Group":
        return cls(
            fit, np.nan_to_num(variance_shares(fit._moments)), rulers(fit.panel, fit._moments)
        )

    def crowd(self, component: Any, label: Any, look: dict[str, Any]) -> Crowd:
        (j,) = locate(self.fit.panel.components, [component], "component")
        residuals = self.fit._moments.residuals
        leader = self.shares[:, j].argmax(0, keepdims=True)
        large = self.shares[leader, j] > max(1 / 3, 3 / residuals.present[:, j].sum())
        marked = self.ruled.get(j, leader[large])
        others = np.setdiff1d(np.flatnonzero(residuals.present[:, j]), marked)
        others = others[np.argsort(self.shares[others, j], kind="stable")]
        shares = dict(zip(residuals.rows[marked], self.shares[marked, j], strict=True))
        return Crowd(self.fit, j, residuals.rows[others], shares, label, look)


def _chosen(labels: pd.Index, components: Any, groups: Mapping[Any, _Group]) -> list[Any]:
    if components is not None:
        return list(dict.fromkeys(labels[places_of(labels, components)]))
    ruled = {g.fit.panel.components[j] for g in groups.values() for j in g.ruled}
    first = np.flatnonzero([label in ruled for label in labels])[:_MOST_PLOTS]
    rest = np.setdiff1d(np.arange(len(labels)), first)
    return list(labels[np.union1d(first, rest[style.evenly(len(rest), _MOST_PLOTS - len(first))])])


def _name_rulers(ax: Axes, kind: str) -> None:
    """A key that the groups' key, which may be added to these axes, does not replace."""
    if ax.get_legend_handles_labels()[0]:
        key = ax.legend(
            loc="upper left" if kind == "quantile" else "upper right", frameon=False, fontsize=8
        )
        for words in key.get_texts():
            words.set_path_effects(style.halo(3))
        ax.add_artist(key)
        ax.legend_ = None
