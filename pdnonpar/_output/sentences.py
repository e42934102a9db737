"""The sentences from which every paragraph is built. A method supplies the facts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import counted
from pdnonpar._inputs.observations import Observations

from .digits import MISSING, Scale, count_text, p_floor
from .escapes import symbol
from .names import joined, joined_levels, level_names, variable, variables
from .writer import Writer

MOST_LISTED = 6


def opening(words: str) -> str:
    """'A Friedman test', 'An exact test'."""
    vowel = words[0].lower() in "aeiou" and not words.startswith("one-")
    return f"{'An' if vowel else 'A'} {words}"


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def direction(data: Observations) -> int:
    """The sign that turns a difference of ranks or effects into one of the response."""
    return 1 if data.options.ascending else -1


def turned(sign: float, ends: Any) -> Array:
    """The interval for an estimate times this sign. An end may be missing, so none is sorted."""
    return np.asarray(ends) if sign > 0 else -np.asarray(ends)[::-1]


def effect_scale(data: Observations, values: Any) -> Scale:
    """For differences between the effects of a rank model, with words for their unit."""
    ranking, adjusted = data.options.ranking, bool(data.covariates) or not data.layout.uniform
    mean = "adjusted mean" if adjusted and data.blocks is not None or data.covariates else "mean"
    if ranking == "none":
        scale = Scale.of_mean(data.response, located=False)
        return replace(scale, unit=f"{scale.unit} in the {mean}")
    score = {"aligned": "aligned rank", "quade": "Quade score", "normal": "normal score"}
    return replace(Scale.for_size(values), unit=f" in {mean} {score.get(ranking, 'rank')}")


def range_text(counts: Array) -> str:
    return f"{counts.min():,}" + (f" to {counts.max():,}" if np.ptp(counts) else "")


def blocks_text(n: int, name: Any, noun: str = "block") -> str:
    """'18 blocks (player)'."""
    name = variable(name)
    noun = name if name in ("row", "column") and noun == "block" else noun
    return counted(n, noun) + (
        "" if name.lower().startswith(noun) or not name[1:] else f" ({name})"
    )


def sample_text(data: Observations) -> str:
    """What follows the name of a test: '(N = 34)' or 'in 18 blocks (player)'."""
    layout = data.layout
    if data.blocks is None:
        return f"({symbol('N')} = {layout.nobs:,})"
    blocks = blocks_text(layout.n_blocks, data.blocks.name, data.block_noun)
    if layout.uniform and not layout.n_repeats:
        return f"in {blocks}"
    return f"of {layout.nobs:,} observations in {blocks}"


def adjusted_text(data: Observations, end: str = "") -> str:
    """', adjusted for age and weight' and the ``end``, if that is so."""
    names = variables(covariate.name for covariate in data.covariates)
    return names and f", adjusted for {names}{end}"


def reversed_text(data: Observations, word: str = "rank") -> str:
    return "" if data.options.ascending else f"Lower {word}s stand for larger values."


def response_means(data: Observations, effects: Array) -> tuple[Array, Scale]:
    """Means of what was analysed, turned back into those of the response, and how they print."""
    return direction(data) * effects + float(data.recorded.origin), Scale.of_mean(data.recorded)


def agrees(values: Array, texts: Sequence[str], heights: Array) -> bool:
    """Whether medians or shares can be shown: they put the highest above the lowest."""
    top, bottom = int(np.argmax(heights)), int(np.argmin(heights))
    return MISSING not in texts and values[top] > values[bottom] and texts[top] != texts[bottom]


def order_text(labels: pd.Index, scores: Any = None) -> str:
    """The order that gives a trend its sign: 'along dose (low, high)', with any uneven scores."""
    if scores is not None:
        order = np.argsort(scores, kind="stable")
        labels, scores = labels[order], np.asarray(scores)[order]
    names = level_names(labels, bare=True)
    listed = ", ".join(names) if len(names) <= 8 else f"{names[0]} to {names[-1]}"
    if scores is not None:
        listed += f"; {scores_text(scores)}"
    return f"{variable(labels.name)} ({listed})"


def scores_text(scores: Array) -> str:
    texts = [count_text(score) for score in scores]
    if len(texts) > 2 and (np.diff(scores) == 1).all():
        return f"scored {texts[0]} to {texts[-1]}"
    return f"scored {joined(texts) if len(texts) <= 8 else f'from {texts[0]} to {texts[-1]}'}"


def values_text(
    what: str,
    labels: pd.Index,
    heights: Array,
    texts: Sequence[str],
    ordered: bool,
    details: Sequence[str] = (),
) -> str:
    """'Means were 5 for a and 3 for b', the highest first unless the levels are ``ordered``.

    Two factors are gone through row by row. Of many levels only the extremes are named.
    """
    names, order = level_names(labels), np.argsort(-np.round(heights, 10), kind="stable")
    items = [f"{text} for {name}" for text, name in zip(texts, names, strict=True)]
    if details:
        items = [f"{item} ({detail})" for item, detail in zip(items, details, strict=True)]
    if len(set(texts)) == 1 and not details:
        return f"{what} were {texts[0]} for {'both' if len(texts) == 2 else 'all'} levels"
    if labels.nlevels == 2 and 4 < len(labels) <= 16:
        outer, inner = labels.unique(0), labels.unique(1)
        if labels.equals(pd.MultiIndex.from_product([outer, inner])):
            grid = np.reshape(np.array(texts, dtype=object), (len(outer), -1))
            if len(outer) > len(inner):
                outer, inner, grid = inner, outer, grid.T
            rows = [
                f"{joined(list(row))} for {name}"
                for name, row in zip(level_names(outer), grid, strict=True)
            ]
            return f"{what} for {joined_levels(level_names(inner))} were {joined(rows, 8, '; ')}"
    if len(items) <= MOST_LISTED:
        return f"{what} were {joined(items if ordered else [items[i] for i in order])}"
    top, bottom = order[0], order[-1]
    return f"{what} ranged from {items[bottom]} to {items[top]}"


class TermTest(NamedTuple):
    """The names of a term's factors, and its test in words. ``link`` is for a term of one."""

    factors: Sequence[str]
    pvalue: float
    text: str
    link: str = "differed by"


