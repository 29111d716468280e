"""Running the checks, and judging them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import wasscov as wc
from wasscov._distributions.distribution import increasing
from wasscov._utils.types import Array, Seed
from wasscov._utils.validation import as_floats, as_generator
from wasscov_r import _base_r
from wasscov_r._bridge import package_version
from wasscov_r._cases import CASES
from wasscov_r._fdadensity import (
    COUNTERPARTS,
    Inputs,
    difference,
    our_outputs,
    r_outputs,
    with_errors,
)
from wasscov_r._frechet import r_regression, recorded_regression, regression_differences
from wasscov_r._recording import case_inputs, recorded_outputs
from wasscov_r._session import RUnavailableError
from wasscov_r._survey import r_survey, recorded_survey, survey_differences

_ROUND_OFF = 1e-9
_COVARIANCE_TOLERANCE = 1e-3
#: Agreement within a tolerance above this would show nothing.
_COARSEST = 0.05
_PANEL_POINTS, _MOST_SUBJECTS, _MOST_COMPONENTS = 1025, 20, 4


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """The result of `cross_check`.

    Attributes
    ----------
    table : DataFrame
        ``case``, ``quantity``, ``source`` ("live" or "recorded"), the relative ``difference``,
        its ``tolerance``, and the ``verdict``: "pass", "FAIL", or "unresolved" where the grid is
        too coarse for the comparison to show anything.
    notes : list of str
        What was run, in which versions, and what was skipped.
    """

    table: pd.DataFrame
    notes: list[str]

    @property
    def passed(self) -> bool:
        """Whether some check passed and none failed."""
        verdicts = set(self.table["verdict"])
        return "pass" in verdicts and "FAIL" not in verdicts

    def __repr__(self) -> str:
        counts = self.table["verdict"].value_counts()
        tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        table = self.table.to_string(index=False, float_format="{:.1e}".format)
        return "\n".join([table, "", *self.notes, f"Verdicts: {tally}."])


def cross_check(
    data: Any = None,
    grid: ArrayLike | None = None,
    *,
    recorded: bool = False,
    rng: Seed = 0,
) -> CrossCheck:
    """Run the same input through wasscov and R, and compare.

    Parameters
    ----------
    data : DensityPanel, samples, or densities of shape (n, p, points), optional
        By default the built-in cases, for which the recorded outputs of fdadensity, frechet and
        survey serve where they are not installed. Your own data need R.
    grid : array_like, optional
        Says that ``data`` are densities, on these points.
    recorded : bool
        Use the recorded outputs even if those packages are installed.
    rng : seed or Generator
        For the resampling indices that both languages get.

    Returns
    -------
    CrossCheck
        A table with a row for each comparison, and whether all ``passed``.

    Examples
    --------
    >>> cross_check(recorded=True).passed
    True
    """
    generator = as_generator(rng)
    notes: list[str] = []
    if data is None:
        rows = [*_built_in_rows(recorded, notes), *_package_rows(recorded, notes)]
        case, sample = "simulated", _built_in_sample(generator)
        design = wc.datasets.simulate(36, 3, 200, shape="bimodal", rng=generator)
        panel = design.panel(groups=np.repeat(list("abc"), [16, 11, 9]))
    elif recorded:
        raise wc.InputError("Recorded outputs exist only for the built-in cases.")
    else:
        package_version("base")  # with no R, nothing could be checked
        case, (panel, inputs, sample) = "your data", _own_data(data, grid, notes)
        rows = list(_live_rows(case, inputs)) if _is_present("fdadensity", notes) else []

    if _is_present("base", notes):
        grouped = _base_r.with_groups(panel)
        checks = [_base_r.bootstrap_statistics(grouped, generator), _base_r.kde_interior(sample)]
        if _is_present("shapes", notes):
            checks.append(_base_r.matrix_distances(grouped))
        rows += [_row(case, "live", *measured) for check in checks for measured in check]
    return CrossCheck(pd.DataFrame(rows), notes)


def _is_present(package: str, notes: list[str]) -> bool:
    name = "base R" if package == "base" else package
    try:
        notes.append(f"Live: {name} {package_version(package)} was run here.")
    except RUnavailableError as error:
        notes.append(f"Skipped the live checks against {name}. {error}")
        return False
    return True


def _built_in_rows(recorded: bool, notes: list[str]) -> Iterator[dict[str, Any]]:
    header, outputs = recorded_outputs()
    notes.append(
        f"Recorded: outputs of fdadensity {header['fdadensity']}, run under R {header['R']}."
    )
    live = not recorded and _is_present("fdadensity", notes)
    for case in CASES:
        yield from _compared(case, "recorded", case_inputs(case), outputs[case])
    for case in CASES if live else ():
        yield from _live_rows(case, case_inputs(case))


def _package_rows(recorded: bool, notes: list[str]) -> Iterator[dict[str, Any]]:
    """Regression beside frechet, and subjects' weights beside survey."""
    for package, kept, run, differences in (
        ("frechet", recorded_regression(), r_regression, regression_differences),
        ("survey", recorded_survey(), r_survey, survey_differences),
    ):
        outputs = {"recorded": kept}
        notes.append(f"Recorded: outputs of {package} {kept[package]}, run under R {kept['R']}.")
        if not recorded and _is_present(package, notes):
            outputs["live"] = run()
        for source, theirs in outputs.items():
            for case, quantity, found, tolerance in differences(theirs):
                yield _row(case, source, quantity, found, tolerance)


