"""A column that cannot be used is refused with its cause."""

import numpy as np
import pandas as pd
import pytest

import wasscov as wc

ROWS = [[f"site {k % 3}", k] for k in range(12)]


def build(rows):
    return wc.from_frame(pd.DataFrame(rows, columns=["id", "x"]), subject="id", value="x")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*ROWS, ["site\xa01", 3]], r"'site\\xa01' in row 12.*no-break space"),
        ([*ROWS, ["site 1\u200b", 3]], "zero width space"),
        ([*ROWS, ["Total", 66]], "'Total' in row 12.*row of totals"),
        ([[None, "mg/dL"], *ROWS], r"no label in row 0.*units.*drop_unlabelled=\['id'\]"),
        ([["site 0", "mg/dL"], *ROWS], "row of units"),
        (
            [*ROWS, ["site 1", "High"], ["site 1", "Low"], ["site 2", "Low"]],
            r"'Low' \(2\), 'High' \(1\).*na_values=.*replace=",
        ),
        ([*ROWS, ["site 1", "12.3 p"], ["site 1", "<2"]], "replace={'p': '', '<': ''}"),
    ],
)
def test_cause_is_named(rows, message):
    with pytest.raises(wc.InputError, match=message):
        build(rows)


def test_total_is_a_label_like_any_other_if_it_has_as_many_rows():
    assert "total" in build(ROWS + [["total", k] for k in range(4)]).subjects


def test_open_bin():
    with pytest.raises(wc.InputError, match="depends on where the bin is closed"):
        wc.from_histograms([[[1, 1]], [[1, 3]]], [0, 10, np.inf])
