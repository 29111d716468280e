# %% [markdown]
# # Mortality in Eastern Europe and elsewhere
#
# This is section 4.2 of Petersen and Müller (2019). Each country has one distribution of the
# age at death for every year from 1985 to 2005.
#
# Download the period life tables for both sexes from the Human Mortality Database
# (mortality.org; CC BY 4.0), and run `python mortality.py FOLDER`. In a notebook, set `folder`
# below, or the environment variable `HMD_FOLDER`. The folder may hold the text files or zip files
# as served, or one extract named `life_tables_5x1.csv`. A `regions.csv` with the columns
# `country_code` and `region` chooses the countries and their groups.

# %%
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import wasscov as wc

in_notebook = "ipykernel" in sys.modules
folder = Path(sys.argv[1] if sys.argv[1:] and not in_notebook else os.getenv("HMD_FOLDER", "hmd"))
if not folder.exists():
    sys.exit(f"There is no folder {folder}. Give the one that holds your life tables.")

if (folder / "life_tables_5x1.csv").exists():
    tables = wc.read_table(folder / "life_tables_5x1.csv")
else:
    tables = wc.read_hmd(folder).query("sex == 'total' and table in ['1x1', '5x1']")
    tables = tables[tables["table"] == tables["table"].min()]  # single ages, if there are any

if (folder / "regions.csv").exists():
    regions = wc.read_table(folder / "regions.csv")
else:
    east = ["BGR", "BLR", "CZE", "HUN", "POL", "RUS", "SVK", "UKR"]
    # These are parts of other populations in the database, and would count twice.
    parts = [
        "DEUTE",
        "DEUTW",
        "FRACNP",
        "GBRCENW",
        "GBRTENW",
        "GBR_NIR",
        "GBR_SCO",
        "NZL_MA",
        "NZL_NM",
    ]
    codes = sorted(set(tables["country_code"]) - set(parts))
    names = ["Eastern Europe" if code in east else "Other" for code in codes]
    regions = pd.DataFrame({"country_code": codes, "region": names})

panel = wc.from_life_tables(
    tables.merge(regions),
    subject="country_code",
    group="region",
    years=(1985, 2005),
    missing="drop",
)
print(panel)

# %% [markdown]
# ## The means
#
# The bright ridge is the most common age at death, and the lines are the quartiles. Outside the
# East they rise steadily. In the East they dip in the early 1990s, and then slowly recover.

# %%
for ax in wc.plots.mean_surface(panel):
    ax.set_ylabel("Age at death")

# %% [markdown]
# ## The kernels
#
# The diagonal of a covariance kernel is the variance between countries in that year, in years
# of age squared. The Eastern countries were alike until 1992, and then moved apart. Among the
# others the variance peaks in 1994, with the crisis in the Baltic states. The bands hold for
# each year alone. They are wide, and with eight countries in the East they are only a rough guide.

# %%
wc.plots.kernel_surface(panel)
wc.plots.variance_band(panel, simultaneous=False)
for region, own in panel.by_group().items():
    kernel = wc.kernel(own)
    print(
        f"{region}: the variance peaks in {kernel.fit.variance.idxmax()}; "
        f"1987 and 2000 have correlation {kernel.correlation(1987, 2000):.2f}"
    )

# %% [markdown]
# A high correlation means that countries keep their places: one that lived longer than its
# group in one year did so in the other. In the East, the years before 1990 say little about
# those after 1995.

# %%
wc.plots.kernel_contour(panel, target="correlation")
plt.show()

# %% [markdown]
# ## The tests
#
# The paper reports p = 0.287 for the covariances and 0.007 for the correlations. So the data
# do not show that the groups vary by different amounts, but do show a different pattern over
# time. The paper's `pooled` bootstrap assumes that the centred groups are alike in every way;
# `standardized` drops that assumption for the scales. The warnings are about the three Baltic
# states, which lie far from the rest of their group. With eight countries in the East no method
# can allow for that, so read the p-values as rough. They also depend on the grouping.

# %%
for target, method in [
    ("covariance", "pooled"),
    ("correlation", "pooled"),
    ("correlation", "standardized"),
]:
    test = wc.compare_groups(panel, target=target, distance="sqrt", method=method, rng=0)
    print(f"{target}, {method}: p = {test.pvalue:.3f} ± {test.mc_error:.3f}")
plt.show()
