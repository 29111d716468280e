# %% [markdown]
# # Brain connectivity
#
# This follows section 4.1 of Petersen and Müller (2019). **The scans here are simulated**: the
# paper's cohort is not public. The groups have its sizes, 171, 86 and 65, and its ten hubs,
# but the results show only what was put in. That is: left and right hubs go together, except
# in the third group, where the hubs of one side do.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import wasscov as wc

lateral = ["LMF", "RMF", "LPL", "RPL", "LMT", "RMT"]
hubs = [*lateral, "MSF", "MP", "PCP", "RS"]
seeds = {hub: (4 + 9 * k, 4, 4) for k, hub in enumerate(hubs)}
sizes = {"Normal": 171, "Mild impairment": 86, "Alzheimer's": 65}
groups = pd.Categorical(np.repeat(list(sizes), list(sizes.values())), list(sizes))


def simulated_scan(group, rng, volumes=100):
    """Each hub's voxels share a signal, which fades with the distance from the seed."""
    block = (
        [0, 1, 0, 1, 0, 1, 2, 3, 4, 5] if group == "Alzheimer's" else [0, 0, 1, 1, 2, 2, 3, 4, 5, 6]
    )
    correlation = 0.2 + 0.5 * np.equal.outer(block, block) + 0.3 * np.eye(10)
    strength = np.exp(0.4 * rng.multivariate_normal(np.zeros(10), correlation, method="cholesky"))
    fading = np.exp(-np.linalg.norm(np.indices((9, 9, 9)) - 4, axis=0) / 5)[..., None]
    signal = np.concatenate([s * fading * rng.normal(size=volumes) for s in strength])
    return signal + rng.standard_normal(signal.shape, dtype=np.float32)


# %% [markdown]
# ## From scans to distributions
#
# A hub's distribution is that of its voxels' correlations with the seed voxel. Only one scan
# is in memory at a time. With your own data, pass each NIfTI file's path, with the seeds and
# the radius in millimetres: `hub_correlations(path, seeds, 12, units="mm", mask="brain.nii")`.

# %%
rng = np.random.default_rng(0)
samples, homogeneity = [], []
for group in groups:
    scan = simulated_scan(group, rng)
    samples.append(wc.brain.hub_correlations(scan, seeds, radius=4, units="voxel"))
    homogeneity.append(wc.brain.regional_homogeneity(scan, seeds, units="voxel"))
panel = wc.from_samples(samples, support=(-1, 1), components=hubs, groups=groups)

# %% [markdown]
# The groups' mean densities look alike. They differ in how the hubs vary together: a larger
# circle is a larger entry, black if positive and white if negative.

# %%
for ax in wc.plots.mean_densities(panel):
    ax.set_xlabel("Correlation with the seed")
wc.plots.circles(panel)
wc.plots.circles(panel, target="correlation")
plt.show()

# %% [markdown]
# ## Do the groups differ?
#
# The first p-value is for all three groups at once. The pairs show that it is the third that
# stands apart, and the entries show which hubs. As in the paper, sampling noise is left in.
# To remove it from real scans, whose neighbouring voxels are far from independent, pass
# `wc.brain.hub_blocks` as `blocks=`, with `debias=True`.

# %%
test = wc.compare_groups(panel, rng=0)
print(test)
print(test.pairwise.round(4).to_string())
print(test.entries.head(5)[["group_a", "group_b", "row", "column", "t"]].round(1).to_string())
wc.plots.slices(panel, "LMF", "RMF")
plt.show()

# %% [markdown]
# Ward's clustering of the lateral hubs finds the left-right pairs in the normal group. In the
# third group its boxes hold hubs of one side: the kind of asymmetry that the paper reports.

# %%
parts = panel.select(components=lateral).by_group()
wc.plots.clustered({name: parts[name] for name in ("Normal", "Alzheimer's")})
plt.show()

# %% [markdown]
# ## The baseline
#
# Regional homogeneity reduces each hub to one number, with an ordinary correlation matrix. In
# this simulation one number does set each hub's distribution, so it finds the same pattern. In
# the paper's cohort it missed the asymmetry.

# %%
table = pd.DataFrame(homogeneity, columns=hubs)
baseline = {name: own.corr() for name, own in table.groupby(groups, observed=True)}
wc.plots.circles(baseline, target="correlation")
plt.show()
