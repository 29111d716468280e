"""A whole study in one call: `analyze`, and the `Report` that it returns."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from wasscov._analyses.checks.neighbours import checked_timeline, needs_runs
from wasscov._analyses.effects.components import are_differences, differences_of
from wasscov._analyses.groups.comparison import TestOptions
from wasscov._io.source import PathLike
from wasscov._moments.targets import TargetName
from wasscov._panel.contrasts import Contrasts
from wasscov._panel.panel import DensityPanel, check_panel
from wasscov._report import cautions
from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.settings import N_MODES, Origin, Settings, seed_of
from wasscov._report.wording import for_analyze
from wasscov._report.writers import prose
from wasscov._report.writers.folder import write_folder
from wasscov._report.writers.record import as_record
from wasscov._report.writers.terminal import as_text
from wasscov._resampling.intervals import IntervalMethod
from wasscov._utils.errors import InputError, WasscovWarning, recorded, warn
from wasscov._utils.types import Seed


def analyze(
    panel: DensityPanel,
    *,
    adjust: str | None = None,
    regress: str | None = None,
    contrasts: Contrasts | None = None,
    compare_components: bool = False,
    compare_entries: Sequence[Sequence[Hashable]] | None = None,
    distances: bool = False,
    n_modes: int = N_MODES,
    standardize: bool = False,
    ddof: int = 0,
    level: float = 0.95,
    interval_method: IntervalMethod | None = None,
    simultaneous: bool = False,
    target: TargetName = "covariance",
    distance: Literal["log", "sqrt", "frobenius", "procrustes"] | None = None,
    method: str = "auto",
    n_resamples: int | None = None,
    ridge: float = 0.0,
    kernel: bool = False,
    vcov: bool = False,
    rng: Seed = None,
) -> "Report":
    """Run every analysis that the panel allows, and report the findings in plain words.

    The single functions, such as `covariance` and `compare_groups`, do exactly what they are
    told. This one chooses the intervals and tests that hold for the design, and the report's
    ``methods`` say what it chose. ``wasscov analyze`` and the R package give the same numbers.

    Parameters
    ----------
    panel : DensityPanel
        The distributions. If it has groups, their means and their matrices are compared. If its
        subjects are dates without clusters, and neighbours are alike, runs become the clusters.
    adjust : str, optional
        A formula of covariates to allow for, such as ``"age + C(site)"``. If it names the
        groups, they are compared without that term.
    regress : str, optional
        A formula of covariates whose effects on the distributions are to be tested.
    contrasts : mapping or DataFrame, optional
        As in `DensityPanel.contrast`. The whole report is then of these contrasts, and it tests
        whether those that are differences have the mean zero.
    compare_components : bool
        Whether to test that the components, which must share a unit, have the same mean.
    compare_entries : list, optional
        Four components for each comparison: ``[("a", "b", "a", "c")]`` compares the correlation of
        a and b with that of a and c, and ``[("a", "a", "b", "b")]`` two variances.
    distances : bool
        Whether to give the distances between the subjects.
    n_modes : int
        The number of modes of variation to find.
    standardize : bool
        For components in different units: give them the same variance in the modes, and in a
        test of matrices that their units would otherwise decide.
    ddof : int
        The divisor of a covariance is n − ddof.
    level : float
        The level of intervals and bands.
    interval_method : {"asymptotic", "widened", "bootstrap"}, optional
        By default "widened", or "bootstrap" for simultaneous intervals.
    simultaneous : bool
        Whether the intervals cover all entries of a matrix at once.
    target : {"covariance", "correlation", "partial_correlation"}
        The matrix in which the groups are compared.
    distance : {"log", "sqrt", "frobenius", "procrustes"}, optional
        The distance between those matrices. By default "log", or "sqrt" where that fails.
    method : str
        The test of equal matrices, as in `compare_groups`. The paper's, "pooled", is run as a
        second opinion of "auto", and "auto" as a second opinion of any other.
    n_resamples : int, optional
        By default 9999 for a test, and 1999 for intervals.
    ridge : float
        Added to the diagonals in the test of equal matrices.
    kernel : bool
        Whether that test weights the components by their spacing, as `kernel` does.
    vcov : bool
        Whether `Report.to_dict` has the sampling covariance of the estimates.
    rng : seed or Generator, optional
        The source of randomness. The report records a seed that repeats it.

    Returns
    -------
    Report
        It prints its findings, shows its figures in a notebook, and saves a folder.

    Examples
    --------
    >>> import wasscov as wc
    >>> panel = wc.datasets.simulate(60, 2, 2000, rng=0).panel(groups=["a", "b"] * 30)
    >>> report = wc.analyze(panel, n_resamples=999, rng=0)
    >>> print(report.findings[0][:64])
    There is no clear evidence that the groups' average distribution
    >>> report.to_dict()["test"]["method"]
    'studentized'
    """
    options = dict(locals())
    check_panel(options.pop("panel"))
    options["seed"] = seed_of(options.pop("rng"))
    return make_report(panel, Settings(**options), Origin("python", options), panel._cautions)


def make_report(
    panel: DensityPanel, settings: Settings, origin: Origin, given: Sequence[WasscovWarning]
) -> "Report":
    """Warn of each caution that is not among those ``given`` while the panel was built."""
    if settings.contrasts is not None:
        panel = panel.contrast(settings.contrasts)
    if panel.contrasts is not None and are_differences(panel).any():
        settings = replace(settings, compare_components=True)
    if chose_runs := _needs_runs(panel, settings):
        panel = replace(panel, _axes=panel._axes.in_runs())
    study, issued = Study(panel, settings, origin, chose_runs), list[WasscovWarning]()
    if study.grouped:  # a faulty option is an error, whatever the data
        TestOptions(settings.target, method=settings.method, ridge=settings.ridge)
    for section in SECTIONS:
        if not (section.wanted(settings, study.grouped) and section.suits(panel)):
            continue
        try:
            with recorded(silent=True) as held:
                study.sections[section.name] = section(study)
        except InputError as error:
            if section.required(settings):
                raise InputError(*for_analyze(error.pieces)) from None
            study.absent[section.name] = error
        else:
            issued += [x._reworded(*x.pieces, touches=x.touches or (section.name,)) for x in held]
    comparisons = {section.name: section.comparison for section in SECTIONS if section.comparison}
    absent = cautions.of_absent_comparisons(study, comparisons)
    of_data = [*given, *panel._cautions, *absent, *cautions.of_the_data(study)]
    study.cautions = [
        x._reworded(*for_analyze(x.pieces)) for x in cautions.merged(of_data + issued)
    ]
    said = set(map(str, given))
    warn(*(caution for caution in study.cautions if str(caution) not in said))
    return Report(study)


def _needs_runs(panel: DensityPanel, settings: Settings) -> bool:
    """A difference of two components can drift, though neither of them plainly does."""
    if panel.clusters is not None or checked_timeline(panel) is None:
        return False
    if needs_runs(panel, [settings.adjust, settings.regress or settings.adjust]):
        return True
    with suppress(InputError):  # the section of the test says what is wrong
        return settings.compare_components and needs_runs(differences_of(panel), [None])
    return False


class Report:
    """The result of `analyze`. Print it, show it in a notebook, or `save` it."""

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def findings(self) -> list[str]:
        """A short paragraph for each question that was answered."""
        return list(prose.findings(self._study).values())

    @property
    def cautions(self) -> list[WasscovWarning]:
        """What may make the findings misleading, the gravest first."""
        return list(self._study.cautions)

    @property
    def methods(self) -> str:
        """A paragraph for a paper's methods section, with every choice that was made."""
        return prose.methods(self._study)

    def to_dict(self) -> dict[str, Any]:
        """All results, as ``results.json`` has them.

        Returns
        -------
        dict
            Lists, numbers and text alone. A number that is undefined is None.
        """
        return as_record(self._study)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write ``report.html``, ``results.json`` and a CSV file for each table.

        Parameters
        ----------
        folder : str or path-like
            It is made if need be. An earlier report in it is replaced, but a file that no report
            wrote, or that has been changed since, raises an `InputError` before any is written.
        overwrite : bool
            Whether to replace such files too.
        """
        write_folder(self._study, Path(folder).expanduser(), overwrite)

    def __repr__(self) -> str:
        return as_text(self._study)

    def _repr_html_(self) -> str:
        from wasscov._report.writers.page import html_page  # imports matplotlib

        return html_page(self._study, embedded=True)
