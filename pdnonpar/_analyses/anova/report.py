"""An ANOVA as a paragraph and a table for a paper."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pdnonpar._analyses.comparisons.family import Family
from pdnonpar._analyses.comparisons.report import marks
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._inputs.designs.model_matrix import Term
from pdnonpar._output import sentences as say
from pdnonpar._output.digits import BOUNDED, PLAIN, Scale, df_text, p_floor
from pdnonpar._output.escapes import symbol
from pdnonpar._output.names import joined, levels_of, plain_name, variable, variables
from pdnonpar._output.sentences import TermTest
from pdnonpar._output.tables import PaperTable
from pdnonpar._output.writer import Writer

from .analysis import Anova
from .means import AdjustedMeans
from .table import Tests

_SCORES = {"response": "", "ranks": " rank", "aligned": " aligned rank"}
_MOMENTS = {2: "spread", 3: "skewness", 4: "kurtosis"}


def _name(anova: Anova) -> str:
    covariates = any(len(term.factors) < len(term.variables) for term in anova.model.terms)
    scores = _SCORES[anova.on]
    return ("ANCOVA" if covariates else "ANOVA") + (scores and f" of the{scores}s")


def _term_name(name: str) -> str:
    return " × ".join(map(variable, plain_name(name).split(":")))


def _term_test(tests: Tests, term: Term, order: int, writer: Writer, size: bool = True) -> TermTest:
    row = tests.frame.loc[order, term.name]
    names = [variable(name) for name in sorted(term.variables, key=term.name.find)]
    if np.isnan(row["pvalue"]) or np.isnan(row["F"]):
        return TermTest(names, np.nan, "")
    df = row["df"], row["df_resid"]
    text = writer.test(
        PValue(row["pvalue"], row["method"], row.get("pvalue_se")), "F", row["F"], *df
    )
    if size:
        share = writer.estimate(1 - 1 / (1 + row["F"] * df[0] / df[1]), None, BOUNDED)
        text += f", partial {symbol('eta2')} = {share}"
    return TermTest(names, row["pvalue"], text, "differed by" if term.factors else "varied with")


def _means(anova: Anova, values: Array) -> tuple[str, Array, Scale]:
    """Their name, their values in the response's own direction, and how they print."""
    model = anova.model
    name = "mean" if len(model.terms) == 1 and not model.blocks else "adjusted mean"
    if anova.on != "response":
        return name + _SCORES[anova.on], values, Scale.for_size(values)
    return name, *say.response_means(model.data, values)


def _ranking_text(anova: Anova) -> str:
    return "" if anova.on == "response" else say.reversed_text(anova.model.data)


def report(tests: Tests, writer: Writer) -> str:
    anova, data = tests.anova, tests.anova.model.data
    response, notes = variable(data.response.name), [*tests.notes, *data.notes]
    if not anova.n_orders:
        return writer.paragraph([f"An ANOVA found no variation in {response} to test."], notes)
    terms = [term for term in anova.model.terms if len(term.columns)]
    first = [_term_test(tests, term, 1, writer) for term in terms]
    found = [term for term, test in zip(terms, first, strict=True) if writer.rejects(test.pvalue)]
    sentences = [
        _design_text(anova),
        *say.term_sentences(writer, f"An {_name(anova)}", response, first),
        *_mean_sentences(anova, found, writer),
    ]
    if all(test.pvalue > writer.alpha for test in first):
        sentences.append(_higher_orders_text(tests, terms, writer))
    if anova.on != "ranks":
        notes += data.response.scale_notes()
    return writer.paragraph(sentences, notes)


def _design_text(anova: Anova) -> str:
    """The observations, the blocks, and the error of each term that is tested between blocks."""
    model, layout = anova.model, anova.model.data.layout
    text = f"There were {layout.nobs:,} observations"
    if not model.blocks:
        if model.factors and all(term.factors for term in model.terms):
            cell = levels_of([factor.name for factor in model.factors], "")
            text += f", {say.range_text(layout.replicates)} per {cell}"
        return f"{text}."
    errors = [stratum for stratum in anova.strata[:0:-1] if stratum.terms]
    counts, blocks = {block.name: len(block.used().labels) for block in model.blocks}, []
    for name, n in counts.items():
        if ":" not in name:
            blocks.append(say.blocks_text(n, name))
        elif anova.on == "ranks" or len(counts) == 1 or name not in [s.name for s in errors]:
            blocks.append(f"{n:,} units of {_term_name(name)}")
    text += f"{', ranked within' if anova.on == 'ranks' else ' in'} {joined(blocks)}" * bool(blocks)
    clauses = [
        _term_name(stratum.name)
        + (f" ({counts[stratum.name]:,} units)" if ":" in stratum.name else "")
        + f" for {joined([_term_name(term.name) for term in stratum.terms])}"
        for stratum in errors
    ]
    return f"{text}; the error term was {', and '.join(clauses)}." if clauses else f"{text}."


