"""The facts of an ANOVA."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.facts import marked
from pdnonpar._analyses.comparisons.family import Family
from pdnonpar._analyses.description import leading_terms, response_means, study_of, typical
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._inputs.cleaning import cell_codes
from pdnonpar._inputs.designs.model_matrix import Term
from pdnonpar._notes import Note, how, remark
from pdnonpar._output import facts
from pdnonpar._output.digits import BOUNDED, PLAIN, Scale, df_text
from pdnonpar._output.escapes import symbol
from pdnonpar._output.facts import Claim, Estimate, Levels, Report, Sample, Study, Table, Test
from pdnonpar._output.names import joined
from pdnonpar._references import HIGHER_ORDERS, METHODS

from .analysis import Anova
from .means import AdjustedMeans
from .table import Tests

_SCORES = {"response": "", "ranks": "rank", "aligned": "aligned rank"}
_MOMENTS = {2: "spread", 3: "skewness", 4: "kurtosis"}


def _covariates(anova: Anova) -> list[str]:
    model = anova.model
    factors = {factor.name for factor in model.factors}
    names = (code.strip("`") for code in model.levels)
    return [name for name in names if name not in factors]


def anova_study(anova: Anova, levels: pd.Index | None = None) -> Study:
    """The covariates are terms of the model, and are told as such."""
    model = anova.model
    study = study_of(model.data, levels, _SCORES[anova.on], anova.on == "ranks")
    names = [block.name for block in model.blocks]
    names += [term.name for term in model.terms if len(term.variables) > 1]
    crossed = {name: study.display[name].replace(":", " × ") for name in names}
    study = replace(
        study, display={**study.display, **crossed}, block=study.block if study.within else None
    )
    if levels is not None:
        return replace(study, covariates=_covariates(anova))
    n_cells = cell_codes(model.factors).max() + 1 if model.factors else 1
    names = [factor.name for factor in model.factors]
    return replace(study, factors=names, n_levels=n_cells, covariates=())


def _test(tests: Tests, term: Term, order: int) -> Test:
    """A factor that has no term of its own is nested in the others: 'a / b' has a and a:b."""
    names = sorted(term.variables, key=term.name.find)
    terms = {other.variables for other in tests.anova.model.terms}
    parents = [name for name in names if term.variables - {name} not in terms]
    parents = parents if len(parents) < len(names) else []
    names = [name for name in names if name not in parents] + parents
    claim = Claim.DIFFERS if term.factors else Claim.VARIES
    if len(names) - len(parents) > 1 and any(other < term.variables for other in terms):
        claim = Claim.INTERACTION
    test = Test(
        claim,
        "F",
        np.nan,
        (),
        PValue(np.nan, "none"),
        term=term.name,
        factors=[name.strip("`") for name in names],
        n_parents=len(parents),
    )
    if not tests.anova.n_orders:
        return test
    row = tests.frame.loc[order, term.name]
    if row[["F", "pvalue"]].isna().any():
        return test
    fvalue, df = row["F"], (row["df"], row["df_resid"])
    size = Estimate(f"partial {symbol('eta2')}", 1 - 1 / (1 + fvalue * df[0] / df[1]), BOUNDED)
    pvalue = PValue(row["pvalue"], row["method"], row.get("pvalue_se"))
    return replace(test, statistic=fvalue, df=df, pvalue=pvalue, estimates=[size])


def _tests_at(tests: Tests, order: int) -> list[Test]:
    return [_test(tests, term, order) for term in tests.anova.model.terms if len(term.columns)]


def _first_order(tests: Tests) -> facts.Tests:
    anova = tests.anova
    name = "ANCOVA" if _covariates(anova) else "ANOVA"
    if anova.on != "response":
        name += f" of the {anova.analysed}"
    return facts.Tests(name, _tests_at(tests, 1), whole=True)


def _higher_order(tests: Tests, alpha: float) -> list[facts.Tests]:
    """The first that has an effect. It means spread or skewness only if no lower order has one."""
    for order in range(2, min(tests.anova.n_orders, max(_MOMENTS)) + 1):
        found = [test for test in _tests_at(tests, order) if test.pvalue.value <= alpha]
        if found:
            found = [replace(test, claim=Claim.ASPECT, at=_MOMENTS[order]) for test in found]
            return [facts.Tests(f"exploratory ANOVA of order {order}", found, True)]
    return []


def _means(anova: Anova, values: Array, labels: pd.Index, ordered: bool) -> Levels:
    model = anova.model
    name = "mean" if len(model.terms) == 1 and not model.blocks else "adjusted mean"
    levels = response_means(model.data, name, values, labels)
    if anova.on != "response":
        name, scale = f"{name} {_SCORES[anova.on]}", Scale.for_size(values)
        levels = Levels(name, values, scale, labels=labels, gloss="ranks")
    return replace(levels, ordered=ordered, by=len(model.terms) > 1)


def _term_means(anova: Anova, found: list[Term]) -> list[Levels]:
    """For the terms that had an effect and are no part of an interaction that had one."""
    model, described = anova.model, []
    chosen = sorted({term.factors for term in found if len(term.factors) == len(term.variables)})
    # A lone factor is described whether or not it had an effect.
    leading = [(0,)] if len(model.factors) == 1 else leading_terms(chosen)
    for factors in leading:
        means = AdjustedMeans(anova, [model.factors[i].name for i in factors], None, 1)
        if (~np.isnan(means.values)).sum() > 1:
            ordered, seen = len(factors) > 1 or model.factors[factors[0]].declared, ~means.absent
            described.append(_means(anova, means.values[seen], means.index[seen], ordered))
    return described


def _sample(anova: Anova) -> Sample:
    model, layout = anova.model, anova.model.data.layout
    blocks = {block.name: len(block.used().labels) for block in model.blocks}
    if blocks or len(model.levels) != 1 or not model.factors:
        return Sample(layout.nobs, blocks=blocks)
    factor = model.factors[0]
    return Sample(layout.nobs, pd.Series(layout.replicates, factor.index[factor.codes]))


def _notes(tests: Tests) -> list[Note]:
    anova, data = tests.anova, tests.anova.model.data
    notes, shown = [*tests.notes, *data.notes], anova_study(anova).display
    if anova.on != "ranks":
        notes += data.response.scale_notes()
    if blocks := joined(shown[name] for name in anova.model.block_names):
        notes.append(how("blocks", f"The model allowed for {blocks}."))
    if covariates := joined(shown.get(name, name) for name in _covariates(anova)):
        notes.append(how("covariates", f"It was an analysis of covariance, with {covariates}."))
    if anova.n_orders > 1:
        notes.append(how("orders", HIGHER_ORDERS))
    if len(anova.model.terms) > 1:
        notes.append(how("squares", f"Sums of squares were of type {'I' * anova.typ}."))
    for stratum in reversed(anova.strata[1:]):
        if terms := joined(shown[term.name] for term in stratum.terms):
            notes.append(how("strata", f"The error term for {terms} was {shown[stratum.name]}."))
    return notes


def anova_facts(tests: Tests, alpha: float) -> Report:
    anova, first = tests.anova, _first_order(tests)
    names = {test.term for test in first.tests if test.pvalue.value <= alpha}
    details: list[Any] = []
    if anova.n_orders:
        details += _term_means(anova, [term for term in anova.model.terms if term.name in names])
        if not names:
            details += _higher_order(tests, alpha)
    return Report(
        anova_study(anova), METHODS["ANOVA"], _sample(anova), first, details, _notes(tests)
    )


def anova_table(tests: Tests, family: Family, digits: int | None) -> Table:
    anova, data, pairs = tests.anova, tests.anova.model.data, family.pairs
    seen, codes, sizes = np.unique(pairs.codes(), return_inverse=True, return_counts=True)
    labels, notes = pairs.cells[seen], _notes(tests)
    columns = [] if anova.on == "response" else [typical(data, codes, labels)]
    columns.append(_means(anova, pairs.effects[seen], labels, pairs.ordered))
    if error := error_text(family, digits):
        df = np.unique(family.found.extra["df"][~np.isnan(family.pvalues)])
        error += f" on {df_text(df[0])} df" if len(df) == 1 and df[0] < np.inf else ""
        notes.insert(0, remark("error", "", f"Standard error of a difference: {error}."))
    first = _first_order(tests)
    first = replace(first, tests=[replace(test, estimates=()) for test in first.tests])
    table = Table(anova_study(anova), pd.Series(sizes, labels), columns, first, notes)
    return marked(table, family, data, seen)


def error_text(family: Family, digits: int | None) -> str:
    """The standard error of a difference, or its range, with two digits or more."""
    errors, pairs = family.found.extra["std_err"][~np.isnan(family.pvalues)], family.pairs
    if not len(errors):
        return ""
    scale = Scale.of_mean(pairs.data.response, False) if pairs.in_response_units else PLAIN
    places = max(scale.places, 1 - math.floor(math.log10(errors.min() / scale.seconds)))
    ends = replace(scale, places=places).numbers([errors.min(), errors.max()], digits)
    return " to ".join(dict.fromkeys(ends)) + scale.unit
