"""An analysis as one HTML page that needs no other file."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from wasscov._analyses.effects.model import effect_notes
from wasscov._report import wording
from wasscov._report.analysis import Analysis
from wasscov._report.assumptions import assumptions, interval_note, plain_theorem_note
from wasscov._report.figures import figures
from wasscov._report.findings import findings
from wasscov._report.methods import methods
from wasscov._report.page_tables import page_tables
from wasscov._report.record import versions
from wasscov._utils import errors
from wasscov._utils.messages import spelled

#: What each kind of warning means for a reader, the gravest first.
_MEANINGS: dict[type[Warning], str] = {
    errors.InfluenceWarning: "A few subjects or values may decide the results.",
    errors.DependenceWarning: "Observations that were taken as independent are not.",
    errors.NoiseWarning: "Chance in sampling may distort the results.",
    errors.EstimationWarning: "The estimated distributions may be distorted.",
    errors.DataWarning: "Check how the data were read, and what was left out.",
    errors.MatrixWarning: "Some estimates are missing, or do not quite fit together.",
    errors.InferenceWarning: "Some tests or intervals need care.",
    Warning: "A library that wasscov uses gave a warning.",
}


def html_page(analysis: Analysis) -> str:
    panel, fitted = analysis.panel, analysis.means or analysis.regression
    return (
        _environment()
        .get_template("report.html")
        .render(
            analysis=analysis,
            panel=panel,
            noise=panel._noise,
            settings=analysis.settings,
            value_name=panel._axes.value_name,
            files=[path.name or str(path) for path in analysis.invocation.options["files"]],
            group_sizes=_group_sizes(analysis),
            findings=findings(analysis),
            cautions=_by_meaning(analysis.cautions),
            ruled=any(isinstance(x, errors.InfluenceWarning) for x in analysis.cautions),
            assumptions=assumptions(analysis),
            interval_note=interval_note(analysis, analysis.settings.report_intervals),
            theorem_note=plain_theorem_note(analysis),
            effect_notes=list(effect_notes(fitted.result._effects)) if fitted else [],
            figures=figures(analysis),
            tables=page_tables(analysis),
            methods=methods(analysis),
            from_r=wording.from_r(),
            versions=versions(),
        )
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("wasscov._report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda x: x if hasattr(x, "__html__") else wording.printable(spelled(x)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for show in (wording.counted, wording.for_reader, wording.p_is, wording.series):
        environment.filters[show.__name__] = show
    return environment


def _by_meaning(cautions: list[Warning]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {meaning: [] for meaning in _MEANINGS.values()}
    for caution in cautions:
        kind = next(kind for kind in _MEANINGS if isinstance(caution, kind))
        found[_MEANINGS[kind]].append(wording.for_reader(caution))
    return {meaning: texts for meaning, texts in found.items() if texts}


def _group_sizes(analysis: Analysis) -> list[str]:
    groups = analysis.panel.groups
    if groups is None:
        return []
    counts = groups.value_counts(sort=False)
    return [f"{spelled(label)} ({count:,})" for label, count in counts.items()]
