"""The facts of a factorial model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.facts import marked
from pdnonpar._analyses.comparisons.results import family_of
from pdnonpar._analyses.description import leading_terms, study_of, typical
from pdnonpar._engine.nulls.choice import asymptotic
from pdnonpar._errors import DesignError, show
from pdnonpar._inputs.designs.factorial import Crossed
from pdnonpar._notes import Note, how
from pdnonpar._output.digits import BOUNDED
from pdnonpar._output.facts import Claim, Levels, Report, Sample, Table, Test, Tests
from pdnonpar._references import METHODS

from .fit import FactorialFit
from .notes import term_notes

_NAME = "rank-based ANOVA-type"


def _tests(fit: FactorialFit, frame: pd.DataFrame) -> Tests:
    tests = [
        Test(
            Claim.INTERACTION if len(term) > 1 else Claim.DIFFERS,
            "F",
            row.F,
            (row.df_num, row.df_denom),
            asymptotic(row.pvalue),
            term=row.Index,
            factors=[fit.design.factors[i].name for i in term],
        )
        for term, row in zip(fit.terms, frame.itertuples(), strict=True)
    ]
    return Tests(_NAME, tests)


def _notes(fit: FactorialFit, frame: pd.DataFrame, alpha: float) -> list[Note]:
    weights = "weighted by the sizes of the cells" if fit.cells.weighted else "unweighted"
    effects = how("effects", f"Relative effects were {weights}.")
    return [effects, *term_notes(fit, frame, alpha), *fit.design.data.notes]


def _sample(design: Crossed) -> Sample:
    """The units in each group and where they were observed, which shows a mistake in numbering."""
    layout = design.data.layout
    unit = np.arange(layout.nobs) if design.unit is None else design.unit
    first_rows = np.unique(unit, return_index=True)[1]
    sample = Sample(len(first_rows))
    if between := [i for i, within in enumerate(design.within) if not within]:
        sizes = np.bincount(design.levels(between)[layout.treatment[first_rows]])
        sample = replace(sample, sizes=pd.Series(sizes, design.index(between)))
    if within := [i for i, within in enumerate(design.within) if within]:
        seen = np.bincount(unit[layout.cell_starts])
        sample = replace(sample, occasions=design.index(within), seen=seen)
    return sample


def _effects(fit: FactorialFit, factors: Sequence[int], alpha: float) -> Levels:
    design = fit.design
    effects, *ends = fit.effects(factors, alpha)
    return Levels(
        "adjusted relative effect" if design.data.covariates else "relative effect",
        effects.value,
        BOUNDED,
        ends,
        labels=design.index(factors),
        ordered=len(factors) > 1 or design.factors[factors[0]].declared,
        gloss="" if design.data.options.ascending else "effects",
        by=True,
    )


def factorial_facts(fit: FactorialFit, frame: pd.DataFrame, alpha: float) -> Report:
    found = [term for term, p in zip(fit.terms, frame["pvalue"], strict=True) if p <= alpha]
    terms = leading_terms(found) or [(i,) for i in fit.factors]
    return Report(
        study_of(fit.design.data, fit.index),
        METHODS[_NAME],
        _sample(fit.design),
        _tests(fit, frame),
        [_effects(fit, term, alpha) for term in terms],
        _notes(fit, frame, alpha),
    )


def factorial_table(
    fit: FactorialFit, frame: pd.DataFrame, term: Any, comparisons: Any, alpha: float
) -> Table:
    design, data = fit.design, fit.design.data
    factors = fit.factors if term is None else design.positions("term", term)
    family = None if comparisons is None else family_of(comparisons)
    if family is not None:
        compared = design.positions("comparisons", list(family.pairs.cells.names))
        if term is not None and not set(factors) <= set(compared):
            raise DesignError(f"These comparisons are not of {show(term)}. Leave term out.")
        factors = compared
    labels, codes = design.index(factors), design.levels(factors)[data.layout.treatment]
    table = Table(
        study_of(data, labels),
        pd.Series(np.bincount(codes), labels),
        [typical(data, codes, labels), replace(_effects(fit, factors, alpha), ordered=True)],
        _tests(fit, frame),
        _notes(fit, frame, alpha),
    )
    return marked(table, family, data)
