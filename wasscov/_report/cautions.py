"""The cautions of a whole report, each once.

Every result holds all that touches it. Run together, on all subjects and on each group, the
analyses would say most things several times.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from wasscov._analyses.checks.data import data_cautions
from wasscov._analyses.checks.ruling import rulers, ruling_warning
from wasscov._moments.covariance import Moments
from wasscov._noise.wording import dependence_warning
from wasscov._panel.panel import DensityPanel
from wasscov._report.section import Study
from wasscov._utils.errors import InferenceWarning, WasscovWarning
from wasscov._utils.messages import listed, quoted

_MOST_RULED_GROUPS = 3
_OF_THE_CORRECTION = ("carry_over", "large_correction")


def merged(cautions: Iterable[WasscovWarning]) -> list[WasscovWarning]:
    """The gravest of each kind and subject, which touches all that they did; the gravest first."""
    clusters: list[list[WasscovWarning]] = []
    for caution in cautions:
        if cluster := next((alike for alike in clusters if _repeats(alike[0], caution)), None):
            cluster.append(caution)
        else:
            clusters.append([caution])
    return sorted(_joined([*map(_as_one, clusters)]), key=lambda caution: -caution.gravity)


def _joined(cautions: list[WasscovWarning]) -> list[WasscovWarning]:
    """What the noise correction gets wrong is one subject, however many ways there are."""
    faults = [caution for caution in cautions if caution.kind in _OF_THE_CORRECTION]
    if len(faults) < 2:
        return cautions
    first, *others = sorted(faults, key=lambda caution: -caution.gravity)
    pieces = [piece for caution in others for piece in (" ", *caution.pieces)]
    touches = tuple(dict.fromkeys(name for caution in faults for name in caution.touches))
    joined = first._reworded(*first.pieces, *pieces, touches=touches)
    return [joined if x is first else x for x in cautions if x not in others]


def _repeats(first: WasscovWarning, second: WasscovWarning) -> bool:
    if first.kind == type(first).__name__:  # no kind of its own
        return first.pieces == second.pieces
    same_subject = first.about == second.about or set(first.about) & set(second.about)
    return first.kind == second.kind and bool(same_subject)


def _as_one(alike: list[WasscovWarning]) -> WasscovWarning:
    # Of those about no component in particular, the longest says all that the others do.
    gravest = max(alike, key=lambda x: (x.gravity, x.group is None and not x.about and len(str(x))))
    if not all(caution.touches for caution in alike):
        return gravest._reworded(*gravest.pieces, touches=())
    touches = tuple(dict.fromkeys(name for caution in alike for name in caution.touches))
    groups = dict.fromkeys(x.group for x in alike if x.group not in (None, gravest.group))
    also = [f" A like caution holds within the group(s) {listed(groups)}."] if groups else []
    return gravest._reworded(*gravest.pieces, *also, touches=touches)


def of_the_data(study: Study) -> Iterator[WasscovWarning]:
    """Dependence, outliers and noise, among all subjects and then within the groups."""
    panel, overall = study.panel, {None: study.fit._moments}
    groups = {label: fit._moments for label, fit in study.group_fits.items()}
    if panel.groups is not None and not study.grouped:
        only = quoted(panel.groups[0])
        yield InferenceWarning(f"All subjects are in the group {only}, so there is no test.")
    if panel._noise.serial_correlation is not None:  # a saved panel has not said so
        yield dependence_warning(panel._noise.serial_correlation)
    yield from _ruling(panel, overall | groups)
    yield from data_cautions(panel, overall)
    for caution in data_cautions(panel, groups) if groups else ():
        lead = ["Within the groups: "] * (caution.kind == "noise")
        yield caution._reworded(*lead, *caution.pieces)


def of_absent_comparisons(study: Study, names: Mapping[str, str]) -> Iterator[WasscovWarning]:
    """One for each reason. ``names`` says what each section's comparison is called."""
    lost: dict[str, list[str]] = {}
    for name in filter(study.absent.__contains__, names):
        lost.setdefault(str(study.absent[name]), []).append(name)
    for alike in lost.values():
        words = ", and no ".join(names[name] for name in alike)
        reason = study.absent[alike[0]].pieces
        yield InferenceWarning(f"There is no {words}. ", *reason, kind="absent", about=alike)


def _ruling(panel: DensityPanel, groups: Mapping[Any, Moments]) -> Iterator[WasscovWarning]:
    """One caution for all groups, which names each subject and gives its advice once."""
    named: set[tuple[int, int]] = set()
    cautions: list[WasscovWarning] = []
    for label, moments in groups.items():
        unnamed = {}
        for j, places in rulers(panel, moments).items():
            cells = {(j, int(row)) for row in moments.residuals.rows[places]}
            if not cells <= named:
                unnamed[j], named = places, named | cells
        cautions += ruling_warning(panel, moments, unnamed, label)
    if cautions:
        shown, rest = cautions[:_MOST_RULED_GROUPS], cautions[_MOST_RULED_GROUPS:]
        sentences = [str(caution.pieces[0]) for caution in shown]
        if rest:
            labels = listed(caution.group for caution in rest)
            sentences.append(f"A few subjects rule a variance in the group(s) {labels} too.")
        about = tuple(dict.fromkeys(label for caution in cautions for label in caution.about))
        yield shown[0]._reworded(" ".join(sentences), *shown[-1].pieces[1:], about=about)
