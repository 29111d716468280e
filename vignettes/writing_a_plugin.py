# %% [markdown]
# # Writing a plugin
#
# An estimator is any object with a `rate` and an `estimate` method. This one is a histogram
# with Scott's bin width. Its Wasserstein error falls at least as fast as N^(-1/3).

# %%
import matplotlib.pyplot as plt
import numpy as np

import wasscov as wc


class Histogram:
    """A histogram with Scott's bin width."""

    rate = 1 / 3

    def estimate(self, sample):
        width = 3.5 * sample.sd * sample.size**-self.rate
        low, high = sample.values.min(), sample.values.max()
        edges = np.linspace(low, high, int(np.ceil((high - low) / width)) + 1)
        counts, _ = np.histogram(sample.values, edges, weights=sample.weights)
        return wc.Distribution.from_histogram(counts, edges)


# %% [markdown]
# The sample is already checked: its values are finite, inside `sample.support` and not all
# equal, and its weights sum to one.
#
# `check_estimator` tries the contract on ordinary and awkward samples. It is silent if all is
# well, so call it from your own tests.

# %%
wc.check_estimator(Histogram)


class Unweighted(Histogram):
    def estimate(self, sample):
        return wc.Distribution.from_sample(sample.values)


try:
    wc.check_estimator(Unweighted)
except AssertionError as broken:
    print(broken)

# %% [markdown]
# ## Using it
#
# Pass an instance as `estimator=`, or register a name. The errors below are against the true
# distributions of the simulated subjects; a good estimator's are near those of `empirical`.

# %%
wc.register_estimator("histogram", Histogram)
data = wc.datasets.simulate(60, 3, 1000, shape="bimodal", rng=0)
print(wc.compare_estimators(data, ["empirical", "histogram"], baselines=[]))
wc.plots.cell_estimate(data.panel(estimator="histogram"), 0, 0, data.samples[0, 0])
plt.show()

# %% [markdown]
# ## Sharing it
#
# Put the class in a package, and name it in that package's `pyproject.toml`. Once installed,
# it shows in `wasscov estimators` and works with `--estimator histogram`.
#
# ```toml
# [project.entry-points."wasscov.estimators"]
# histogram = "my_package:Histogram"
# ```
#
# For speed, add `estimate_batch(batch, edges)`; `docs/estimators.md` describes it.
