"""Many results in one table, with a row for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .collected import Collected, Entry
from .digits import MISSING
from .escapes import symbol
from .facts import Claim, Estimate, Levels, Pairs, Test
from .names import capital, label_text, level_names
from .paragraphs import sides
from .tables import PaperTable, cells, heading, marks_meaning


def effects(collected: Collected) -> tuple[Estimate, str]:
    """The first estimate of each result as one column, and the sides that it compares.

    It is in the response's own direction.
    """
    first, sizes = collected.entries[0], []
    for entry in collected.entries:
        test = entry.adjusted[0]
        sizes.append(test.estimates[0].turned(entry.report.study.direction if test.directed else 1))
    column = replace(
        sizes[0], value=np.array([x.value for x in sizes]), ends=np.array([x.ends for x in sizes]).T
    )
    test = first.tests[0]
    if test.weights is None or test.claim is Claim.TREND:
        return column, ""
    return column, " against ".join(sides(test, first.writer()))


class CollectedTable(PaperTable):
    def __init__(self, collected: Collected, digits: int | None) -> None:
        super().__init__(collected.labels, collected.entries[0].writer(digits))
        self.collected, self.footnote = collected, [f"{capital(collected.method)}."]

    def _add_sample_sizes(self) -> None:
        """One column counts one thing: the units if every result has them, or the observations."""
        entries = self.collected.entries
        units = [entry.n_units or 0 for entry in entries]
        if all(units):
            self.add_counts(symbol("N"), units)
        else:
            self.add_counts("Observations", (entry.report.study.nobs for entry in entries))

    def add_test(self, statistic: bool = True) -> None:
        """The first test of each result: its statistic and its p-values."""
        entries, writer = self.collected.entries, self.writer
        if statistic:
            self._add_sample_sizes()
            tests = (replace(entry.tests[0], n=None) for entry in entries)
            self.add("Test", (", ".join(writer.statistics(test)) for test in tests))
        columns = {symbol("p"): [entry.tests[0].pvalue for entry in entries]}
        if self.collected.adjustment:
            columns[f"Adjusted {symbol('p')}"] = [entry.adjusted[0].pvalue for entry in entries]
        for head, pvalues in columns.items():
            self.add_pvalues(head, (writer.p(p.value, p.se) for p in pvalues))

    def add_terms(self) -> None:
        """A column for each term, with its test and its adjusted p-value."""
        entries = self.collected.entries
        for tests in zip(*(entry.adjusted for entry in entries), strict=True):
            if not all(test.repeats for test in tests):
                self.add(
                    self.writer.term(tests[0]) or tests[0].term, map(self._term, entries, tests)
                )

    def _term(self, entry: Entry, test: Test) -> str:
        """A pair has no statistic, and shows its difference."""
        if test.untested:
            return MISSING
        if test.symbol:
            return self.writer.result(test)
        size = test.estimates[0].turned(entry.report.study.direction)
        return f"{self.writer.estimate(replace(size, ends=None), True)}, {self.writer.result(test)}"

    def add_effects(self) -> None:
        """The sizes of the groups, the effect with its interval, and p."""
        reports = [entry.report for entry in self.collected.entries]
        groups = [x.sample.sizes for x in reports if x.sample and x.sample.sizes is not None]
        if len(groups) == len(reports):
            table = pd.DataFrame(groups).fillna(0).astype(int)
            for name, column in zip(level_names(table.columns), table.to_numpy().T, strict=True):
                self.add_counts(f"{symbol('n')} ({name})", column)
        else:
            self._add_sample_sizes()
        size, compared = effects(self.collected)
        self.add(heading(size, self.writer), cells(size, self.writer))
        self.add_test(statistic=False)
        sizes = (entry.tests[0].estimates[0] for entry in self.collected.entries)
        named = self.collected.sentences(
            [f"The {x.name} is that{x.of}."] if x.of else [] for x in sizes
        )
        self.footnote += named
        if compared and not named:
            self.footnote.append(f"The effect is that of {compared}.")
        self.footnote += self.collected.sentences(
            [entry.caveat.sentence] if entry.caveat else [] for entry in self.collected.entries
        )

    def add_treatments(
        self, rows: Sequence[Levels], letters: Sequence[Any], pairs: Pairs | None
    ) -> None:
        """A column for each treatment. ``letters`` are None for a row that has none."""
        texts = [pd.Series(cells(row, self.writer), row.labels) for row in rows]
        for label in max(texts, key=len).index:
            self.add(label_text(label), (row.get(label, MISSING) for row in texts))
            self.add_marks("" if row is None else row.get(label, "") for row in letters)
        self.add_test()
        meanings = []
        for entry, row in zip(self.collected.entries, rows, strict=True):
            gloss = f", with {entry.writer().gloss(row)}" if row.gloss else ""
            meanings.append([f"{heading(row, self.writer)}{gloss}."])
        self.footnote[:0] = self.collected.sentences(meanings)
        if pairs is not None:
            self.footnote.append(marks_meaning(pairs, self.writer, "Cells of one row"))
        if any(row is None for row in letters):
            self.footnote.append("Rows that are not significant have no letters.")

    def finish(self, format: str) -> Any:
        return self.render(format, self.footnote + self.collected.closing, [])
