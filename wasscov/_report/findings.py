"""The results in plain sentences, which claim no more than was tested."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wasscov._moments.targets import get_target
from wasscov._report.analysis import Analysis
from wasscov._report.group_tests import GroupTests
from wasscov._report.parts import Part
from wasscov._report.settings import ALPHA
from wasscov._report.wording import correlation, counted, number, p_is, percent, series
from wasscov._utils.errors import InferenceWarning, NoiseWarning
from wasscov._utils.messages import spelled

_COMPARED = {
    "covariance": "in how much their subjects vary, or in how the components vary together",
    "correlation": "in how strongly the components are linked",
    "partial_correlation": "in how strongly the components are linked once the others are fixed",
}
_MOST_EXPLAINED = 1.05
_UNPROVEN = "That does not show that they are the same."


def findings(analysis: Analysis) -> list[str]:
    makers = (_means, _test, _regression, _links, _parts, _modes, _noise)
    return [text for make in makers if (text := " ".join(make(analysis)))]


def _means(analysis: Analysis) -> Iterator[str]:
    if analysis.means is None:
        return
    test, after = analysis.means.result, _allowing_for(analysis)
    if test.pvalue <= ALPHA:
        yield f"The groups' average distributions differ{after} ({p_is(test.pvalue)})."
    else:
        yield (
            f"There is no clear evidence that the groups' average distributions differ{after} "
            f"({p_is(test.pvalue)}). {_UNPROVEN}"
        )
    table = test.components.sort_values("statistic", ascending=False)
    clear = table.index[table["pvalue_adjusted"] <= ALPHA]
    if len(table) > 1 and len(clear):
        where = "every component" if len(clear) == len(table) else series(clear)
        yield f"Taken one at a time, they differ clearly in {where}."
    elif len(table) > 1 and test.pvalue <= ALPHA:
        yield "No single component shows it clearly."
    if test.pvalue <= ALPHA:
        yield from _direction(analysis.means, clear[:1])
    yield from _limits(test, any(isinstance(x, InferenceWarning) for x in test.cautions))


def _direction(means: Part[Any], clearest: pd.Index) -> Iterator[str]:
    """Which groups differ; and for the clearest pair and component, which lies higher."""
    if "pairwise" not in means.tables:
        return
    pairs, labels = means.tables["pairwise"], means.result.components.index
    clear = pairs[pairs["pvalue_adjusted"] <= ALPHA].sort_values("statistic", ascending=False)
    if len(pairs) > 1:
        groups = clear[["group_a", "group_b"]].to_numpy()
        named = series(f"{spelled(a)} against {spelled(b)}" for a, b in groups)
        yield (
            f"Pair by pair, it is clear for {named}." if named else "No one pair shows it clearly."
        )
    if clear.empty or clearest.empty:
        return
    row = means.tables["differences"].iloc[
        clear.index[0] * len(labels) + labels.get_loc(clearest[0])
    ]
    where = f"In {spelled(clearest[0])}, where it is clearest, the" if len(labels) > 1 else "The"
    first, second, shift = spelled(row["group_a"]), spelled(row["group_b"]), row["shift"]
    yield (
        f"{where} values of {first} are on average {number(abs(shift))} "
        f"{'higher' if shift > 0 else 'lower'} than those of {second} (standard error "
        f"{number(row['std_error'])})."
    )
    if shift**2 < row["distance"] ** 2 / 2:
        yield "Most of that difference is not in the average, but in spread or shape."


def _test(analysis: Analysis) -> Iterator[str]:
    tests = analysis.test
    if tests is None:
        return
    test = tests.first
    how = _COMPARED[test.target] + _allowing_for(analysis)
    if tests.disagree:
        yield f"Two tests disagree on whether the groups differ {how}."
        yield both_tests(tests)
        yield "Report both, and take the question as open."
    elif test.pvalue <= ALPHA:
        yield f"The groups differ {how} ({p_is(test.pvalue)})."
    else:
        yield f"There is no clear evidence that the groups differ {how} ({p_is(test.pvalue)})."
        yield _UNPROVEN
    yield from _limits(test, tests.doubted)


def both_tests(tests: GroupTests) -> str:
    def named(test: Any, asked: str) -> str:
        kinds = {"auto": "the test chosen to suit this design", "pooled": "the paper's test"}
        method = asked if asked == test.method else f"{asked}: {test.method}"
        return f"{kinds.get(asked, 'the test asked for')} ({method}) gives {p_is(test.pvalue)}"

    words = f"{named(tests.first, tests.asked)}, and {named(tests.second, tests.second_asked)}."
    return words[0].upper() + words[1:]


def _regression(analysis: Analysis) -> Iterator[str]:
    if analysis.regression is None:
        return
    pvalues = analysis.regression.result.tests["pvalue"]
    others = ", with the other terms held fixed" if len(pvalues) > 1 else ""
    named = np.array([f"{term} ({p_is(p)})" for term, p in pvalues.items()])
    if len(clear := named[pvalues <= ALPHA]):
        yield f"The distributions are associated with {series(clear, 12)}{others}."
    if len(unclear := named[pvalues > ALPHA]):
        yield f"There is no clear evidence of an association with {' or with '.join(unclear)}."
    if pvalues.isna().any():
        yield f"The data allow no test of {series(pvalues.index[pvalues.isna()])}."
    if any(len(term.factors) > 1 for term in analysis.regression.result._model.spec.terms):
        yield (
            "A term that is also in an interaction (written with a colon) is tested only where "
            "the interaction's other covariates are zero, or have their first label."
        )
    if len(clear):
        yield "An association need not be a cause."
    if analysis.regression.result.cautions:
        yield "These tests may mislead here: see the cautions."


def _links(analysis: Analysis) -> Iterator[str]:
    for target in analysis.settings.targets[1:]:
        table = analysis.overall.entries(target).dropna(subset="estimate")
        if table.empty:
            continue
        title, values = get_target(target).title, table["estimate"]
        scope = " among all subjects" * (analysis.panel.groups is not None)
        scope += _allowing_for(analysis)
        if len(table) == 1:
            yield f"The {title} between {_pair(table)}{scope} is {correlation(values.iloc[0])}."
        else:
            low, high = correlation(values.min()), correlation(values.max())
            yield f"The {title}s between components{scope} run from {low} to {high}."
        tests = analysis.zero_tests.get(target)
        if tests is not None and len(adjusted := tests["pvalue_adjusted"].dropna()):
            clear = int((adjusted <= ALPHA).sum())
            if len(adjusted) == len(table) == 1:
                yield "It clearly differs from zero." if clear else "It cannot be told from zero."
            elif clear == len(table):
                yield f"All {clear:,} clearly differ from zero."
            else:
                verb = "differs" if clear < 2 else "differ"
                pairs = counted(len(adjusted), "pair")
                yield f"Of {pairs}, {f'{clear:,}' if clear else 'none'} clearly {verb} from zero."
            if clear and len(table) > 1:
                # The largest of all may rest on a handful of subjects.
                sure = tests[tests["pvalue_adjusted"] <= ALPHA]
                which = "The strongest of those" if clear > 1 else "That one"
                yield f"{which} is between {_pair(sure)}."


def _pair(entries: pd.DataFrame) -> str:
    """The components of the entry that is furthest from zero."""
    entry = entries.iloc[int(entries["estimate"].abs().argmax())]
    return f"{spelled(entry['row'])} and {spelled(entry['column'])}"


def _parts(analysis: Analysis) -> Iterator[str]:
    if analysis.decomposition is None:
        return
    shares = analysis.decomposition.result.shares.dropna()
    if shares.empty:
        return
    mean = shares.mean()
    if not mean.between(0, 1).all():
        lost = series(mean.index[mean < 0])
        yield f"The subjects' differences in {lost} cannot be told from sampling noise."
        yield f"They differ most in {mean.idxmax()}."
        return
    where = "In the average component," if len(shares) > 1 else "Here"
    yield (
        f"{where} {percent(mean['location'])} of the variation between subjects"
        f"{_allowing_for(analysis)} is in location (values that lie higher or lower), "
        f"{percent(mean['spread'])} in spread and {percent(mean['shape'])} in shape."
    )
    if analysis.panel.sizes is not None and not analysis.panel.debiased:
        yield "These figures include sampling noise."


def _modes(analysis: Analysis) -> Iterator[str]:
    if analysis.modes is None:
        return
    # After noise correction or with gaps, the shares can add up to more than the whole.
    shares = analysis.modes.result.explained
    if (share := shares.iloc[0]) <= 1 and shares.sum() <= _MOST_EXPLAINED:
        yield (
            f"The main pattern in which subjects differ holds {percent(share)} of the variation"
            f"{_allowing_for(analysis)}."
        )
        if ruling := analysis.modes.result._ruling_component:
            yield (
                f"It says little about the other components, as {spelled(ruling[0])} alone has "
                f"{percent(ruling[1])} of all the variance."
            )


def _noise(analysis: Analysis) -> Iterator[str]:
    """Only for noise that was measured, as a rough figure could reassure without cause."""
    panel, noise = analysis.panel, 1 - analysis.overall.fit.reliability.dropna()
    warned = not panel.debiased and any(isinstance(x, NoiseWarning) for x in analysis.cautions)
    if panel._noise.correction is None or noise.empty or warned:
        return
    ends = " to ".join(dict.fromkeys([percent(noise.min()), percent(noise.max())]))
    yield f"Sampling noise is put at {ends} of a component's variance, {panel._noise.assumption}."
    yield f"The variances and correlations are {'' if panel.debiased else 'not '}corrected for it."


def _allowing_for(analysis: Analysis) -> str:
    formula = analysis.settings.adjust
    return "" if formula is None else f" after allowing for {formula}"


def _limits(test: Any, doubted: bool) -> Iterator[str]:
    if doubted:
        yield "This test may mislead here: see the cautions."
    count = len(test.null_distribution)
    if 1 / (count + 1) > ALPHA:
        yield f"With only {counted(count, 'resample')}, the test could not have found a difference."
    elif abs(test.pvalue - ALPHA) < 2 * test.mc_error:
        yield "The p-value is so near 0.05 that another seed could put it on the other side."
