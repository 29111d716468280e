# %% [markdown]
# # Choosing an estimator
#
# In short: keep the default for continuous data. Use `empirical` for counts, ratings and other
# discrete data. With few observations a cell, `debias=True` matters more than the estimator.
# The runs below show why. Each is one seeded data set, so ignore small differences.
#
# ## Many observations: it hardly matters
#
# The errors are against the subjects' true distributions. `population_error`, against the
# population's matrix, is much larger for every estimator: having only 60 subjects costs more
# than any estimator does. `mean` and `lqd` are baselines, discussed below.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import wasscov as wc

many = wc.compare_estimators(wc.datasets.simulate(60, 3, 1000, rng=0))
print(many)
wc.plots.estimator_comparison(many)
plt.show()

# %% [markdown]
# ## Few observations: remove the noise
#
# With 30 observations a cell, all four estimators are about a quarter off, and smoothing does
# little about it. The noise correction removes about two thirds of that.

# %%
few = wc.datasets.simulate(60, 3, 30, rng=0)
errors = {
    f"debias={debias}": wc.compare_estimators(few, baselines=[], debias=debias).table[
        "covariance_error"
    ]
    for debias in (False, True)
}
print(pd.DataFrame(errors).round(3))

# %% [markdown]
# ## Discrete data: do not smooth
#
# The distribution of a count has point masses. Smoothing spreads them, which changes what is
# estimated, and the variances fall by a tenth or more. `empirical` comes first here, so the
# changes are measured from it.

# %%
rng = np.random.default_rng(0)
rates = 2 * np.exp(0.2 * rng.normal(size=(60, 1, 1)) + 0.1 * rng.normal(size=(60, 3, 1)))
counts = rng.poisson(rates, (60, 3, 1000))
print(wc.compare_estimators(counts, ["empirical", "boundary_kde", "panaretos"], baselines=[]))

# %% [markdown]
# ## When subjects differ in spread
#
# `statsmodels` smooths the most, which widens every distribution, and here that inflates the
# matrix. The baseline `mean` keeps one number a cell, and misses nearly all the variation.
# `lqd`, the covariance of log quantile densities, sees spread but is blind to location, which
# is why it did badly in the first run. The Wasserstein covariance sees both.

# %%
spread = wc.datasets.simulate(60, 3, 1000, location_sd=0.15, scale_sd=0.4, rng=0)
print(wc.compare_estimators(spread))

# %% [markdown]
# ## On your own data
#
# With no truth to compare with, see whether the answer moves. On the heavy-tailed flight delays
# the matrices change by a few percent at most, and the test's verdict not at all.

# %%
flights = wc.datasets.load_flights()
flights["kind"] = np.where(flights["date"].dt.day_of_week < 5, "weekday", "weekend")
own = wc.compare_estimators(
    flights,
    ["empirical", "boundary_kde", "panaretos", "statsmodels"],
    subject="date",
    component="origin",
    value="dep_delay",
    group="kind",
    test={"method": "robust", "n_resamples": 1999},
    rng=0,
)
print(own)
wc.plots.estimator_comparison(own)
plt.show()
