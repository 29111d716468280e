"""The sections' sentences, gathered for every form of the report."""

from wasscov._report.section import Study
from wasscov._utils.errors import WasscovWarning
from wasscov._utils.version import __version__


def findings(study: Study) -> dict[str, str]:
    """By section."""
    sections = sorted(study.sections.values(), key=lambda section: not section.is_test)
    return {section.name: text for section in sections if (text := " ".join(section.finding()))}


def placed_cautions(study: Study) -> dict[str | None, list[WasscovWarning]]:
    """A caution stands beside the first finding that it touches, or else (None) above them all."""
    names, placed = findings(study), dict[str | None, list[WasscovWarning]]()
    for caution in study.cautions:
        placed.setdefault(next((x for x in names if x in caution.touches), None), []).append(
            caution
        )
    return placed


def assumptions(study: Study) -> list[str]:
    return [text for section in study.sections.values() for text in section.assumptions()]


def methods(study: Study) -> str:
    """A paragraph for a paper's methods section, true to what was done."""
    sentences = [text for section in study.sections.values() for text in section.methods()]
    software = f"We used wasscov {__version__}, with the seed {study.settings.seed}."
    return " ".join([*sentences, software])
