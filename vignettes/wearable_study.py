# %% [markdown]
# # A wearable study
#
# A hundred people wear a glucose monitor for ten days. Do those with high or unsteady nights also
# have high or unsteady afternoons? And does a treatment change the distribution of glucose, after
# allowing for age? **The readings here are simulated**, so that the answers can be checked. Any
# two parts of the day have a true correlation of about 0.6, and the treatment narrows each
# distribution by a quarter without moving its median.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import wasscov as wc

rng = np.random.default_rng(0)
people = pd.DataFrame(
    {"file": [f"person{k}" for k in range(100)], "age": rng.integers(30, 75, 100)}
)
people["arm"] = ["control", "treated"] * 50
stamps = pd.date_range("2024-03-01", periods=10 * 144, freq="10min")
levels = 0.08 * (0.6**0.5 * rng.normal(size=(100, 1)) + 0.4**0.5 * rng.normal(size=(100, 4)))

folder = tempfile.TemporaryDirectory()
for person, own in zip(people.itertuples(), levels, strict=True):
    wander = lfilter([0.05], [1, -0.97], rng.normal(size=len(stamps)))
    wander *= 0.75 if person.arm == "treated" else 1
    usual = np.array([100, 115, 120, 125]) * np.exp(own + 0.003 * (person.age - 50))
    glucose = (usual[stamps.hour // 6] * np.exp(wander)).round().astype(int)
    export = pd.DataFrame({"Time": stamps, "Glucose": np.where(glucose < 55, "Low", glucose)})
    export.to_csv(Path(folder.name) / f"{person.file}.csv", index=False)

# %% [markdown]
# ## From the devices' files to a panel
#
# Each device exports one file, and writes "Low" for a reading below its range. `read_table` stacks
# the files, and adds their names as the column `file`. `time` and `every` then cut the day into
# four parts, so that each person has four distributions. `block` and `debias` are about noise,
# which the next section explains.

# %%
readings = wc.read_table(folder.name, replace={"Low": 55}).merge(people)
folder.cleanup()
columns = {"subject": "file", "value": "Glucose", "group": "arm", "covariates": "age"}
columns |= {"time": "Time", "every": "6h"}
panel = wc.from_frame(readings, **columns, block="runs", debias=True)
print(panel)
wc.plots.subject_distributions(panel)
plt.show()

# %% [markdown]
# ## How much is noise?
#
# A cell has 360 readings, which sounds plenty. But they come from only ten days, and readings that
# are hours apart still move together. So wasscov measures the noise between *blocks* of readings
# that it can take as independent; `block="runs"` cuts the ten days into four. The *reliability* is
# the share of each observed variance that would remain if the recording went on for ever.

# %%
fit = wc.covariance(panel, adjust="age + arm")
fit.reliability.round(2).to_frame()

# %% [markdown]
# The rest is noise, which dilutes the correlations. `debias=True` removed it, and so brings them
# from the left matrix to the middle one, where they scatter around the true 0.6.
#
# The right matrix has the default blocks, which are the days. Five of its correlations are much the
# same, but that of the evening with the night is far too high, and wasscov warns of it. An evening
# shares its noise with the night after it, which belongs to the next day, so that noise was not
# removed. Longer blocks have fewer such joins.

# %%
observed = wc.from_frame(readings, **columns)
by_day = wc.from_frame(readings, **columns, debias=True)
fits = {
    "As observed": wc.covariance(observed, adjust="age + arm"),
    "Noise removed, by runs": fit,
    "Noise removed, by days": wc.covariance(by_day, adjust="age + arm"),
}
wc.plots.heatmap(fits, target="correlation")
plt.show()
fit.to_frame(target="correlation", method="widened").drop(columns=["t", "pvalue"]).round(2)

# %% [markdown]
# ## Does the treatment change the distributions?
#
# A t-test of each person's average reading sees little, because the treatment hardly moves the
# average. `compare_means` compares whole distributions. Its plot shows the difference at each
# quantile, as control less treated: the treated have higher lows and lower highs.

# %%
means = wc.compare_means(panel, adjust="age", rng=0)
print(means.summary())
wc.plots.mean_differences(means)
plt.show()

# %% [markdown]
# ## In what do people differ?
#
# The matrix splits into the part that comes from the distributions' locations, that from their
# spreads, and the rest. Here people differ mostly in location, as they were made to.

# %%
wc.plots.variance_parts(fit.decompose())
plt.show()

# %% [markdown]
# ## The same, without a script
#
# With the files in a folder `exports`, and `people.csv` holding the columns `file`, `age` and
# `arm`, one command writes a report for your collaborators:
#
# ```sh
# wasscov analyze exports --subject file --time Time --every 6h --value Glucose --replace Low=55 \
#     --groups-from people.csv --group arm --adjust age --block runs --debias --out results
# ```
