"""One file for each question that a report answers."""

from wasscov._report.section import Section
from wasscov._report.sections import (
    components,
    data,
    decomposition,
    distances,
    entry_comparisons,
    groups,
    matrix,
    matrix_test,
    means,
    modes,
    regression,
    reliability,
    series,
)

#: In the order of the page.
SECTIONS: tuple[type[Section], ...] = (
    data.Data,
    components.Components,
    means.Means,
    regression.Regression,
    matrix.Matrix,
    entry_comparisons.EntryComparisons,
    groups.Groups,
    matrix_test.MatrixTest,
    decomposition.Decomposition,
    series.Series,
    reliability.Reliability,
    modes.Modes,
    distances.Distances,
)
