"""One file for each question that a report answers."""

from wasscov._report.section import Section
from wasscov._report.sections import (
    data,
    decomposition,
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
    means.Means,
    regression.Regression,
    matrix.Matrix,
    groups.Groups,
    matrix_test.MatrixTest,
    decomposition.Decomposition,
    series.Series,
    reliability.Reliability,
    modes.Modes,
)
