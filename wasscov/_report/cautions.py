"""The cautions of a whole analysis, each once.

Every function of the library warns of all that touches its own result. Run together, on all
subjects and on each group, they would say most things several times.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from wasscov._analyses.checks.data import data_cautions
from wasscov._analyses.checks.ruling import rulers, ruling_warning, tiny_cell_warning
from wasscov._moments.covariance import Moments
from wasscov._noise.wording import dependence_warning
from wasscov._panel.panel import DensityPanel
from wasscov._utils.errors import DependenceWarning, InfluenceWarning, NoiseWarning, WasscovWarning
from wasscov._utils.messages import Piece, listed, quoted

_MOST_RULED_GROUPS = 3
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'|and \d+ more|in one group|\d[\d.e+-]*|\W")


@contextmanager
def collected() -> Iterator[list[WasscovWarning]]:
    """Hold back wasscov's warnings, and let any others through."""
    found: list[WasscovWarning] = []
    show = warnings.showwarning

    def keep(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, WasscovWarning):
            found.append(message)
        else:
            show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", WasscovWarning)
        warnings.showwarning = keep
        yield found


class Cautions:
    """Those ``given`` while the panel was built, and those that the analyses add."""

    def __init__(self, given: Iterable[Warning]) -> None:
        self._given = list(given)
        self._first: dict[str, tuple[Any, WasscovWarning]] = {}
        self._other_groups: dict[str, list[Any]] = {}
        self._settled: tuple[type[WasscovWarning], ...] = ()

    def add(self, cautions: Iterable[WasscovWarning], group: Any = None) -> None:
        """Keep the first on each subject, and only the name of a ``group`` that repeats it."""
        for caution in cautions:
            if isinstance(caution, self._settled):
                continue
            topic = _topic(caution)
            first, kept = self._first.setdefault(topic, (group, caution))
            further = _sentences(caution)[len(_sentences(kept)) :]
            if further and group == first and not caution.options:
                self._first[topic] = first, type(kept)(*kept.pieces, " ", " ".join(further))
            others = self._other_groups.setdefault(topic, [])
            if group is not None and group != first and group not in others:
                others.append(group)

    def add_for_data(
        self, panel: DensityPanel, overall: Moments, groups: Mapping[Any, Moments]
    ) -> None:
        """Dependence, outliers and noise, of which no later analysis can say anything new."""
        correlation = panel._noise.serial_correlation
        said = any(isinstance(caution, DependenceWarning) for caution in self._given)
        if correlation is not None and not said:  # as for a saved panel
            self.add([dependence_warning(correlation)])
        ruled = list(_ruling_warning(panel, {None: overall, **groups}))
        self.add([*ruled, *tiny_cell_warning(panel)])
        found = [c for c in data_cautions(panel, {None: overall}) if isinstance(c, NoiseWarning)]
        for caution in data_cautions(panel, groups or {None: overall}):
            if isinstance(caution, NoiseWarning):
                found = found or [NoiseWarning("Within the groups: ", *caution.pieces)]
            elif not isinstance(caution, InfluenceWarning):
                self.add([caution])
        self.add(found)
        self._settled = (NoiseWarning, InfluenceWarning) if ruled else (NoiseWarning,)

    def added(self) -> list[WasscovWarning]:
        found = []
        for topic, (group, caution) in self._first.items():
            pieces: list[Piece] = [] if group is None else [f"In group {quoted(group)}: "]
            pieces += caution.pieces
            if others := self._other_groups[topic]:
                pieces.append(f" A like caution holds within the group(s) {listed(others)}.")
            found.append(type(caution)(*pieces))
        return found


def ruling_subjects(
    panel: DensityPanel, moments: Mapping[Any, Moments]
) -> Iterator[tuple[Any, dict[int, Any]]]:
    """Each group's `rulers`, less those who were found before, as among all subjects."""
    named: set[tuple[int, int]] = set()
    for label, own in moments.items():
        new = {}
        for j, places in rulers(panel, own).items():
            cells = {(j, int(row)) for row in own.residuals.rows[places]}
            if not cells <= named:
                new[j], named = places, named | cells
        if new:
            yield label, new


def _ruling_warning(
    panel: DensityPanel, moments: Mapping[Any, Moments]
) -> Iterator[InfluenceWarning]:
    """One warning for all groups, with its advice once."""
    found = dict(ruling_subjects(panel, moments))
    labels, sentences, advice = list(found), [], []
    for label in labels[:_MOST_RULED_GROUPS]:
        for caution in ruling_warning(panel, moments[label], found[label], label):
            sentence, *advice = caution.pieces
            sentences.append(str(sentence))
    if rest := labels[_MOST_RULED_GROUPS:]:
        sentences.append(f"A few subjects rule a variance in the group(s) {listed(rest)} too.")
    if sentences:
        yield InfluenceWarning(" ".join(sentences), *advice)


def _topic(caution: WasscovWarning) -> str:
    """The first sentence, without its labels and numbers."""
    return _PARTICULARS.sub("", _sentences(caution)[0])


def _sentences(caution: WasscovWarning) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", str(caution))
