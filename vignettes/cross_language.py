# %% [markdown]
# # Cross-language validation
#
# Before you publish a number, you can have R compute it too. This vignette does what it can on
# your machine, and says what it leaves out; `docs/r.md` has the set-up.
#
# ## The built-in cases
#
# Each row runs one input through both languages. The tolerance is how far the two results move
# when the grid is halved, so "pass" means that they differ by no more than the grid explains.
# "recorded" rows use outputs that the real fdadensity gave earlier, and "live" rows ran R now.

# %%
import numpy as np
import pandas as pd

import wasscov as wc
import wasscov_r

check = wasscov_r.cross_check()
print(check.table.query("case in ['bimodal', 'simulated']").to_string(index=False))
print(*check.notes, f"All passed: {check.passed}", sep="\n")

# %% [markdown]
# ## Your own data
#
# Pass a panel, samples, or densities with their grid. "unresolved" is neither a pass nor a
# failure: the grid is too coarse for that comparison to show anything. It is usual for the
# quantile-density transforms of densities that fall to zero, and leaves the covariance
# untouched, since wasscov computes that from quantiles.

# %%
data = wc.datasets.simulate(12, 2, 2000, shape="exponential", rng=0)
try:
    print(wasscov_r.cross_check(data.samples))
except wasscov_r.RUnavailableError as missing:
    print(f"Left out the rest. {missing}")
    raise SystemExit from None

# %% [markdown]
# ## Your own R code
#
# `call` takes R source, and passes arrays with their axes and labels. With equal sample sizes
# the empirical quantile functions are the sorted samples, so R needs three lines. The
# difference that remains is wasscov's averaging of each function over 512 intervals.

# %%
in_r = """function(x) {
  q <- apply(x, 1:2, sort)
  centred <- sweep(q, c(1, 3), apply(q, c(1, 3), mean))
  crossprod(matrix(centred, ncol = ncol(x))) / (nrow(x) * nrow(q))
}"""
theirs = wasscov_r.call(in_r, data.samples)
ours = wc.covariance(data.panel(estimator="empirical")).covariance
print(pd.concat({"R": pd.DataFrame(theirs), "wasscov": ours}))
print(f"Largest relative difference: {np.abs(ours / theirs - 1).max().max():.1e}")

# %% [markdown]
# R's `density` can also be the estimator. A small change says that the result does not hang on
# the choice.

# %%
print(wc.compare_estimators(data, ["boundary_kde", "r_density"], baselines=[]))

# %% [markdown]
# ## From R
#
# The R package in `r_compat/wasscovr` gives Python's numbers for the same seed:
#
# ```r
# fit <- wasscovr::wasscov(data, "id", "region", "x", group = "arm", seed = 1)
# fit$covariance
# fit$test
# ```
