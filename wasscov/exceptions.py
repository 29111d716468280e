"""wasscov's error, and its warnings by kind.

Filter a kind of warning by its class. Each message keeps the options that it advises in
``.options``.

Examples
--------
>>> import warnings
>>> with warnings.catch_warnings():
...     warnings.simplefilter("ignore", NoiseWarning)
"""

from wasscov._utils.errors import (
    DataWarning,
    DependenceWarning,
    EstimationWarning,
    InferenceWarning,
    InfluenceWarning,
    InputError,
    MatrixWarning,
    NoiseWarning,
    WasscovWarning,
)
from wasscov._utils.messages import Option

__all__ = [
    "DataWarning",
    "DependenceWarning",
    "EstimationWarning",
    "InferenceWarning",
    "InfluenceWarning",
    "InputError",
    "MatrixWarning",
    "NoiseWarning",
    "Option",
    "WasscovWarning",
]