def terms_footnote(subject: str, tests: Sequence[TermTest]) -> str:
    """'ANOVA: a, F(1, 8) = 2.00, p = .195; a × b, ...'."""
    results = [f"{' × '.join(t.factors)}, {t.text}" for t in tests if not np.isnan(t.pvalue)]
    return f"{subject}: {'; '.join(results)}." if results else ""


def highest_terms(terms: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Those whose factors are not all in another."""
    return [term for term in terms if not any(set(term) < set(other) for other in terms)]


def term_sentences(
    writer: Writer, subject: str, response: str, tests: Sequence[TermTest], aside: str = ""
) -> list[str]:
    """What the tests of the terms found. An interaction comes before its main effects."""
    untested = [" × ".join(test.factors) for test in tests if np.isnan(test.pvalue)]
    tests = [test for test in tests if not np.isnan(test.pvalue)]
    mains = [test for test in tests if len(test.factors) == 1]
    crossed = [test for test in tests if len(test.factors) > 1]
    found = [test for test in crossed[::-1] if writer.rejects(test.pvalue)]
    others = [test for test in crossed if test not in found]
    if found:
        sentences = [f"{subject} of {response}{aside} gave evidence {_interactions(found, 'and')}."]
        if mains:
            factors = "factor" if len(mains) == 2 else "factors"
            verdicts = _verdicts(writer, response, mains, [])
            sentences.append(f"Averaged over the other {factors}, there was {verdicts}.")
    elif tests:
        alone = others if len(others) == 1 else []
        sentences = [f"{subject}{aside} gave {_verdicts(writer, response, mains, alone)}."]
        others = [] if alone else others
    else:
        sentences = [f"{subject} of {response}{aside} gave no result."]
    if len(others) > 3:
        floor = p_floor([test.pvalue for test in others], writer.alpha)
        sentences.append(
            f"There was no evidence of any {'other ' if found else ''}interaction ({floor})."
        )
    elif others:
        sentences.append(f"There was no evidence {_interactions(others, 'or')}.")
    if untested:
        sentences.append(f"No variation was left against which to test {joined(untested)}.")
    return sentences


def _interactions(tests: list[TermTest], word: str) -> str:
    *first, last = (f"of {joined(test.factors)}, {test.text}" for test in tests)
    return f"of an interaction {', '.join([*first, f'{word} {last}' if first else last])}"


def _verdicts(writer: Writer, response: str, mains: list[TermTest], absent: list[TermTest]) -> str:
    """'evidence that y differed by a, ..., with no evidence of an interaction, ...'."""
    parts: list[str] = []
    for rejected, verdict, word in (True, "evidence", "and"), (False, "no evidence", "or"):
        clauses, link = list[str](), ""
        for test in (test for test in mains if writer.rejects(test.pvalue) == rejected):
            words = test.link.split()[-1] if test.link == link else test.link
            start = "" if clauses else f"that {'it' if parts else response} "
            clauses.append(f"{start}{words} {test.factors[0]}, {test.text}")
            link = test.link
        if absent and not rejected:
            named = "" if len(mains) == 2 else f" of {joined(absent[0].factors)}"
            clauses.append(f"of an interaction{named}, {absent[0].text}")
        if clauses:
            parts.append(f"{verdict} " + f", {word} ".join(clauses))
    return ", with ".join(parts)


def higher_text(response: str, names: Sequence[str], sign: float, verb: str = "was") -> str:
    """'y was higher for a than for b'. A positive ``sign`` says that of the first of the two."""
    high, low = names if sign >= 0 else names[::-1]
    return f"{response} {verb} higher for {high} than for {low}"
