"""A fitted model and its analyses as paragraphs and a table for a paper."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.report import marks
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.uncertainty import Uncertainty
from pdnonpar._engine import Array
from pdnonpar._errors import counted
from pdnonpar._output import sentences as say
from pdnonpar._output.digits import BOUNDED, Scale, count_text, percent
from pdnonpar._output.escapes import symbol
from pdnonpar._output.hypothesis import Claim
from pdnonpar._output.names import block_word, joined, level_names, variable
from pdnonpar._output.notes import monte_carlo_notes
from pdnonpar._output.quartiles import as_given, quartiles
from pdnonpar._output.sentences import direction, order_text
from pdnonpar._output.tables import PaperTable
from pdnonpar._output.writer import Writer

from .effect_size import effect_size_interval, effect_size_name
from .letters import lettered_comparisons
from .omnibus import Omnibus

_TESTS = {"Aligned ranks": "aligned-ranks test", "Rank ANCOVA": "rank analysis of covariance"}
_EFFECT_SIZES = {"Kendall's W": f"Kendall's {symbol('W')}", "Epsilon squared": symbol("epsilon2")}


def description(uncertainty: Uncertainty, alpha: float, letters: Any) -> pd.DataFrame:
    fit, response = uncertainty.fit, uncertainty.fit.data.recorded
    q1, median, q3 = (as_given(response, q) for q in quartiles(response, fit.layout.treatment).T)
    columns = {"n": fit.layout.replicates.copy(), "median": median, "q1": q1, "q3": q3}
    columns |= {"mean_rank": fit.mean_ranks, "param": fit.moments.effects}
    columns |= dict(zip(("lower", "upper"), uncertainty.interval(alpha), strict=True))
    return pd.DataFrame({**columns, "letters": np.asarray(letters)}, fit.data.treatments.copy())


def _letter(fit: Fit) -> str:
    return "H" if fit.ranked.test == "Kruskal-Wallis" else "chi2"


def _means(fit: Fit) -> tuple[str, Array, Scale]:
    """Their name, with {} for a plural's ending; their values; and how they print.

    They are adjusted wherever plain ones might contradict the test.
    """
    adjusted = fit.is_adjusted or fit.design.kind in ("incomplete", "unbalanced")
    data, raw = fit.data, fit.data.options.ranking == "none"
    mean, located = "mean" if raw else f"mean {fit.score_name}", not adjusted or fit.layout.uniform
    name = (
        f"{'adjusted ' * adjusted}{mean}{{}}" if located else f"adjusted effect{{}} on the {mean}"
    )
    values = fit.moments.effects + fit.origin if adjusted else fit.mean_ranks
    if not raw:
        return name, values, Scale.for_size(values)
    if located:
        return name, *say.response_means(data, values)
    return name, direction(data) * values, Scale.of_mean(data.recorded, located=False)


def report(uncertainty: Uncertainty, test: Omnibus, writer: Writer) -> str:
    fit, data, found = uncertainty.fit, uncertainty.fit.data, test.pvalue
    subject = say.opening(_TESTS.get(fit.ranked.test, f"{fit.ranked.test} test"))
    n: int | None = data.layout.nobs if data.blocks is None else data.layout.n_blocks
    if fit.design.kind not in ("one-way", "complete"):
        subject, n = f"{subject} {say.sample_text(data)}", None
    result = writer.test(found, _letter(fit), fit.moments.statistic, fit.moments.df, n=n)
    ends = effect_size_interval(uncertainty, writer.alpha)
    size = writer.estimate(fit.effect_size, ends, BOUNDED)
    name = _EFFECT_SIZES.get(
        effect_size_name(fit), f"effect size ({symbol(_letter(fit))} over its maximum)"
    )
    sentences = [
        f"{subject}{say.adjusted_text(data, ',')} gave {writer.evidence(found.value)} that "
        f"{variable(data.response.name)} differed by {variable(data.treatment_name)}, {result}, "
        f"{name} = {size}.",
        _treatments_text(fit, writer),
    ]
    if fit.design.n_tied_blocks and not fit.tie_correction:
        sentences.append("The statistic was not corrected for ties.")
    notes = [*test.notes, *monte_carlo_notes([found]), *data.notes]
    return writer.paragraph(sentences, notes, found.least)


def _treatments_text(fit: Fit, writer: Writer) -> str:
    """Mean ranks, with each treatment's size and its median or share where those help."""
    data, sizes, raw = fit.data, fit.layout.replicates, fit.data.options.ranking == "none"
    name, values, scale = _means(fit)
    what, heights = name.format("s"), values if raw else direction(data) * values
    if data.blocks is not None and data.options.ranking in ("within", "normal"):
        what += f" within each {block_word(data.blocks.name)}"
    if data.blocks is None and not np.ptp(sizes):
        what = f"with {sizes[0]:,} in each group, {what}"
    columns = [[f"{symbol('n')} = {n:,}" for n in sizes]] if np.ptp(sizes) else []
    word, typical, texts = writer.typical(data.recorded, fit.layout.treatment)
    if say.agrees(typical, texts, heights):
        if word != "median":
            columns.append([f"{text} {word}" for text in texts])
        elif data.blocks is None and not raw and not fit.is_adjusted:
            columns.append([f"median {text}" for text in texts])
    details = list(map(", ".join, zip(*columns, strict=True)))
    texts, ordered = writer.numbers(values, scale), data.ordered and len(sizes) > 2
    text = say.values_text(say.capital(what), data.treatments, heights, texts, ordered, details)
    if raw:
        return f"{text}."
    rule = f"higher {'ranks' if 'rank' in name else 'scores'} for "
    rule += "larger values" if data.options.ascending else "smaller values"
    return f"{text}, with {rule}." if details else f"{text} ({rule})."


