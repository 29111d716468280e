"""Running every section."""

from collections.abc import Sequence

from wasscov._analyses.groups.comparison import TestOptions
from wasscov._panel.panel import DensityPanel
from wasscov._report import cautions
from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.settings import Origin, Settings
from wasscov._utils.errors import InputError, WasscovWarning, recorded, warn


def run_sections(
    panel: DensityPanel, settings: Settings, origin: Origin, given: Sequence[WasscovWarning]
) -> Study:
    """Warn of each caution that is not among those ``given`` while the panel was built."""
    study, issued = Study(panel, settings, origin), list[WasscovWarning]()
    if study.grouped:  # a faulty option is an error, whatever the data
        TestOptions(settings.target, method=settings.method, ridge=settings.ridge)
    for section in SECTIONS:
        if not section.wanted(settings, study.grouped):
            continue
        try:
            with recorded(silent=True) as held:
                study.sections[section.name] = section(study)
        except InputError as error:
            if section.required(settings):
                raise
            study.absent[section.name] = error
        else:
            issued += [x._reworded(*x.pieces, touches=x.touches or (section.name,)) for x in held]
    comparisons = {section.name: section.comparison for section in SECTIONS if section.comparison}
    absent = cautions.of_absent_comparisons(study, comparisons)
    study.cautions = cautions.merged([*given, *absent, *cautions.of_the_data(study), *issued])
    said = set(map(str, given))
    warn(*(caution for caution in study.cautions if str(caution) not in said))
    return study
