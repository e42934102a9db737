"""Many results in one paragraph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._errors import counted
from pdnonpar._notes import Note, paper_sentences, remark

from .digits import alpha_text, p_floor
from .facts import Caveat, Levels, Pairs, Report, Test, Tests
from .methods import methods_paragraph
from .names import joined
from .paragraphs import clause, closing_notes, levels_sentence
from .writer import Writer, noted

_MOST_TOLD = 10  # significant tests that a paragraph gives in full


@dataclass(frozen=True, eq=False)
class Entry:
    """One result's facts, its ``tests``, and the same with their p-values ``adjusted``."""

    label: str
    report: Report
    tests: Sequence[Test]
    adjusted: Sequence[Test]
    alpha: float

    def writer(self, digits: int | None = None) -> Writer:
        return Writer(self.report.study, digits, self.alpha)

    @property
    def found(self) -> list[Test]:
        return [test for test in self.adjusted if not test.repeats and self.writer().rejects(test)]

    @property
    def caveat(self) -> Caveat | None:
        """Why the interval of the first test contradicts its unadjusted p-value, if it does."""
        test = self.tests[0]
        return test.estimates[0].disagreement(self.writer().rejects(test))

    @property
    def n_units(self) -> int | None:
        """The independent units. Blocks of uneven content, and contrasts in blocks, give none."""
        study, sample = self.report.study, self.report.sample
        if sample and not sample.blocks:
            return sample.n
        return self.tests[0].n or (None if study.block else study.nobs)

    @property
    def notes(self) -> list[Note]:
        notes = closing_notes(self.report, self.alpha)
        if names := self.writer().names(self.report.study.covariates):
            notes.insert(0, remark("covariates", "", f"The analysis was adjusted for {names}."))
        return notes


@dataclass(frozen=True, eq=False)
class Collected:
    """``adjustment`` has the name of that across the results and what to cite for it, if any."""

    labels: pd.Index
    entries: Sequence[Entry]
    adjustment: tuple[str, str] | None

    def by_label(self, items: Iterable[Iterable[Any]]) -> dict[Any, str]:
        """Each of the entries' ``items`` once, and 'For a and b: ' unless all of them have it."""
        owners: dict[Any, list[str]] = {}
        for entry, own in zip(self.entries, items, strict=True):
            for item in own:
                owners.setdefault(item, []).append(entry.label)
        return {
            item: f"For {joined(labels)}: " if len(labels) < len(self.entries) else ""
            for item, labels in owners.items()
        }

    def sentences(self, texts: Iterable[Iterable[str]]) -> list[str]:
        return [owners + text for text, owners in self.by_label(texts).items()]

    @property
    def closing(self) -> list[str]:
        """What a reader must know of any result."""
        return self.sentences(paper_sentences(entry.notes) for entry in self.entries)

    @property
    def scope(self) -> str:
        """What the p-values are adjusted over."""
        if any(len(entry.tests) > 1 for entry in self.entries):
            return "over the results that share a term"
        return f"over the {counted(len(self.entries), 'result')}"

    @property
    def method(self) -> str:
        """'Friedman tests, Holm-adjusted over the 5 results'."""
        names = []
        for entry in self.entries:
            found = entry.report.findings
            if isinstance(found, Pairs) and len(entry.tests) > 1:
                names.append(entry.writer().procedure(found, method=False))
            else:
                name = f"one-sided {found.name}" if entry.tests[0].side else found.name
                whole = isinstance(found, Tests) and found.whole
                names.append(f"tests by {name}" if whole else f"{name} tests")
        adjusted = f"{self.adjustment[0]}-adjusted" if self.adjustment else "not adjusted"
        return f"{joined(dict.fromkeys(names))}, {adjusted} {self.scope}"


def collected_results(collected: Collected, digits: int | None) -> str:
    significant = [entry for entry in collected.entries if entry.found]
    rest = [entry for entry in collected.entries if not entry.found]
    alpha = collected.entries[0].alpha
    sentences = [
        f"In {collected.method}, {len(significant):,} of {len(collected.entries):,} gave evidence "
        f"of an effect at {alpha_text(alpha)}."
    ]
    if sum(len(entry.found) for entry in significant) > _MOST_TOLD:
        labels = [entry.label for entry in significant]
        sentences.append(f"There was evidence for {joined(labels, len(labels))}.")
    else:
        for entry in significant:
            writer = entry.writer(digits)
            start = "There" if entry.label == writer.response else f"For {entry.label}, there"
            sentences += [f"{start} was evidence {clause(test, writer)}." for test in entry.found]
            # Between two treatments, a test that has no sign needs their means for its direction.
            if entry.report.study.n_levels == 2 and not entry.found[0].directed:
                means = (x for x in entry.report.details[:1] if isinstance(x, Levels))
                sentences += [levels_sentence(x, writer) for x in means]
    pvalues = np.array([x.pvalue.value for entry in rest for x in entry.adjusted if not x.repeats])
    known = pvalues[~np.isnan(pvalues)]
    if len(known):
        others = f"the {len(rest):,} that gave none" if len(rest) > 1 else rest[0].label
        sentences.append(f"For {others}, {p_floor(known, alpha)}.")
    return noted(sentences + collected.closing, [])


def collected_methods(collected: Collected) -> str:
    """Results that were analysed alike share their sentences."""
    alike: dict[Any, list[Entry]] = {}
    for entry in collected.entries:
        study = entry.report.study
        design = *study.factors, study.n_levels, study.block, *study.covariates
        one_sided = any(test.side for test in entry.tests)
        analysis = entry.report.method, study.scores, study.within, one_sided
        alike.setdefault((design, analysis), []).append(entry)
    sentences = []
    for entries in alike.values():
        report = entries[0].report
        tests = Tests(report.findings.name, [test for x in entries for test in x.tests])
        report = replace(report, findings=tests, notes=[])
        responses = joined(dict.fromkeys(entry.writer().response for entry in entries))
        sentences.append(methods_paragraph(report, entries[0].writer(), responses))
    sentences += collected.sentences(
        paper_sentences(x.notes, methods=True) for x in collected.entries
    )
    if collected.adjustment:
        name, citation = collected.adjustment
        sentences.append(f"P-values had the {name} adjustment{citation} {collected.scope}.")
    return " ".join(sentences)
