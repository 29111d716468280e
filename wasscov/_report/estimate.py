"""The matrices of all subjects, or of one group, with their errors and intervals."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wasscov._analyses.checks.data import matrix_cautions
from wasscov._analyses.covariance.fit import CovarianceFit
from wasscov._moments.targets import get_target
from wasscov._report.blocks import ADJUSTED, MOST_ROWS, Table, column, entry_name
from wasscov._report.settings import ALPHA, Settings
from wasscov._report.wording import correlation, counted, entry_form, p_is
from wasscov._resampling.loop import adjusted
from wasscov._utils.errors import InferenceWarning, warn
from wasscov._utils.messages import spelled
from wasscov._utils.types import Array

_LARGEST_FACTOR = 2_000_000
#: The coverage of intervals was not measured with fewer subjects; see docs/evidence.md.
_FEWEST_MEASURED = 15
INDEFINITE = (
    "{} is indefinite, as can happen once noise is removed or cells are missing. Its entries are "
    "still valid estimates, but correlations beyond ±1 are cut back."
)


class Estimate:
    """A fit's results by target. With two subjects there are no errors or intervals."""

    def __init__(self, fit: CovarianceFit, settings: Settings) -> None:
        self.fit, self.settings, targets = fit, settings, settings.targets
        cautions = list(matrix_cautions(fit.panel, fit._moments))
        #: That is no fault of the entries, so a report notes it and does not warn.
        self.indefinite = any(caution.kind == "indefinite" for caution in cautions)
        warn(*(caution for caution in cautions if caution.kind != "indefinite"))
        self.matrices: dict[str, pd.DataFrame] = {name: getattr(fit, name) for name in targets}
        if fit._moments.n_units < 3:
            units = "Two subjects" if fit.panel.clusters is None else "Fewer than three clusters"
            warn(
                InferenceWarning(f"{units} give no standard errors or intervals.", kind="no_errors")
            )
            targets = ()
        level, how = settings.level, {"simultaneous": settings.simultaneous, **settings.resampling}
        self.errors = {name: fit.standard_error(name) for name in targets}
        self.intervals = {
            name: fit.confidence_interval(level, name, method=settings.interval_method, **how)
            for name in targets
        }
        #: The report's intervals, where they are not the ``intervals``.
        self.widened = {
            name: fit.confidence_interval(level, name, method="widened")
            for name in targets
            if settings.report_intervals != settings.intervals
        }

    @cached_property
    def zero_tests(self) -> dict[str, pd.DataFrame]:
        """By target, with Holm's adjustment over the pairs."""
        tests = {}
        for target in self.intervals:
            table, method = self.fit.test_zero(target=target), "student"
            if not get_target(target).unitless:
                method = (
                    "asymptotic" if self.settings.report_intervals == "asymptotic" else "widened"
                )
                table = self.fit._table(target, 0.95, method, diagonal=False)
                table = table.drop(columns=["low", "high"])
                table["pvalue_adjusted"] = adjusted(table["pvalue"].to_numpy(), "holm")
            tests[target] = table.reset_index().assign(method=method)
            tests[target].insert(0, "target", target)
        return tests

    def entries(self, target: str) -> pd.DataFrame:
        """One row for each distinct entry that is estimated."""
        labels, ends = self.fit.panel.components, self.intervals.get(target)
        j, k = np.triu_indices(len(labels), int(get_target(target).unitless))
        matrices = {
            "estimate": self.matrices[target],
            "std_error": self.errors.get(target),
            "low": None if ends is None else ends.low,
            "high": None if ends is None else ends.high,
        }
        if better := self.widened.get(target):
            matrices |= {"widened_low": better.low, "widened_high": better.high}
        numbers = {n: np.nan if x is None else x.to_numpy()[j, k] for n, x in matrices.items()}
        table = pd.DataFrame({"target": target, "row": labels[j], "column": labels[k], **numbers})
        return table.assign(n_pairs=self.fit.n_pairs.to_numpy()[j, k])

    def all_entries(self) -> pd.DataFrame:
        return pd.concat(map(self.entries, self.matrices), ignore_index=True)

    def files(self) -> dict[str, pd.DataFrame]:
        tests = list(self.zero_tests.values())
        files = {"intervals": self.all_entries()}
        return files | ({"zero_tests": pd.concat(tests, ignore_index=True)} if tests else {})

    def record(self, with_tests: bool = False) -> dict[str, Any]:
        fit = self.fit
        record = {
            "n_subjects": fit._moments.n,
            "subjects": fit.panel.subjects[fit._moments.residuals.rows],
            **self.matrices,
            "standard_errors": self.errors,
            "n_pairs": fit.n_pairs,
            "reliability": fit.reliability,
        }
        for key, intervals in (("intervals", self.intervals), ("widened_intervals", self.widened)):
            record[key] = {name: {"low": x.low, "high": x.high} for name, x in intervals.items()}
        if self.settings.vcov:
            record["vcov_factors"] = {name: self._vcov_factor(name) for name in self.errors}
        if with_tests:
            record["zero_tests"] = {t: x.to_dict("records") for t, x in self.zero_tests.items()}
        return record

    def links(self, target: str, lead: str) -> Iterator[str]:
        """Sentences on the correlations, and on which of them differ from zero."""
        table, title = self.entries(target).dropna(subset="estimate"), get_target(target).title
        if table.empty:
            return
        values, start = table["estimate"], f"{lead}, the" if lead else "The"
        if len(table) == 1:
            entry = table.iloc[0]
            yield f"{start} {title} between {pair_of(entry)} is {self._sized(entry)}."
        else:
            low, high = correlation(values.min()), correlation(values.max())
            span = f"are all about {low}" if low == high else f"run from {low} to {high}"
            yield f"{start} {title}s between components {span}."
        if self.indefinite and (values.abs() == 1).any():
            yield "An estimate beyond ±1 was cut back to it, and is very uncertain."
        if target not in self.zero_tests:
            return
        pvalues = self.zero_tests[target]["pvalue_adjusted"].iloc[table.index]
        clear, tested = table[pvalues <= ALPHA], int(pvalues.count())
        if tested and len(table) == 1:
            outcome = "clearly differs" if len(clear) else "cannot be told"
            yield f"It {outcome} from zero ({p_is(pvalues.iloc[0])})."
        elif tested:
            count, verb = f"{len(clear):,}", "differs" if len(clear) < 2 else "differ"
            share = f"Of {counted(tested, 'pair')}, {count if len(clear) else 'none'}"
            share = f"All {count}" if len(clear) == len(table) else share
            yield f"{share} clearly {verb} from zero, allowing for the number of tests."
            if len(clear):  # the largest of all may rest on a handful of subjects
                which = "The strongest of those" if len(clear) > 1 else "That one"
                entry = clear.iloc[int(clear["estimate"].abs().argmax())]
                yield f"{which} is between {pair_of(entry)}: {self._sized(entry)}."
        quoted, n = len(table) == 1 or len(clear), self.fit._moments.n
        if tested and quoted and n < _FEWEST_MEASURED:
            yield f"With only {n} subjects, that interval may be much too short."

    def _sized(self, entry: Any) -> str:
        ends, level = _interval(entry, correlation), 100 * self.settings.level
        return correlation(entry["estimate"]) + f" ({level:g}% interval {ends})" * (ends != "–")

    def table(self, target: str, title: str, file: str) -> Table:
        table, form, selection = self.entries(target), entry_form(target), "the first"
        if tested := get_target(target).unitless and target in self.zero_tests:
            table = table.join(self.zero_tests[target]["pvalue_adjusted"])
        if len(table) > MOST_ROWS and target == "covariance":
            table = table.iloc[np.argsort(table["row"] != table["column"], kind="stable")]
        elif len(table) > MOST_ROWS:
            table = table.sort_values("estimate", key=np.abs, ascending=False)
            selection = "the strongest"
        columns = {"Entry": entry_name, "Estimate": column("estimate", form)}
        columns[f"{100 * self.settings.level:g}% interval"] = lambda row: _interval(row, form)
        if not self.fit._moments.complete:
            columns["Subjects"] = column("n_pairs", "{:,}".format)
        elif tested and len(table) > 1:
            caption = (
                "The p-value tests the entry against zero. It allows for the number of entries, "
                "and the interval may not, so the two can disagree."
            )
            return Table(title, table, file, columns | ADJUSTED, caption, selection)
        return Table(title, table, file, columns, selection=selection)

    def text(self, scope: str) -> Iterator[str]:
        labels = [spelled(label) for label in self.fit.panel.components]
        for name, matrix in self.matrices.items():
            target = get_target(name)
            form = "{:.3f}".format if target.unitless else _five_digits
            frame = pd.DataFrame(matrix.to_numpy(), labels, labels)
            table = frame.to_string(float_format=form, max_rows=12, max_cols=10)
            yield f"Wasserstein {target.title}{scope}\n{table}"

    def _vcov_factor(self, target: str) -> Array | None:
        """F such that FᵀF is the sampling covariance of the `entries`; None if it is too large."""
        entries, errors = self.fit._entries(target), self.errors[target].to_numpy()
        kept = (entries.rows != entries.columns) | (not entries.target.unitless)
        count = int(kept.sum())
        if count * min(count, entries.moments.n_units) > _LARGEST_FACTOR:
            return None
        factor = np.nan_to_num(entries.influence()[:, kept])
        if len(factor) > count:
            factor = np.asarray(np.linalg.qr(factor, mode="r"))
        norms = np.linalg.norm(factor, axis=0)
        scales = errors[entries.rows, entries.columns][kept]
        return np.asarray(factor / np.where(norms, norms, 1) * scales)


def _five_digits(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.5g}"


def _interval(row: Any, form: Any) -> str:
    low, high = (row.get(f"widened_{end}", row[end]) for end in ("low", "high"))
    return "–" if np.isnan(low) else f"{form(low)} to {form(high)}"


def pair_of(entry: Any) -> str:
    return f"{spelled(entry['row'])} and {spelled(entry['column'])}"
