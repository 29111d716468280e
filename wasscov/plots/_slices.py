"""Slices of the cross-covariance surfaces."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wasscov.plots import _style as style

#: The outermost levels are left out: there the functions are steep, and mostly noise.
_LEVELS = np.linspace(0.01, 0.99, 197)


def slices(
    data: style.Data,
    first: Hashable,
    second: Hashable,
    *,
    s: ArrayLike = (0.25, 0.5, 0.75),
    ax: Any = None,
) -> Any:
    """Draw C_jk(s, t) against t, for each ``s`` (the quartiles) and each group.

    A curve shows how the ``s``-quantile of component ``first`` covaries with every quantile
    of component ``second``. No noise is removed from it.

    Parameters
    ----------
    data : panel, fit or kernel, or a mapping of them by label
        A panel with groups is split by group.
    first, second : hashable
        The labels of components j and k.
    s : array_like
        The levels of ``first``, one for each curve.
    ax : Axes, or one for each group, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes or ndarray of Axes
        One for each group.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(20, 2, 500, rng=0).panel(components=["left", "right"])
    >>> ax = wc.plots.slices(panel, "left", "right", s=[0.1, 0.9])
    """
    fits = style.fits(data)
    surfaces = {g: fit.cross_covariance(first, second, s, _LEVELS) for g, fit in fits.items()}
    axes = style.panels(ax, len(surfaces), (3.3, 2.9))
    values = np.concatenate([surface.to_numpy().ravel() for surface in surfaces.values()])
    low, high = np.nanmin(np.r_[values, 0]), np.nanmax(np.r_[values, 0])
    margin = (high - low) / 20 or 1
    for axis, (label, surface) in zip(axes, surfaces.items(), strict=True):
        axis.axhline(0, color="0.6", lw=0.6)
        for k, (level, curve) in enumerate(surface.iterrows()):
            axis.plot(_LEVELS, curve.to_numpy(), label=f"s = {level:g}", **style.line_style(k))
        axis.set(xlim=(0, 1), ylim=(low - margin, high + margin), ylabel="Covariance C(s, t)")
        axis.set_xlabel(f"Level t of {style.text(second, 24)}")
        style.open_frame(axis)
        style.title(axis, label)
        undefined = ["Undefined: too few subjects have both"] * bool(
            surface.isna().to_numpy().all()
        )
        style.note(axis, *style.adjustment(fits[label].adjust), *undefined)
    name = f"Level of {style.text(first, 16)}"
    style.side_legend(
        axes[-1], *axes[-1].get_legend_handles_labels(), title=name, title_fontsize="small"
    )
    return style.returned(axes)