def report_table(fit: Fit, test: Omnibus, comparisons: Any, format: str, writer: Writer) -> Any:
    data, table = fit.data, PaperTable(fit.data.treatments, writer)
    family = lettered_comparisons(fit, writer.alpha, comparisons)[0]
    letters, meaning, notes = marks(family, data)
    table.add_sizes(fit.layout.replicates)
    table.add_typical(data.recorded, fit.layout.treatment)
    name, values, scale = _means(fit)
    table.add_numbers(name.format(""), values, scale, letters)
    result = writer.test(test.pvalue, _letter(fit), fit.moments.statistic, fit.moments.df)
    footnote = [f"{fit.ranked.test}{say.adjusted_text(data, ',')} {result}.", meaning]
    footnote += [say.reversed_text(data, fit.scores_word)] * (data.options.ranking != "none")
    notes = [*test.notes, *data.notes, *notes, *monte_carlo_notes([test.pvalue])]
    heights = None if data.ordered else direction(data) * fit.moments.effects
    return table.render(format, footnote, notes, heights)


def _trend_text(fit: Fit, result: Any, writer: Writer, scores: Array | None = None) -> str:
    data, z = fit.data, direction(fit.data) * result.statistic
    leaning = direction(data) * result._leaning(writer, result.statistic)
    response, order = variable(data.response.name), order_text(data.treatments, scores)
    finding = f"of a trend in {response} along {order}"
    if leaning:
        finding = f"that {response} {'rose' if leaning > 0 else 'fell'} along {order}"
    return Claim(data, "z", finding).sentence(result, writer, z)


def page_paragraph(fit: Fit, scores: Array, result: Any, writer: Writer) -> list[str]:
    sign = -1 if result._estimate < 0 else 1
    ends = say.turned(sign, result._ends(writer.alpha))
    step = "step" if (np.diff(np.sort(scores)) == 1).all() else "unit of score"
    scale = say.effect_scale(fit.data, ends)
    scale = replace(scale, unit=f"{scale.unit} per {step}")
    way = "rise" if sign * direction(fit.data) > 0 else "fall"
    size = writer.estimate(abs(result._estimate), ends, scale, result._kind)
    slope = f"The fitted {way} was {size}."
    return [_trend_text(fit, result, writer, scores), slope]


def umbrella_paragraph(fit: Fit, scores: Array, result: Any, writer: Writer) -> list[str]:
    data, leaning = fit.data, direction(fit.data) * result._leaning(writer, result.statistic)
    shape = {0: "a peak or a valley", 1: "a valley", -1: "a peak"}[leaning]
    order = order_text(data.treatments, scores)
    finding = f"of {shape} in {variable(data.response.name)} along {order}"
    claim = Claim(data, "z", finding, "umbrella (quadratic trend)")
    return [
        claim.sentence(result, writer, direction(data) * result.statistic),
        _treatments_text(fit, writer),
    ]


def jonckheere_paragraph(fit: Fit, n_pairs: float, result: Any, writer: Writer) -> list[str]:
    order = "rising" if fit.data.options.ascending else "falling"
    return [_trend_text(fit, result, writer), _pairs_text(result.J, n_pairs, order)]


def mack_wolfe_paragraph(
    fit: Fit, n_pairs: float, peak: int, given: bool, result: Any, writer: Writer
) -> list[str]:
    data, where = fit.data, level_names(fit.data.treatments)[peak]
    shape = "peak" if (result.alternative == "peak") == data.options.ascending else "valley"
    finding = f"of a {shape} in {variable(data.response.name)} along {order_text(data.treatments)}"
    finding += f", at {where}" if given else f", at a level chosen from the data ({where})"
    sentence = Claim(data, "z", finding).sentence(result, writer)
    return [sentence, _pairs_text(result.A, n_pairs, "that")]


def _pairs_text(count: float, n_pairs: float, order: str) -> str:
    return (
        f"Of {counted(round(n_pairs), 'pair')} of observations at different levels, "
        f"{count_text(count)} ({percent(count / max(n_pairs, 1))}) were in {order} order, ties "
        "counting half."
    )


def anderson_paragraph(fit: Fit, result: Any, writer: Writer) -> list[str]:
    """The orders are named up to the first that has an effect, which those above it share."""
    response, treatment = variable(fit.data.response.name), variable(fit.data.treatment_name)
    finding = f"that the distribution of the ranks of {response} differed by {treatment}"
    sentence, parts = Claim(fit.data, "chi2", finding).sentence(result, writer), []
    for order, row in result.by_order.iloc[:3].iterrows():
        statistic, p = writer.statistic("chi2", row["chi2"], row["df"]), row["pvalue"]
        test = f"{statistic}, {writer.p(p, row.get('pvalue_se'))}"
        parts.append(f"{writer.evidence(p)} of a difference in {order}, {test}")
        if writer.rejects(p):
            break
    if len(result.by_order) == 1:
        return [sentence]
    return [sentence, f"Its components gave {joined(parts, 3, '; ')}."]


def orderings_paragraph(fit: Fit, result: Any, writer: Writer) -> list[str]:
    data, counts = fit.data, result.counts
    orderings = f"orderings of {variable(data.treatment_name)} by {variable(data.response.name)}"
    claim = Claim(data, "chi2", f"that some {orderings} were more likely than others", "orderings")
    sentences = [claim.sentence(result, writer)]
    if (counts == counts.max()).sum() == 1:
        names, order = (
            level_names(data.treatments),
            np.argsort(counts.idxmax())[:: -direction(data)],
        )
        sentences.append(
            f"The commonest, from the highest down, was {joined([names[i] for i in order], 20)}, "
            f"in {counts.max():,} of {counted(counts.sum(), 'block')}."
        )
    return sentences
