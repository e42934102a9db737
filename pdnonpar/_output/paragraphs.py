"""The results paragraph: one frame each for the sample, tests, levels and pairs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import counted
from pdnonpar._notes import Note, remark

from .digits import count_text, p_ceiling, p_floor
from .escapes import symbol
from .facts import MOST_FINDINGS, Claim, Levels, Pairs, Report, Sample, Test, Tests
from .names import capital, joined, level_names
from .notes import powerless_notes
from .writer import Writer, noted

_MOST_LISTED = 8  # levels; of more, only the extremes are named
_MOST_ON_A_SIDE = 12  # levels named on each side of a contrast
_MOST_ABSENT = 3  # interactions that were not found; more share one sentence
_MOST_UNKNOWN = 3  # levels named as having no estimate
_SIGNS = remark("signs", "", "Signs follow the response, although its largest values ranked first.")


def results_paragraph(report: Report, writer: Writer) -> str:
    sentences = [] if report.sample is None else [_sample(report.sample, writer)]
    for fact in report.findings, *report.details:
        if isinstance(fact, Levels):
            sentences.append(levels_sentence(fact, writer))
        elif isinstance(fact, Pairs):
            sentences += _pairs(fact, writer)
        else:
            sentences += _tests(fact, writer)
    return noted(sentences, closing_notes(report, writer.alpha))


def closing_notes(report: Report, alpha: float) -> list[Note]:
    """Those of the result, after any on its signs or on tests that could never have rejected."""
    found, notes = report.findings, list(report.notes)
    if isinstance(found, Pairs):
        signed = found.estimates is not None
    else:
        signed = any(test.directed and test.estimates for test in found.tests)
        if all(note.kind != "constant" for note in notes):
            least = min((test.pvalue.least for test in found.tests), default=0)
            notes = powerless_notes(least, alpha) + notes
    if signed and report.study.scores and report.study.direction < 0:
        notes.insert(0, _SIGNS)
    return notes


def _range(counts: Array) -> str:
    return f"{np.min(counts):,}" + (f" to {np.max(counts):,}" if np.ptp(counts) else "")


def _sample(sample: Sample, writer: Writer) -> str:
    """'The sample had N = 27 (16 boy, 11 girl), each observed at all 4 levels of age.'"""
    text, sizes = f"The sample had {symbol('N')} = {sample.n:,}", sample.sizes
    if sample.blocks:
        text += " observations"
    if sizes is not None and len(sizes) <= MOST_FINDINGS and sizes.index.nlevels == 1:
        names = writer.levels(sizes.index)
        link = " " if all(map(str.isalpha, names)) else " for "
        groups = (f"{n:,}{link}{name}" for n, name in zip(sizes, names, strict=True))
        text += f" ({', '.join(groups)})"
    elif sizes is not None:
        cell = writer.levels_of(sizes.index.names, "")
        text += f" ({_range(sizes.to_numpy())} for each {cell})"
    if sample.blocks:
        blocks = sorted((n, name) for name, n in sample.blocks.items())
        counts = (f"{n:,} {writer.levels_of([name])}" for n, name in blocks)
        text += f"{'' if sizes is None else ','} in {joined(counts)}"
    if sample.occasions is not None:
        n = len(sample.occasions)
        count = "both" if n == 2 else f"all {n:,}"
        if np.min(sample.seen) < n:
            count = f"{_range(sample.seen)} of the {n:,}"
        text += f", each observed at {count} {writer.levels_of(sample.occasions.names)}"
        if np.sum(sample.seen) < writer.study.nobs:
            text += f", with {writer.study.nobs:,} observations in all"
    return text + "."


def levels_sentence(levels: Levels, writer: Writer) -> str:
    """'Means were 5 for a and 3 for b.' Unordered levels go from the highest down."""
    what, labels = f"{capital(levels.name)}s{levels.of}", levels.labels
    names, link = writer.levels(labels), "for"
    if levels.within:
        what += f" within each {writer.block}"
    if levels.by:
        what += f" by {writer.names(labels.names)}"
        if pd.api.types.is_numeric_dtype(np.asarray(labels)) and labels.dtype != bool:
            names, link = level_names(labels), "at"
    texts = [text + levels.scale.unit for text in writer.values(levels)]
    items = [f"{text} {link} {name}" for text, name in zip(texts, names, strict=True)]
    if levels.totals is not None:
        items = list(map("{} ({:,} of {:,})".format, items, levels.value, levels.totals))
    order = highest_first(levels, writer)
    known = order[~np.isnan(levels.value[order].astype(float))]
    if len(known) > _MOST_LISTED:
        smallest, largest = known[-1], known[0]
        if _runs_backwards(levels, writer):
            smallest, largest = largest, smallest
        text = f"ranged from {items[smallest]} to {items[largest]}"
    else:
        listed = np.sort(known) if levels.ordered else known
        text = f"were {joined(items[i] for i in listed)}"
    if levels.gloss:
        text += f" ({writer.gloss(levels)})"
    if len(known) < len(order):
        unknown = joined((names[i] for i in order[len(known) :]), _MOST_UNKNOWN, "or")
        text += f"; none could be estimated for {unknown}"
    return f"{what} {text}."


def _runs_backwards(levels: Levels, writer: Writer) -> bool:
    """Whether these are scores of a negated response, which fall as the response rises."""
    return bool(levels.gloss) and writer.study.direction < 0


def highest_first(levels: Levels, writer: Writer) -> Array:
    """The positions of the levels, from the highest response down."""
    heights = np.round(levels.heights, 10)  # equal ones keep their order, whatever their last bits
    return np.argsort(heights if _runs_backwards(levels, writer) else -heights, kind="stable")


def subject(tests: Tests) -> str:
    """'Friedman test', 'one-sided sign test', 'ANOVA-type tests'."""
    told = tests.distinct
    name = f"one-sided {tests.name}" if any(test.side for test in told) else tests.name
    return name if tests.whole else f"{name} test{'s' if len(told) > 1 else ''}"


def _tests(tests: Tests, writer: Writer) -> list[str]:
    """What the tests found. An interaction that was found comes before all else."""
    told, tested = tests.distinct, tests.tested
    untested = [writer.term(test) for test in told if test.untested]
    opening = subject(tests)
    if tests.whole or len(told) == 1:
        vowel = opening[0].lower() in "aeiou" and not told[0].side
        opening = f"{'An' if vowel else 'A'} {opening}"
    opening = f"{capital(opening)}{writer.adjusted(',')} gave"
    interactions = [test for test in tested if test.claim is Claim.INTERACTION]
    found = [test for test in reversed(interactions) if writer.rejects(test)]
    absent = [test for test in interactions if test not in found]
    lumped = absent if len(absent) > _MOST_ABSENT else []
    others = [test for test in tested if test not in found + lumped]
    sentences = []
    if found:
        sentences.append(f"{opening} {_verdicts(found, writer)}.")
        opening = "Averaged over the other factors, there was"
    if others:
        sentences.append(f"{opening} {_verdicts(others, writer)}.")
    if lumped:
        floor = p_floor([test.pvalue.value for test in lumped], writer.alpha)
        other = "other " if found else ""
        sentences.append(f"There was no evidence of any {other}interaction ({floor}).")
    if untested:
        terms = joined(untested)
        sentences.append(f"There was no variation in {writer.response} left to test {terms}.")
    return sentences


def _verdicts(tests: Sequence[Test], writer: Writer) -> str:
    """'evidence that y differed by a, F..., and by b, F..., with no evidence of an interaction'."""
    parts: list[str] = []
    for rejected, verdict, word in (True, "evidence", "and"), (False, "no evidence", "or"):
        clauses, previous = list[str](), None
        for test in (test for test in tests if writer.rejects(test) == rejected):
            template = None
            if test.claim is previous is Claim.DIFFERS:
                template = "by {term}"
            elif test.claim is Claim.INTERACTION and (parts or clauses):
                # Beside the two main effects of two factors, it needs no name.
                only = len(tests) == 3 and len(writer.study.factors) == 2
                template = "of an interaction" if only else "of an interaction of {term}"
            clauses.append(clause(test, writer, template))
            previous = test.claim
        if clauses:
            parts.append(f"{verdict} " + f", {word} ".join(clauses))
    return ", with ".join(parts)


def clause(test: Test, writer: Writer, template: str | None = None) -> str:
    """The claim, the test and its estimates. Of two sides, the higher is named first."""
    rejects, study = writer.rejects(test), writer.study
    turn = study.direction
    # The way that the claim goes: that which a one-sided test looks, or else that which was found.
    leaning = int(turn * (test.side or (np.sign(test.sign) if rejects else 0)))
    slots = {
        "response": writer.response,
        "block": writer.levels_of([study.block], ""),
        "at": test.at,
        "term": writer.term(test, in_words=True) or writer.names(study.factors),
    }
    against = ","
    if test.weights is not None:
        first, second = sides(test, writer)
        if test.claim is Claim.HIGHER:
            if (leaning or turn * test.sign) < 0:
                first, second, turn, leaning = second, first, -turn, -leaning
            against = f". For {first} against {second},"
        slots |= {"first": first, "second": second, "order": _order(test.weights, writer)}
    # A claim's forms are for neither way, upwards and downwards: positions 0, 1 and -1.
    claim = (template or test.claim.value[leaning if test.directed else 0]).format(**slots)
    text = f"{claim}, {writer.result(test, turn)}"
    sizes = [
        writer.estimate(x.turned(turn if test.directed else 1), rejects) for x in test.estimates
    ]
    return f"{text}{against} {'; '.join(sizes)}" if sizes else text


def sides(test: Test, writer: Writer) -> list[str]:
    """The levels on each side of a contrast, with their weights unless it is a plain pair."""
    assert test.weights is not None
    weights, names = test.weights.to_numpy(), np.array(writer.levels(test.weights.index), object)
    if np.count_nonzero(weights) > 2 or np.abs(weights).max() != 1:
        names += [f" (weight {count_text(abs(weight))})" for weight in weights]
    return [joined(names[side], _MOST_ON_A_SIDE) for side in (weights > 0, weights < 0)]


def _order(scores: pd.Series, writer: Writer) -> str:
    """The order that gives a trend its sign: 'dose (low, high)', and any uneven scores."""
    scores = scores.sort_values(kind="stable")
    lists = [level_names(scores.index)]
    if (np.diff(scores) != 1).any():
        lists.append(list(map(count_text, scores)))
    texts = [", ".join(x) if len(x) <= _MOST_LISTED else f"{x[0]} to {x[-1]}" for x in lists]
    return f"{writer.names(scores.index.names)} ({'; scored '.join(texts)})"


def _pairs(pairs: Pairs, writer: Writer) -> list[str]:
    """How many pairs differed, and then a few findings one by one, or the pattern of many."""
    tested, found = pairs.tested, np.flatnonzero(pairs.reject)
    if len(tested) == 1 and tested[0] and pairs.by is None:
        return _tests(Tests(pairs.name, [pairs.test(0)]), writer)
    opening = f"In {writer.procedure(pairs)}{writer.adjusted()},"
    differed = f"differed in {writer.response}{' in that direction' if pairs.side else ''}"
    others = pairs.pvalues[tested & ~pairs.reject]
    floor = p_floor(others, writer.alpha) if len(others) else ""
    if not tested.any():
        return [f"{opening} no pair could be compared in {writer.response}."]
    if not len(found):
        verdict = (
            f"there was no evidence that any pair {differed} ({tested.sum():,} tested, {floor})"
        )
        return [f"{opening} {verdict}.", writer.untested(pairs)]
    opening += f" {len(found):,} of {counted(tested.sum(), 'pair')} {differed}"
    rest = [writer.untested(pairs)]
    if floor:
        rest.insert(0, f"For the other{'s' if len(others) > 1 else ''}, {floor}.")
    verdicts = _Verdicts(pairs, writer)
    if len(found) <= MOST_FINDINGS:
        return [f"{opening}: {'; '.join(map(verdicts.finding, found.tolist()))}.", *rest]
    ceiling = p_ceiling(pairs.pvalues[found], writer.alpha)
    return [f"{opening} ({ceiling}).", *verdicts.pattern(), *rest]


class _Verdicts:
    """Which level of each pair has the higher response, by the pair's own test."""

    def __init__(self, pairs: Pairs, writer: Writer) -> None:
        self.pairs, self.writer = pairs, writer
        self.names = np.array(writer.levels(pairs.levels), dtype=object)
        self.strata = np.array([""] if pairs.by is None else writer.levels(pairs.by), dtype=object)
        self.signs = np.where(pairs.signs * writer.study.direction < 0, -1, 1)
        self.high = np.where(self.signs > 0, pairs.first, pairs.second)
        self.low = pairs.first + pairs.second - self.high

    def _at(self, rows: Array | int) -> str:
        strata = joined(self.strata[np.unique(self.pairs.stratum[rows])])
        return f" at {strata}" if strata else ""

    def finding(self, row: int) -> str:
        pairs, writer = self.pairs, self.writer
        assert pairs.estimates is not None
        estimate = pairs.estimates[row].turned(self.signs[row] * writer.study.direction)
        size = f"{writer.estimate(estimate, True, ' ')}, {writer.pvalues(pairs, [row])[0]}"
        high, low = self.names[[self.high[row], self.low[row]]]
        return f"{high} was higher than {low}{self._at(row)} ({size})"

    def pattern(self) -> list[str]:
        """Two levels are followed through the strata; more are told stratum by stratum."""
        pairs = self.pairs
        if len(self.names) == 2:
            return self._higher(pairs.reject)
        strata = np.unique(pairs.stratum[pairs.reject])
        if len(strata) > MOST_FINDINGS:
            return []
        sentences = []
        for stratum in strata:
            rows = pairs.stratum == stratum
            if pairs.control is None:
                sentences.append(self._highest(rows, stratum))
            else:
                sentences += self._higher(rows & pairs.reject)
        return sentences

    def _higher(self, found: Array) -> list[str]:
        """For pairs that share their second level: those above it, and those below."""
        sentences = []
        for sign in 1, -1:
            rows = found & (self.signs == sign)
            if rows.any():
                high, low = (joined(self.names[np.unique(x[rows])]) for x in (self.high, self.low))
                sentences.append(f"It was higher for {high} than for {low}{self._at(rows)}.")
        return sentences

    def _highest(self, rows: Array, stratum: int) -> str:
        """Tests that rank each pair alone can go against the effects; their verdicts come first."""
        pairs, n = self.pairs, len(self.names)
        found, tested = rows & pairs.reject, rows & pairs.tested
        wins, losses = (np.bincount(side[found], minlength=n) for side in (self.high, self.low))
        heights = self.writer.study.direction * pairs.heights[stratum].round(10)
        order = np.lexsort([-heights, losses - wins])
        top, *rest = order[np.isin(order, [self.high[tested], self.low[tested]])]
        told = {*self.low[found & (self.high == top)], *self.high[found & (self.low == top)]}
        alike = joined((self.names[i] for i in rest if i not in told), word="or")
        verdict = f"could not be told from {alike}" if alike else "differed from all others"
        return f"The highest{self._at(rows)} was {self.names[top]}, which {verdict}."
