# %% [markdown]
# # Getting started
#
# On a bad day at one of New York's airports, are the others bad too? A day's delays at an
# airport are a whole distribution, so this is a question about the covariance of
# distributions. Each day is a *subject*, and each airport a *component*.

# %%
import matplotlib.pyplot as plt
import numpy as np

import wasscov as wc

flights = wc.datasets.load_flights()
columns = {"subject": "date", "component": "origin", "value": "dep_delay"}
panel = wc.from_frame(flights, **columns)
print(panel)

# %% [markdown]
# Look at a cell before you trust the panel. The line should follow the bars.

# %%
day = panel.subjects[66]
delays = flights.query("date == @day and origin == 'JFK'")["dep_delay"]
wc.plots.cell_estimate(panel, day, "JFK", delays).set_xlabel("Delay (minutes)")

# %% [markdown]
# ## The matrix
#
# A variance is in minutes squared. Its root, about 23 minutes, is how far a typical day's
# delays must move, flight by flight in rank order, to match the average day's. A correlation
# near 1 says that the airports' distributions leave their averages in the same way.

# %%
fit = wc.covariance(panel)
print(fit.summary())

# %% [markdown]
# The summary's first note and the warning say the same thing: with a few hundred heavy-tailed
# delays a cell, part of each variance is only sampling noise, which pulls the correlations
# toward zero. `debias=True` measures the noise and removes it. It assumes that a cell's
# observations are independent. Delays on one day are not quite, so read the two results as a
# range. Neighbouring days are alike too, which makes the intervals somewhat short.

# %%
corrected = wc.covariance(wc.from_frame(flights, **columns, debias=True))
print(corrected.correlation.round(2))
wc.plots.heatmap({"As observed": fit, "Noise removed": corrected}, target="correlation")

# %% [markdown]
# ## Where in the distributions?
#
# Each curve is the covariance of one quartile at Newark with every quantile at JFK. They rise
# to the right: a late day at Newark goes mostly with a longer tail at JFK, and hardly changes
# its early departures.

# %%
wc.plots.slices(fit, "EWR", "JFK")

# %% [markdown]
# ## Do groups differ?
#
# The test asks whether weekdays and weekends have the same covariance matrix; a difference in
# their average delays does not count. A few stormy days dominate these data, so use the
# `robust` method. A small p-value says that the matrices differ, and `entries` says where.

# %%
flights["kind"] = np.where(flights["date"].dt.day_of_week < 5, "weekday", "weekend")
test = wc.compare_groups(wc.from_frame(flights, **columns, group="kind"), method="robust", rng=0)
print(test)
print(test.entries[["row", "column", "a", "b", "pvalue_adjusted"]].round(2))
wc.plots.null_distribution(test)
plt.show()
