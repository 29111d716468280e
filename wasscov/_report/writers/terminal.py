"""A report as plain text."""

import textwrap
from collections.abc import Iterator

from wasscov._panel.panel import size_range
from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.wording import counted, noise_headline, printable
from wasscov._report.writers.prose import findings, placed_cautions

_WIDTH = 88


def as_text(study: Study) -> str:
    """The findings come last, where a terminal leaves them in sight."""
    panel = study.panel
    facts = [counted(panel.shape[0], "subject"), counted(panel.shape[1], "component")]
    if panel.sizes is not None:
        facts.append(f"{size_range(panel.sizes)} observations a cell")
    if panel.estimator:
        facts.append(f"estimator {panel.estimator}")
    blocks = [", ".join(filter(None, [*facts, noise_headline(panel)]))]
    for section in SECTIONS:
        if section.name in study.sections:
            blocks += study.sections[section.name].terminal()
        elif section.name in study.absent and not section.comparison:
            blocks.append(f"No {section.name}: {study.say(*study.absent[section.name].pieces)}")
    blocks.append("\n".join(["Findings", *_findings(study)]))
    return printable("\n\n".join(blocks))


def _findings(study: Study) -> Iterator[str]:
    """The command has just printed its cautions as warnings; Python may print a report later."""
    cautions = placed_cautions(study) if study.origin.dialect == "python" else {}
    for name, finding in [(None, ""), *findings(study).items()]:
        yield from [_item(finding)] if finding else []
        for caution in cautions.get(name, ()):
            yield _item(f"Caution: {caution}", "  ! " if name else "! ")


def _item(text: str, mark: str = "- ") -> str:
    """A line never ends within a p-value, a flag or a label with a hyphen."""
    text = text.replace("p = ", "p\0=\0").replace("p < ", "p\0<\0")
    lines = textwrap.wrap(text, _WIDTH, break_on_hyphens=False)
    return mark + f"\n{' ' * len(mark)}".join(lines).replace("\0", " ")
