# %% [markdown]
# # Predicting age from activity
#
# Does the whole distribution of a person's activity tell their age better than its average? The
# data are accelerometer counts of 214 people from NHANES 2003–04, of the US National Center for
# Health Statistics. Run `python predicting_age.py FOLDER`, or set `NHANES_FOLDER`. The folder holds
# `activity.csv.gz`, with the columns `id`, `minute` and `counts_per_min` for each ten minutes of
# wear, and `people.csv`, with `id` and `age`. This needs the extra `sklearn`.

# %%
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import RepeatedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import wasscov as wc
from wasscov.sklearn import QuantileFeatures

given = sys.argv[1:] and "ipykernel" not in sys.modules
folder = Path(sys.argv[1] if given else os.getenv("NHANES_FOLDER", "nhanes"))
if not folder.exists():
    sys.exit(f"There is no folder {folder}. Give the one that holds the activity counts.")

activity = wc.read_table(folder / "activity.csv.gz")
activity["part"] = pd.cut(activity["minute"], [360, 840, 1320], right=False, labels=["am", "pm"])
panel = wc.from_frame(
    activity.dropna(subset="part"),
    subject="id",
    component="part",
    value="counts_per_min",
    estimator="empirical",
    min_size=30,
    missing="drop",
)
age = wc.read_table(folder / "people.csv").set_index("id").loc[panel.subjects, "age"]

# %% [markdown]
# The warning about successive observations concerns variances, and not prediction.
#
# A panel goes into scikit-learn as it is. Both models are ridge regressions that choose their
# penalty within each training set, and both are scored on the same held-out people.

# %%
ridge = RidgeCV(np.logspace(0, 9, 19))
folds = RepeatedKFold(n_splits=5, n_repeats=4, random_state=0)
averages = panel.quantiles @ panel.weights
scores = {
    "averages": cross_val_score(ridge, averages, age, cv=folds),
    "distributions": cross_val_score(
        make_pipeline(QuantileFeatures(), ridge), panel, age, cv=folds
    ),
}
for name, r_squared in scores.items():
    print(f"{name}: R² = {r_squared.mean():.2f}")
wins = scores["distributions"] > scores["averages"]
print(f"The distributions win in {wins.sum()} of {len(wins)} folds.")

# %% [markdown]
# The distributions win, but narrowly: R² is 0.38 against 0.36, and they are ahead in 13 of the 20
# folds. The folds share people, so that is no proof of a real gain. Here, the two averages hold
# nearly all that a linear model can use.
