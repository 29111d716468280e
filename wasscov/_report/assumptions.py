"""What every result rests on, even when nothing was found to be wrong."""

import re

from wasscov._analyses.covariance import summary as described
from wasscov._noise.wording import dependence_warning
from wasscov._panel.panel import DensityPanel
from wasscov._report.analysis import Analysis
from wasscov._report.wording import for_reader
from wasscov._utils.errors import WasscovWarning

_RATE = re.compile(r"√n·b_N = (\S+) \(n = (\S+), smallest N = (\S+)\):")


def noise_headline(panel: DensityPanel) -> str | None:
    """That noise was removed, if it was; never without what that rests on."""
    if not panel.debiased:
        return None
    if panel._noise.serial_correlation is not None:
        return f"too little sampling noise removed, {panel._noise.assumption}, which they are not"
    return f"sampling noise removed, {panel._noise.assumption}"


def assumptions(analysis: Analysis) -> list[str]:
    """Those of the fit's summary, less any that is already a warning."""
    panel, moments, settings = analysis.panel, analysis.overall.fit._moments, analysis.settings
    units = "subjects" if panel.clusters is None else "clusters"
    found = [f"The {units} are taken to be independent of each other. That was not checked."]
    said = dependence_warning(panel._noise.serial_correlation or 0).pieces
    notes = [own for own in described.assumptions(panel, moments, settings.adjust) if own != said]
    found += [for_reader(WasscovWarning(*pieces)) for pieces in notes]
    # Beside the groups' own matrices, this note must say which it is about.
    return [re.sub("^(?=All groups)", "For the matrices of all subjects: ", x) for x in found]


def plain_theorem_note(analysis: Analysis) -> str:
    """`Analysis.note`, with words for its symbols."""
    words = (
        r"The intervals rest on Theorem 1 of the method's paper, which needs each distribution to "
        r"be estimated closely. With \2 subjects and as few as \3 observations in a cell, its "
        r"index of estimation error is \1:"
    )
    return _RATE.sub(words, analysis.note)


def interval_note(analysis: Analysis, method: str) -> str | None:
    """What intervals by this ``method`` are, and how far they can be trusted."""
    if not analysis.overall.intervals:
        return None
    settings, moments = analysis.settings, analysis.overall.fit._moments
    scope = "all entries of a matrix at once" if settings.simultaneous else "each entry on its own"
    sentences = [f"The {100 * settings.level:g}% intervals are for {scope}."]
    if method == "bootstrap":
        sentences.append("With few subjects, or a few extreme ones, they tend to be too short.")
    elif settings.simultaneous:
        sentences.append("They tend to be too short, unless each entry has many subjects.")
    else:
        notes = described.interval_notes(moments, method)
        sentences += [for_reader(WasscovWarning(*pieces)) for pieces in notes]
    return " ".join(sentences)
