"""The tables that a paper prints: one of levels, and one of pairs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import check_choice
from pdnonpar._notes import Note

from .digits import MISSING, alpha_text
from .escapes import Text, html_paragraph, symbol, typeset
from .facts import QUARTILES, Estimate, Levels, Pairs, Report, Table, Tests
from .grid import Grid
from .names import capital, label_text, row_labels
from .paragraphs import closing_notes, highest_first, subject
from .writer import Writer, noted

_DASH = "A dash is a value that falls on a blank or cannot be estimated."


class PaperTable:
    """``labels`` name the rows, with a level for each factor. Texts may hold marked symbols."""

    def __init__(self, labels: pd.Index, writer: Writer) -> None:
        self.writer, self.n_labels = writer, labels.nlevels
        self.columns: list[list[str]] = []
        self.left: list[bool] = []
        for position, name in enumerate(labels.names):
            name = writer.study.display.get(name, "" if name is None else str(name))
            # A name with capitals of its own, as pH has, stays as it is.
            heading = name.capitalize() if name.islower() and name.isascii() else name
            self.add(heading, map(label_text, labels.get_level_values(position)), left=True)

    def add(self, head: str, cells: Iterable[str], left: bool = False) -> None:
        self.columns.append([head, *cells])
        self.left.append(left)

    def add_counts(self, head: str, counts: Iterable[int]) -> None:
        self.add(head, (f"{n:,}" for n in counts))

    def add_pvalues(self, head: str, texts: Iterable[str]) -> None:
        self.add(head, (text.removeprefix(symbol("p")).lstrip("= ") for text in texts))

    def add_marks(self, marks: Iterable[str]) -> None:
        """The numbers of the last column line up, and their letters follow."""
        head, *cells = self.columns[-1]
        lengths = np.array([len(typeset(cell)) for cell in cells])
        parts = zip(lengths.max() - lengths, cells, marks, strict=True)
        cells = [f"{symbol('digit') * n}{cell} {mark}".rstrip() for n, cell, mark in parts]
        self.columns[-1], self.left[-1] = [head, *cells], True

    def render(
        self, format: str, footnote: list[str], notes: Iterable[Note], order: Any = None
    ) -> Any:
        check_choice("format", format, ("text", "markdown", "latex", "html", "frame"))
        head, *rows = zip(*self.columns, strict=True)
        grid = Grid(head, rows if order is None else [rows[i] for i in order], self.left)
        if any(MISSING in cell for row in rows for cell in row[self.n_labels :]):
            footnote = [*footnote, _DASH]
        note = noted(footnote, notes)
        if format != "frame":
            return Text.of(partial(_with_footnote, grid, note), format)
        heads, *cells = grid.cells("frame")
        frame = pd.DataFrame(cells, dtype=object).set_index(list(range(self.n_labels)))
        frame = frame.rename_axis(heads[: self.n_labels]).set_axis(heads[self.n_labels :], axis=1)
        frame.attrs["footnote"] = typeset(note)
        return frame


def _with_footnote(grid: Grid, note: str, format: str) -> str:
    if format == "html":
        return f"{grid.html()}\n{html_paragraph(note, 'smaller')}"
    note = typeset(note, format)
    if format == "latex":
        return grid.latex() + "\n" + rf"\par\smallskip{{\footnotesize {note}\par}}"
    return f"{grid.text()}\n{note}" if format == "text" else f"{grid.markdown()}\n\n{note}"


def heading(estimate: Estimate, writer: Writer) -> str:
    """'Shift (s) [95% CI]', 'Median [Q1, Q3]'."""
    text, unit = capital(estimate.name), estimate.scale.unit.strip()
    if isinstance(estimate, Levels):
        if text and estimate.totals is not None:  # 'Scoring 1' says enough of a share
            text = capital(estimate.of.strip())
        else:
            text += estimate.of
    if unit:
        text += f" ({unit})"
    if estimate.ends is None:
        return text
    kind = QUARTILES if estimate.kind == QUARTILES else writer.interval_name(estimate)
    return f"{text} [{kind}]"


def cells(estimate: Estimate, writer: Writer) -> list[str]:
    """'0.83 [0.06, 1.61]' for each row, with the decimals that suit the column."""
    if isinstance(estimate, Levels) and estimate.ends is None:
        texts = writer.values(estimate)
        if estimate.totals is None:
            return texts
        return list(map("{:,} ({})".format, estimate.value, texts))
    rows, scale = np.vstack([estimate.value, estimate.ends]).T, estimate.scale
    if estimate.kind == QUARTILES:
        numbers = np.reshape(scale.numbers(rows.ravel(), writer.digits), (-1, 3)).tolist()
    else:
        digits = scale.places_for(rows) if writer.digits is None else writer.digits
        numbers = [scale.numbers(row, digits, interval=True) for row in rows]
    return [
        value if lower == upper == MISSING else f"{value} [{lower}, {upper}]"
        for value, lower, upper in numbers
    ]


def _tests_footnote(tests: Tests, writer: Writer) -> str:
    """'ANOVA: a, F(1, 8) = 2.00, p = .195; a × b, ...'."""
    told = tests.tested
    results = [
        ", ".join([writer.result(test), *(writer.estimate(x, True) for x in test.estimates)])
        for test in told
    ]
    if tests.whole or len(told) > 1:
        terms = (writer.term(test) or test.term for test in told)
        results = list(map("{}, {}".format, terms, results))
    return f"{capital(subject(tests))}{writer.adjusted()}: {'; '.join(results)}." if told else ""


def marks_meaning(pairs: Pairs, writer: Writer, what: str = "Rows") -> str:
    how = f"{writer.procedure(pairs, method=False)}, {alpha_text(pairs.alpha)}"
    if pairs.control is not None and len(pairs.levels) > 2:
        return f"* Differs in {how}."
    if len(pairs.pvalues) == 1:
        how = f"{pairs.name} test, {alpha_text(pairs.alpha)}"
    same = "" if pairs.by is None else f" at the same {writer.levels_of(pairs.by.names, '')}"
    return f"{what}{same} that share a letter were not found to differ ({how})."


def levels_table(facts: Table, format: str, digits: int | None, alpha: float) -> Any:
    writer = Writer(facts.study, digits, alpha)
    table, last = PaperTable(facts.sizes.index, writer), facts.columns[-1]
    table.add_counts(symbol("n"), facts.sizes)
    for column in facts.columns:
        table.add(heading(column, writer), cells(column, writer))
    footnote = [_tests_footnote(facts.tests, writer)]
    if not last.name:  # the columns are the categories of a table of counts
        footnote.insert(0, f"Counts of {writer.response}, with percentages of each row.")
    if facts.comparisons is not None and facts.marks is not None:
        table.add_marks(facts.marks)
        if facts.comparisons.tested.any():
            footnote.append(marks_meaning(facts.comparisons, writer))
        footnote.append(writer.untested(facts.comparisons))
    if last.gloss and facts.study.direction < 0:
        footnote.append(f"{capital(last.gloss)} are higher for smaller values.")
    order = None if last.ordered else highest_first(last, writer)
    return table.render(format, footnote, facts.notes, order)


def pair_labels(pairs: Pairs) -> pd.Index:
    """'a vs b' for each pair, after any levels of ``by``."""
    names = np.array(row_labels(pairs.levels, ":"), dtype=object)
    labels = pd.Index(names[pairs.first] + " vs " + names[pairs.second], name="comparison")
    if pairs.by is None:
        return labels
    strata = pairs.by.take(pairs.stratum).to_frame()
    return pd.MultiIndex.from_arrays([*(column for _, column in strata.items()), labels])


def pairs_table(
    report: Report, wins: Sequence[Array] | None, format: str, digits: int | None
) -> Any:
    """``wins`` count the blocks in which the first of each pair is higher, tied and lower."""
    pairs = report.findings
    assert isinstance(pairs, Pairs) and pairs.estimates is not None
    writer = Writer(report.study, digits, pairs.alpha)
    table, size = PaperTable(pair_labels(pairs), writer), pairs.estimates
    size = size.turned(report.study.direction)
    table.add(heading(size, writer), cells(size, writer))
    table.add_pvalues(symbol("p"), writer.pvalues(pairs, slice(None)))
    above = "Values above .5" if size.scale.null else "Positive values"
    method = writer.procedure(pairs) if len(pairs.pvalues) > 1 else f"{pairs.name} test"
    footnote = [
        f"{capital(method)}{writer.adjusted()}.",
        f"{above} mean that {writer.response} was higher for the first of the pair.",
    ]
    if wins is not None:
        for head, counts in zip(("Wins", "Ties", "Losses"), wins, strict=True):
            table.add_counts(head, counts)
        footnote.append("A win is a higher value for the first of two matched observations.")
    if size.caveat and (size.holds_null & pairs.reject).any():
        footnote.append(size.caveat.sentence)
    return table.render(
        format, [*footnote, writer.untested(pairs)], closing_notes(report, pairs.alpha)
    )
