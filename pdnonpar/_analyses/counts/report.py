"""The Cochran-Mantel-Haenszel tests as a paragraph and a table for a paper."""

from typing import Any

import numpy as np

from pdnonpar._errors import counted
from pdnonpar._notes import Note
from pdnonpar._output.digits import RATIO, Scale, fixed, percent
from pdnonpar._output.escapes import symbol
from pdnonpar._output.names import block_word, joined, level_names, variable
from pdnonpar._output.notes import monte_carlo_notes
from pdnonpar._output.sentences import blocks_text, values_text
from pdnonpar._output.tables import PaperTable
from pdnonpar._output.writer import Writer

from .analysis import Association, odds_ratio

_UNNAMED = "value"  # the response of a wide frame
# The general association in matched sets, by whether there are two treatments and two categories.
_MATCHED = {
    (True, True): "McNemar's test",
    (True, False): "Stuart and Maxwell's test",
    (False, True): f"Cochran's {symbol('Q')} test",
}


def _results(found: Association, writer: Writer) -> dict[str, str]:
    """With two categories, two treatments or one block, a later test repeats an earlier one."""
    n_blocks, t, c = found.data.shape
    repeats = {"mean score": c == 2, "correlation": t == 2, "partial association": n_blocks == 1}
    return {
        name: writer.test(test.pvalue, "chi2", test.statistic, test.df)
        for name, test in found.tests.items()
        if not repeats.get(name)
    }


def _is_matched(found: Association) -> bool:
    data, (n_blocks, t, _) = found.data, found.data.shape
    once = data.nobs == n_blocks * t and data.margin(data.block, data.treatment).max() == 1
    return data.blocked and once


def _subject(found: Association, n_tests: int) -> str:
    """'McNemar's test in 73 matched pairs'."""
    data, (n_blocks, t, c) = found.data, found.data.shape
    name = "Cochran-Mantel-Haenszel tests" if n_tests > 1 else "A Cochran-Mantel-Haenszel test"
    if not data.blocked:
        return f"{name} ({symbol('N')} = {data.nobs:,})"
    if not _is_matched(found):
        return f"{name} of {data.nobs:,} observations in {blocks_text(n_blocks, data.block.name)}"
    sample = f"in {counted(n_blocks, 'matched pair' if t == 2 else 'matched set')}"
    if known := _MATCHED.get((t == 2, c == 2)):
        return f"{name} {sample} (the first is {known})" if n_tests > 1 else f"{known} {sample}"
    return f"{name} {sample}"


def _notes(found: Association) -> list[Note]:
    resampled = monte_carlo_notes(test.pvalue for test in found.tests.values())
    return [*found.notes, *resampled, *found.data.notes]


def report(found: Association, writer: Writer) -> str:
    data, results = found.data, _results(found, writer)
    treatment, names = variable(data.treatment.name), level_names(found.counts.index)
    among = f"between {joined(names)}" if len(names) == 2 else f"by {treatment}"
    what = (
        f"distribution of {_response(found)}"
        if data.shape[2] > 2
        else f"share of {_category(found, 1)}"
    )
    way = "a"
    if (trend := found.tests.get("correlation")) and writer.rejects(trend.pvalue.value):
        way = "a rising" if trend.z > 0 else "a falling"
    findings = {
        "general association": f"that the {what} differed {among}",
        "mean score": "of a difference in mean score",
        "correlation": f"of {way} linear trend along {treatment}",
        "partial association": f"of an association in at least one {block_word(data.block.name)}",
    }
    clauses = [
        f"{writer.evidence(found.tests[name].pvalue.value)} {findings[name]}, {result}"
        for name, result in results.items()
    ]
    sentences = [
        f"{_subject(found, len(clauses))} gave {joined(clauses, 4, '; ')}.",
        _shares_text(found, writer),
        _discordant_text(found),
        _odds_text(found, writer),
    ]
    least = min(test.pvalue.least for test in found.tests.values())
    return writer.paragraph(sentences, _notes(found), least)