def _mean_sentences(anova: Anova, found: list[Term], writer: Writer) -> list[str]:
    """For the terms that had an effect and are no part of an interaction that had one."""
    model, sentences = anova.model, list[str]()
    chosen = sorted({term.factors for term in found if len(term.factors) == len(term.variables)})
    for factors in [(0,)] if len(model.factors) == 1 else say.highest_terms(chosen):
        means = AdjustedMeans(anova, [model.factors[i].name for i in factors], None, 1)
        if (known := ~np.isnan(means.values)).sum() < 2:
            continue
        name, values, scale = _means(anova, means.values[known])
        what = f"By {variables(means.index.names)} they" if sentences else f"{say.capital(name)}s"
        heights, texts = (
            say.direction(model.data) * means.values[known],
            writer.numbers(values, scale),
        )
        ordered = len(factors) > 1 or model.factors[factors[0]].declared
        sentences.append(f"{say.values_text(what, means.index[known], heights, texts, ordered)}.")
    return [*sentences, _ranking_text(anova)] if sentences else []


def _higher_orders_text(tests: Tests, terms: list[Term], writer: Writer) -> str:
    """An order means spread or skewness only if no lower one has an effect."""
    quiet, pvalues = [], []
    for order in range(2, min(tests.anova.n_orders, max(_MOMENTS)) + 1):
        tested = [_term_test(tests, term, order, writer) for term in terms]
        if found := [test for test in tested if writer.rejects(test.pvalue)]:
            clauses = ", and by ".join(f"{' × '.join(t.factors)}, {t.text}" for t in found)
            return (
                f"An exploratory ANOVA of the orthonormal polynomial of order {order} gave "
                f"evidence that the {_MOMENTS[order]} differed by {clauses}."
            )
        if known := [test.pvalue for test in tested if not np.isnan(test.pvalue)]:
            quiet.append(_MOMENTS[order])
            pvalues += known
    if not quiet:
        return ""
    floor = p_floor(pvalues, writer.alpha)
    return f"Nor was there evidence of a difference in {joined(quiet, word='or')} ({floor})."


def report_table(tests: Tests, family: Family, format: str, writer: Writer) -> Any:
    anova, data = tests.anova, tests.anova.model.data
    pairs, (letters, meaning, notes) = family.pairs, marks(family, data)
    seen, codes, sizes = np.unique(pairs.codes(), return_inverse=True, return_counts=True)
    table, (name, values, scale) = (
        PaperTable(pairs.cells[seen], writer),
        _means(anova, pairs.effects[seen]),
    )
    table.add_sizes(sizes)
    if anova.on != "response":
        table.add_typical(data.recorded, codes)
    table.add_numbers(name, values, scale, letters[seen])
    results = [_term_test(tests, term, 1, writer, size=False) for term in anova.model.terms]
    footnote = [say.terms_footnote(_name(anova), results)]
    if error := error_text(family, writer.digits):
        df = np.unique(family.found.extra["df"][~np.isnan(family.pvalues)])
        error += f" on {df_text(df[0])} df" if len(df) == 1 and df[0] < np.inf else ""
        footnote.append(f"Standard error of a difference: {error}.")
    footnote += [meaning, _ranking_text(anova)]
    heights = None if pairs.ordered else say.direction(data) * pairs.effects[seen]
    return table.render(format, footnote, [*tests.notes, *data.notes, *notes], heights)


def error_text(family: Family, digits: int | None) -> str:
    """The standard error of a difference, or its range, with two digits or more."""
    errors, pairs = family.found.extra["std_err"][~np.isnan(family.pvalues)], family.pairs
    if not len(errors):
        return ""
    scale = Scale.of_mean(pairs.data.response, False) if pairs.in_response_units else PLAIN
    places = max(scale.places, 1 - math.floor(math.log10(errors.min() / scale.seconds)))
    ends = replace(scale, places=places).numbers([errors.min(), errors.max()], digits)
    return " to ".join(dict.fromkeys(ends)) + scale.unit
