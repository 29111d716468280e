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
panel = wc.from_frame(flights, **columns, population=True, cluster="runs")
print(panel)

# %% [markdown]
# Look at a cell before you trust the panel. The line should follow the bars.

# %%
day = panel.subjects[66]
delays = flights.query("date == @day and origin == 'JFK'")["dep_delay"]
wc.plots.cell_estimate(panel, day, "JFK", delays).set_xlabel("Delay (minutes)")
plt.show()

# %% [markdown]
# ## The matrix
#
# A variance is in minutes squared. Its root, about 23 minutes, is how far a typical day's
# delays must move, flight by flight in rank order, to match the average day's. A correlation
# near 1 says that the airports' distributions depart from their averages in the same way.

# %%
fit = wc.covariance(panel)
print(fit.summary())

# %% [markdown]
# If each cell were a random sample of a few hundred delays, part of each variance would be chance.
# Here a cell has all of that day's flights, which `population=True` says. The
# [wearable study](wearable_study.py) has cells that are samples.
#
# Neighbouring days are alike, so `cluster="runs"` takes stretches of days as the independent units.

# %%
wc.plots.subject_distributions(panel)
wc.plots.heatmap(fit, target="correlation")
plt.show()

# %% [markdown]
# ## Where in the distributions?
#
# Each curve is the covariance of one quartile at Newark with every quantile at JFK. They rise
# to the right: a late day at Newark goes mostly with a longer tail at JFK, and hardly changes
# its early departures.

# %%
wc.plots.slices(fit, "EWR", "JFK")
plt.show()

# %% [markdown]
# ## Do groups differ?
#
# The test asks whether weekdays and weekends have the same covariance matrix; a difference in
# their average delays does not count. `method="auto"` picks a test that suits the groups' sizes.
# A small p-value says that the matrices differ, and the table says where.

# %%
flights["kind"] = np.where(flights["date"].dt.day_of_week < 5, "weekday", "weekend")
panel = wc.from_frame(flights, **columns, population=True, cluster="runs", group="kind")
test = wc.compare_groups(panel, method="auto", rng=0)
print(test.summary())
wc.plots.null_distribution(test)
plt.show()
