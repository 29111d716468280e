"""Draw docs/question.png, the picture that opens the manual."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import wasscov as wc

DAYS = {"2013-09-17": "#0072b2", "2013-06-18": "#e69f00", "2013-03-08": "#cc3311"}

panel = wc.from_frame(
    wc.datasets.load_flights(), subject="date", component="origin", value="dep_delay"
)
fit, levels = wc.covariance(panel), np.linspace(0.01, 0.99, 99)
figure, axes = plt.subplots(1, 4, figsize=(10.5, 2.9), layout="constrained")
for ax, airport in zip(axes[:3], panel.components, strict=True):
    for day in panel.subjects:
        colour = DAYS.get(f"{day:%F}")
        style = {"color": colour, "lw": 2, "zorder": 3, "label": f"{day.day} {day:%B}"}
        curve = panel.distribution(day, airport).quantile(levels)
        ax.plot(100 * levels, curve, **(style if colour else {"color": "0.8", "lw": 0.3}))
    ax.set(title=airport, xlabel="Percentile of the day's flights", ylim=(-25, 300), xlim=(0, 100))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelleft=ax is axes[0])
axes[0].set_ylabel("Delay (minutes)")
axes[0].legend(frameon=False, loc="upper left")
wc.plots.heatmap(fit, target="correlation", ax=axes[3])
figure.savefig(Path(__file__).parents[1] / "docs" / "question.png", dpi=130)
