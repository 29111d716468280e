"""The Wasserstein autocorrelations of subjects in a series."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from wasscov._analyses.covariance.autocorrelation import autocorrelations
from wasscov.plots import _style as style


def autocorrelation(data: style.Data, lags: int = 10, *, ax: Any = None) -> Any:
    """Draw each component's Wasserstein autocorrelation against the lag.

    The grey bars reach ±1.96/√(pairs of subjects). For independent subjects, about 95% or more
    of the points lie within them.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group.
    lags : int
        The largest lag; see `CovarianceFit.autocorrelation`.
    ax : Axes, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(50, 2, 500, rng=0).panel(components=["left", "right"])
    >>> ax = wc.plots.autocorrelation(panel, lags=5)
    """
    fits = style.fits(data)
    tables = {label: autocorrelations(fit.panel, fit._moments, lags) for label, fit in fits.items()}
    looks = style.line_styles([*dict.fromkeys(x for table, _ in tables.values() for x in table)])
    axes = style.panels(ax, len(tables), (3.8, 2.9))
    for axis, (label, (table, pairs)) in zip(axes, tables.items(), strict=True):
        fewest = np.where(table.notna(), pairs, np.inf).min(axis=1)
        reach = np.minimum(1.96 / np.sqrt(fewest), 1)
        axis.bar(table.index, 2 * reach, 1, -reach, color="0.9", lw=0)
        axis.axhline(0, color="0.6", lw=0.6)
        for component, values in table.items():
            axis.plot(table.index, values.to_numpy(), marker="o", ms=3, lw=1, **looks[component])
        step = table.attrs["step"]
        axis.set_xlabel(f"Lag, in {f'steps of {step}' if step[0].isdigit() else step + 's'}")
        axis.set(xlim=(0.5, lags + 0.5), ylabel="Wasserstein autocorrelation")
        axis.use_sticky_edges = False
        axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        style.open_frame(axis)
        style.title(axis, label)
        style.note(
            axis, "Grey: usual for independent subjects", *style.adjustment(fits[label].adjust)
        )
    style.share_heights(axes)
    style.line_key(axes, looks)
    return style.returned(axes)
