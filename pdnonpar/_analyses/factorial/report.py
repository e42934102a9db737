"""A factorial model as a paragraph and a table for a paper."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.report import marks
from pdnonpar._analyses.comparisons.results import family_of
from pdnonpar._errors import DesignError, show
from pdnonpar._inputs.designs.factorial import Crossed
from pdnonpar._notes import Note
from pdnonpar._output import sentences as say
from pdnonpar._output.digits import BOUNDED
from pdnonpar._output.names import level_names, levels_of, variable, variables
from pdnonpar._output.sentences import TermTest, range_text
from pdnonpar._output.tables import PaperTable
from pdnonpar._output.writer import Writer

from .fit import FactorialFit
from .notes import design_notes, term_notes


def _term_tests(fit: FactorialFit, tests: pd.DataFrame, writer: Writer) -> list[TermTest]:
    return [
        TermTest(
            [variable(fit.design.factors[i].name) for i in term],
            row.pvalue,
            f"{writer.statistic('F', row.F, row.df_num, row.df_denom)}, {writer.p(row.pvalue)}",
        )
        for term, row in zip(fit.terms, tests.itertuples(), strict=True)
    ]


def _closing(fit: FactorialFit, tests: pd.DataFrame, alpha: float) -> tuple[list[str], list[Note]]:
    """How to read the effects, and the notes."""
    data, sentences = fit.design.data, [say.reversed_text(fit.design.data, "relative effect")]
    if fit.cells.weighted:
        sentences.append("Relative effects were weighted by the sizes of the cells.")
    return sentences, [*term_notes(fit, tests, alpha), *design_notes(fit), *data.notes]


def report(fit: FactorialFit, tests: pd.DataFrame, writer: Writer) -> str:
    data, (closing, notes) = fit.design.data, _closing(fit, tests, writer.alpha)
    subject = "Rank-based ANOVA-type tests" if len(tests) > 1 else "A rank-based ANOVA-type test"
    response, terms = variable(data.response.name), _term_tests(fit, tests, writer)
    verdicts = say.term_sentences(writer, subject, response, terms, say.adjusted_text(data, ","))
    found = [term for term, p in zip(fit.terms, tests["pvalue"], strict=True) if writer.rejects(p)]
    effects = _effect_sentences(fit, found, writer, "The response" if verdicts[1:] else "It")
    return writer.paragraph([_design_text(fit.design), *verdicts, *effects, *closing], notes)


def report_table(
    fit: FactorialFit, tests: pd.DataFrame, term: Any, comparisons: Any, format: str, writer: Writer
) -> Any:
    design, data = fit.design, fit.design.data
    factors = fit.factors if term is None else design.positions("term", term)
    family = None if comparisons is None else family_of(comparisons)
    letters, meaning, _ = marks(family, data)
    if family is not None:
        compared = design.positions("comparisons", list(family.pairs.cells.names))
        if term is not None and not set(factors) <= set(compared):
            raise DesignError(f"These comparisons are not of {show(term)}. Leave term out.")
        factors = compared
    table = PaperTable(design.index(factors), writer)
    codes = design.levels(factors)[data.layout.treatment]
    table.add_sizes(np.bincount(codes))
    table.add_typical(data.recorded, codes)
    effects, *ends = fit.effects(factors, writer.alpha)
    head = "adjusted relative effect" if data.covariates else "relative effect"
    table.add_estimates(head, np.column_stack([effects.value, *ends]), BOUNDED, letters=letters)

    subject = f"Rank-based ANOVA-type tests{say.adjusted_text(data)}"
    footnote = [say.terms_footnote(subject, _term_tests(fit, tests, writer)), meaning]
    if data.blocks is not None:
        units = f"{data.layout.n_blocks:,} units of {variable(data.blocks.name)}"
        footnote.append(f"The observations are of {units}.")
    closing, notes = _closing(fit, tests, writer.alpha)
    return table.render(format, footnote + closing, notes)


def _design_text(design: Crossed) -> str:
    """The units in each group and where they were observed, which shows a mistake in numbering."""
    data, layout = design.data, design.data.layout
    unit = np.arange(layout.nobs) if design.unit is None else design.unit
    between, within = (
        [i for i, w in enumerate(design.within) if w == flag] for flag in (False, True)
    )
    first_rows = np.unique(unit, return_index=True)[1]
    units = f"{len(first_rows):,} units" + (
        "" if data.blocks is None else f" of {variable(data.blocks.name)}"
    )
    if between:
        sizes = np.bincount(design.levels(between)[layout.treatment[first_rows]])
        names = level_names(design.index(between))
        if len(sizes) > 4 or len(between) > 1:
            cells = f"{len(sizes):,} {levels_of(design.index(between).names)}"
            units += f" ({range_text(sizes)} in each of the {cells})"
        else:
            link = "" if all(name.isalpha() for name in names) else "with "
            groups = (f"{n:,} {link}{name}" for n, name in zip(sizes, names, strict=True))
            units += f" ({', '.join(groups)})"
    repeats = (
        f", with {layout.nobs:,} observations in all"
        if design.unit is not None and layout.n_repeats
        else ""
    )
    if not within:
        return f"There were {units}{repeats}."
    n_cells = math.prod(design.shape[i] for i in within)
    seen = np.bincount(unit[layout.cell_starts])
    count = "both" if n_cells == 2 else f"all {n_cells}"
    if seen.min() < n_cells:
        count = f"{range_text(seen)} of the {n_cells}"
    where = "at" if len(within) == 1 else "in"
    levels = levels_of(design.index(within).names)
    return f"Each of {units} was observed {where} {count} {levels}{repeats}."


def _effect_sentences(
    fit: FactorialFit, found: list[tuple[int, ...]], writer: Writer, subject: str
) -> list[str]:
    """The cells of an interaction, and the levels of other factors that had an effect."""
    design, sign = fit.design, say.direction(fit.design.data)
    sentences: list[str] = []
    clauses: list[str] = []
    for term in say.highest_terms(found) or [(i,) for i in fit.factors]:
        effects, lower, upper = fit.effects(term, writer.alpha)
        values, index = effects.value, design.index(term)
        heights, texts, names = sign * values, writer.numbers(values, BOUNDED), level_names(index)
        ordered = len(term) > 1 or design.factors[term[0]].declared and len(values) > 2
        steps = np.sign(np.diff(heights))
        if len(term) > 1 or not found:
            what = f"By {variables(index.names)} they" if sentences else "Relative effects"
            sentences.append(f"{say.values_text(what, index, heights, texts, ordered)}.")
        elif ordered and sign > 0 and abs(steps.sum()) == len(steps):
            start = texts[0] if clauses else f"a relative effect of {texts[0]}"
            way = "rose" if steps[0] > 0 else "fell"
            clauses.append(f"{way} from {start} at {names[0]} to {texts[-1]} at {names[-1]}")
        else:
            high, low = np.argsort(-heights, kind="stable")[[0, -1]]
            kind = None if "% CI" in " ".join(clauses) else ""
            top = writer.estimate(values[high], [lower[high], upper[high]], BOUNDED, kind)
            bottom = writer.estimate(values[low], [lower[low], upper[low]], BOUNDED, None)
            top = top if clauses else f"relative effect {top}"
            most, least = ("higher", "than") if len(values) == 2 else ("highest", "and lowest")
            clauses.append(
                f"tended to be {most} for {names[high]} ({top}) {least} for {names[low]} ({bottom})"
            )
    if clauses:
        sentences.append(f"{'The response' if sentences else subject} {', and '.join(clauses)}.")
    return sentences