def _live_rows(case: str, inputs: Inputs) -> Iterator[dict[str, Any]]:
    return _compared(case, "live", inputs, with_errors(r_outputs, inputs))


def _compared(
    case: str, source: str, inputs: Inputs, theirs: dict[str, tuple[Array, float]]
) -> Iterator[dict[str, Any]]:
    for name, (values, our_error) in with_errors(our_outputs, inputs).items():
        expected, their_error = theirs[name]
        tolerance = _ROUND_OFF + our_error + their_error
        if name == "covariance":
            tolerance = (
                _COVARIANCE_TOLERANCE if case in CASES else _COVARIANCE_TOLERANCE + tolerance
            )
        elif COUNTERPARTS[name].exact:
            tolerance = _ROUND_OFF
        yield _row(case, source, name, difference(name, values, expected, inputs), tolerance)


def _row(case: str, source: str, quantity: str, found: float, tolerance: float) -> dict[str, Any]:
    verdict = "unresolved" if tolerance > _COARSEST else "pass" if found <= tolerance else "FAIL"
    return {
        "case": case,
        "quantity": quantity,
        "source": source,
        "difference": found,
        "tolerance": tolerance,
        "verdict": verdict,
    }


def _built_in_sample(rng: np.random.Generator) -> Array:
    return np.concatenate([rng.gamma(3, size=600), rng.normal(9, 0.7, size=400)])


def _own_data(
    data: Any, grid: ArrayLike | None, notes: list[str]
) -> tuple[wc.DensityPanel, Inputs, Array]:
    """The panel, densities on one grid for fdadensity, and a sample for the KDE."""
    if grid is not None:
        panel, x = wc.from_densities(data, grid), increasing(grid, "grid")
        densities = as_floats(data, "densities")[:_MOST_SUBJECTS, :_MOST_COMPONENTS]
        if len(x) % 2 == 0:  # halving the grid must keep both ends
            finer = np.interp(np.arange(2 * len(x) - 1) / 2, np.arange(len(x)), x)
            densities, x = (
                np.apply_along_axis(lambda f: np.interp(finer, x, f), -1, densities),
                finer,
            )
    else:
        # R needs densities, so even counts are smoothed; both languages get the same ones.
        with warnings.catch_warnings(action="ignore", category=wc.exceptions.EstimationWarning):
            panel = data if isinstance(data, wc.DensityPanel) else wc.from_samples(data)
        densities, x = _panel_densities(panel)
    if densities.shape[:2] != panel.shape[:2]:
        notes.append(
            "fdadensity gets the first {} subjects and {} components.".format(*densities.shape)
        )
    if grid is None and data is not panel:
        sample = as_floats(data[0][0], "samples")
    else:
        first = panel.distribution(panel.subjects[0], panel.components[0])
        sample = first.quantile((np.arange(500) + 0.5) / 500)
    return panel, Inputs(densities, x), sample[~np.isnan(sample)]


def _panel_densities(panel: wc.DensityPanel) -> tuple[Array, Array]:
    subjects, components = panel.subjects[:_MOST_SUBJECTS], panel.components[:_MOST_COMPONENTS]
    cells = [[panel.distribution(i, j) for j in components] for i in subjects]
    ends = np.array([[cell.support for cell in row] for row in cells])
    x = np.linspace(ends.min(), ends.max(), _PANEL_POINTS)
    # Mass within two steps of each point, so that the halved grid misses no point mass.
    reach = 2 * (x[1] - x[0])
    widths = np.minimum(x + reach, x[-1]) - np.maximum(x - reach, x[0])
    masses = np.array(
        [[cell.cdf(x + reach) - cell.cdf(x - reach) for cell in row] for row in cells]
    )
    return np.maximum(masses, 0) / widths, x
