"""How do the distributions depend on covariates?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from wasscov._analyses.effects.model import effect_notes
from wasscov._analyses.effects.regression import regress
from wasscov._report import blocks
from wasscov._report.blocks import Block, Figure, Heading, Table, column, paragraph
from wasscov._report.section import Section, by_component
from wasscov._report.settings import ALPHA, Settings
from wasscov._report.wording import p_is, percent, pvalue, series


class Regression(Section):
    name, heading = "regression", Heading("How do the distributions depend on the covariates?")
    table_names = ("tests", "components", "r_squared", "effects", "bands")
    is_test = True
    references = (
        Markup(
            "Petersen, A. and Müller, H.-G. (2019b). Fréchet regression for random objects with "
            "Euclidean predictors. <em>Annals of Statistics</em> 47."
        ),
    )

    @classmethod
    def wanted(cls, settings: Settings, grouped: bool) -> bool:
        return settings.regress is not None

    @classmethod
    def required(cls, settings: Settings) -> bool:
        return True

    def compute(self) -> None:
        assert self.settings.regress is not None
        self.model = model = regress(self.panel, self.settings.regress, **self.settings.resampling)
        self.tabulate(
            tests=model.to_frame,
            components=model.components.reset_index,
            r_squared=lambda: by_component(model.r_squared.to_frame()),
            effects=lambda: model.effects,
            bands=lambda: model.bands(self.settings.level),
        )

    def finding(self) -> Iterator[str]:
        pvalues = self.model.tests["pvalue"]
        others = ", with the other terms held fixed" if len(pvalues) > 1 else ""
        named = np.array([f"{term} ({p_is(p)})" for term, p in pvalues.items()])
        if len(clear := named[pvalues <= ALPHA]):
            yield f"The distributions are associated with {series(clear, 12)}{others}."
        if len(unclear := named[pvalues > ALPHA]):
            yield f"There is no clear evidence of an association with {' or with '.join(unclear)}."
        if pvalues.isna().any():
            yield f"The data allow no test of {series(pvalues.index[pvalues.isna()])}."
        if any(len(term.factors) > 1 for term in self.model._model.spec.terms):
            yield (
                "A term that is also in an interaction (written with a colon) is tested only where "
                "the interaction's other covariates are zero, or have their first label."
            )
        if len(clear):
            yield "An association need not be a cause."
        if self.model.cautions:
            yield "These tests may mislead here: see the cautions."

    def methods(self) -> Iterator[str]:
        yield (
            f"The distributions were regressed on {self.model.formula} by global Fréchet "
            "regression (Petersen and Müller, 2019b), and each term was tested by a studentised "
            f"wild bootstrap ({self.model._effects.n_resamples:,} resamples)."
        )

    def values(self) -> dict[str, Any]:
        return {"formula": self.model.formula}

    def terminal(self) -> Iterator[str]:
        yield f"{self.model}\n  seed {self.settings.seed}"

    def page(self) -> Iterator[Block]:
        panel, model, tables, level = self.panel, self.model, self.tables, self.settings.level
        yield paragraph(
            f"The formula is {model.formula}. Each term is tested in all components together, "
            "with any other terms held fixed.",
            *(() if "means" in self.study.sections else effect_notes(model._effects)),
        )
        ranked = tables["components"].sort_values("statistic", ascending=False)
        clear = ranked[ranked["pvalue_adjusted"] <= ALPHA]
        columns = {
            "Term": column("term"),
            "Components where it is clear": column(
                "term", lambda term: series(clear["component"][clear["term"] == term], 4) or "none"
            ),
            "P-value": column("pvalue", pvalue),
        }
        yield Table("The terms", tables["tests"], "regression_tests.csv", columns)
        caption = "With few subjects or many terms, some is explained by chance."
        if panel.debiased:
            caption += f" It is a part of what is not sampling noise, {panel._noise.assumption}."
        elif panel.sizes is not None:
            caption += " Sampling noise counts as unexplained."
        columns = {**blocks.COMPONENT, "Variance explained (R²)": column("r_squared", percent)}
        title = "How much the terms explain"
        yield Table(title, tables["r_squared"], "regression_r_squared.csv", columns, caption)
        widths = model.tests["df"][lambda df: df <= blocks.MOST_PLOTS]
        terms = list(widths.index[widths.cumsum() <= blocks.MOST_PLOTS])
        if terms and "bands" in tables:
            shown, cut = blocks.strongest(model.r_squared.fillna(0), "are explained best")
            caption = (
                "Each line is the change in the quantile curve for one unit more, or from the "
                f"first label to the one named, with a {100 * level:g}% band for all of it.{cut}"
            )
            if len(terms) < len(model.tests):
                caption += " The other terms' curves are in regression_bands.csv."
            title = "Where in the distribution each term acts"
            yield Figure(
                title, caption, "effect_curves", model, terms, components=shown, level=level
            )