def report_table(found: Association, format: str, writer: Writer) -> Any:
    table, sizes = PaperTable(found.counts.index, writer), found.counts.sum(axis=1)
    table.add_sizes(sizes)
    for category, counts in found.counts.items():
        shares = [
            percent(share) if writer.digits is None else f"{fixed(100 * share, writer.digits)}%"
            for share in counts / sizes
        ]
        table.add(str(category), map("{:,} ({})".format, counts, shares))
    results = _results(found, writer)
    tests = [f"{name}, {text}" if len(results) > 1 else text for name, text in results.items()]
    footnote = [
        f"Counts of {_response(found)}, with percentages of each row.",
        f"{_subject(found, len(tests)).removeprefix('A ')}: {'; '.join(tests)}.",
        _odds_text(found, writer),
    ]
    return table.render(format, footnote, _notes(found))


def _response(found: Association) -> str:
    name = variable(found.data.response.name)
    return "responses" if name == _UNNAMED else name


def _category(found: Association, column: int) -> str:
    """'cured', or 'outcome = 1' for a label that says nothing alone."""
    named, bare = (level_names(found.counts.columns, bare)[column] for bare in (False, True))
    name = variable(found.data.response.name)
    return bare if named == bare else f"“{bare}”" if name == _UNNAMED else f"{name} = {bare}"


def _shares_text(found: Association, writer: Writer) -> str:
    """Mean scores; or else the shares of one category, that in which the treatments differ most."""
    counts = found.counts.to_numpy()
    sizes, binary = counts.sum(axis=1), counts.shape[1] == 2
    if found.scores is not None and not binary:
        what, values = "mean scores", counts @ found.scores / sizes
        texts = writer.numbers(values, Scale.for_size(values))
        details = [f"{symbol('n')} = {n:,}" for n in sizes] if np.ptp(sizes) else []
    else:
        column = 1 if binary else int(np.ptp(counts / sizes[:, None], axis=0).argmax())
        what = "shares" if binary else f"shares of {_category(found, column)}, which varied most,"
        values = counts[:, column] / sizes
        texts = list(map(percent, values))
        details = [f"{k:,} of {n:,}" for k, n in zip(counts[:, column], sizes, strict=True)]
    # Where blocks hold the treatments unevenly, pooled figures can contradict the test.
    held = found.data.margin(found.data.block, found.data.treatment)
    block, treatment = held.nonzero()
    even = np.allclose(held.data, held.sum(axis=1)[block] * sizes[treatment] / sizes.sum())
    what = f"The {what}" if even else f"Not adjusted for the blocks, the {what}"
    ordered = found.data.treatment.declared
    return f"{values_text(what, found.counts.index, values, texts, ordered, details)}."


def _discordant_text(found: Association) -> str:
    """The pairs on which McNemar's test rests."""
    data = found.data
    if data.shape[1:] != (2, 2) or not _is_matched(found):
        return ""
    n = data.margin(data.block, data.response).nnz - data.shape[0]
    excess = found.counts.iloc[0, 1] - found.counts.iloc[1, 1]
    first, second = level_names(found.counts.index)
    if not n:
        return "No pair was discordant."
    return (
        f"Of {counted(n, 'discordant pair')}, {(n + excess) // 2:,} had {_category(found, 1)} for "
        f"{first} alone and {(n - excess) // 2:,} for {second} alone."
    )


def _odds_text(found: Association, writer: Writer) -> str:
    if found.odds is None:
        return ""
    value, lower, upper, homogeneity = odds_ratio(found, writer.alpha)
    name = "Mantel-Haenszel odds ratio" if found.data.shape[0] > 1 else "odds ratio"
    text = (
        f"The {name} of {_category(found, 1)}, for {' over '.join(level_names(found.counts.index))}"
        f", was {writer.estimate(value, [lower, upper], RATIO)}"
    )
    if not np.isnan(homogeneity) and all(note.kind != "homogeneity" for note in found.notes):
        text += f", with {writer.evidence(homogeneity)} that it differed among the blocks"
        text += f" (Breslow-Day {writer.p(homogeneity)})"
    return f"{text}."
