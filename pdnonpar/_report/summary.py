"""A statsmodels Summary whose tables fit 79 columns and keep users' labels as text.

SimpleTable escapes no HTML, only part of LaTeX and nothing in CSV, and it never wraps, so the
four renderers are replaced.
"""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from .._errors import Caution
from .sections import Section

WIDTH = 78
_GAP = 2
_NO_MATH = "tex2jax_ignore mathjax_ignore"  # or a notebook would typeset $x$
_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
}


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")


def _csv(rows: Sequence[Sequence[str]]) -> str:
    """A spreadsheet runs a cell that starts with = + - or @; an apostrophe keeps it text."""

    def guard(cell: str) -> str:
        harmless = re.fullmatch(r"[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)?", cell)
        return "'" + cell if cell.lstrip()[:1] in tuple("=+-@") and not harmless else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(guard, row) for row in rows])
    return out.getvalue().rstrip("\n")


class LabelTable(SimpleTable):
    def __init__(self, section: Section, title: str) -> None:
        self._head = [_one_line(cell) for cell in section.headers]
        self._body = [[_one_line(cell) for cell in row] for row in section.rows]
        self._align = section.align
        super().__init__(self._body, self._head or None, title=_one_line(title))

    def _widths(self) -> list[int]:
        """Column widths that fit the page, taken from the widest text first."""
        rows = [self._head, *self._body] if self._head else self._body
        widths = [max(1, *map(len, column)) for column in zip(*rows, strict=True)]
        text = [i for i, side in enumerate(self._align) if side == "l"]
        while text and sum(widths) + _GAP * (len(widths) - 1) > WIDTH:
            widest = max(text, key=widths.__getitem__)
            if widths[widest] <= 11:
                break
            widths[widest] -= 1
        return widths

    def _panels(self, widths: list[int]) -> Iterator[list[int]]:
        """Columns that fit side by side; the first is repeated when there are several panels."""
        panel = [0]
        for column in range(1, len(widths)):
            if sum(widths[i] + _GAP for i in panel) + widths[column] > WIDTH:
                yield panel
                panel = [0]
            panel.append(column)
        yield panel

    def _lines(self, row: list[str], panel: list[int], widths: list[int]) -> Iterator[str]:
        spare, gaps = WIDTH - sum(widths[i] for i in panel), max(len(panel) - 1, 1)
        cells = [
            [row[i]] if len(row[i]) <= widths[i] else textwrap.wrap(row[i], widths[i])
            for i in panel
        ]
        for parts in zip_longest(*cells, fillvalue=""):
            line = ""
            for position, (i, part) in enumerate(zip(panel, parts, strict=True)):
                line += part.ljust(widths[i]) if self._align[i] == "l" else part.rjust(widths[i])
                line += " " * min(spare // gaps + (position < spare % gaps), 12)
            yield line.rstrip()

    def as_text(self, **_: Any) -> str:
        widths = self._widths()
        title = textwrap.wrap(self.title, WIDTH)
        lines = title if self._head else [line.center(WIDTH).rstrip() for line in title]
        for panel in self._panels(widths):
            lines.append("=" * WIDTH)
            if self._head:
                lines += [*self._lines(self._head, panel, widths), "-" * WIDTH]
            for row in self._body:
                lines += self._lines(row, panel, widths)
        return "\n".join([*lines, "=" * WIDTH])

    def as_html(self, **_: Any) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ({"l": "left", "r": "right"}[side] for side in self._align)
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=True)
                )
            )

        lines = [f'<table class="simpletable {_NO_MATH}">']
        lines += [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        lines += [row(self._head, "th")] if self._head else []
        return "\n".join([*lines, *(row(cells, "td") for cells in self._body), "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        def row(cells: list[str], panel: list[int]) -> str:
            return " & ".join(_latex(cells[i]) for i in panel) + r" \\"

        widths = self._widths()
        lines = (
            [rf"\textbf{{{_latex(self.title)}}}\par\nopagebreak\smallskip"] if self.title else []
        )
        for panel in self._panels(widths):
            columns = "".join(
                f"p{{{widths[i] * 0.42:.1f}em}}"
                if any(len(cells[i]) > widths[i] for cells in self._body)
                else self._align[i]
                for i in panel
            )
            lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
            lines += [row(self._head, panel), r"\midrule"] if self._head else []
            lines += [row(cells, panel) for cells in self._body]
            lines += [r"\bottomrule", r"\end{tabular}\par"]
        return "\n".join([r"\begin{center}\small", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([row for row in [[self.title], self._head, *self._body] if any(row)])


class RankSummary(Summary):
    def __init__(self, title: str, sections: Sequence[Section], notes: list[str]) -> None:
        super().__init__()
        self.tables = [
            LabelTable(section, section.title if i else title) for i, section in enumerate(sections)
        ]
        self._cautions = [f"[!] {_one_line(note)}" for note in notes if isinstance(note, Caution)]
        notes = [note for note in notes if not isinstance(note, Caution)]
        numbered = [f"[{i}] {_one_line(note)}" for i, note in enumerate(notes, 1)]
        self.extra_txt = "\n".join(["Notes:", *numbered]) if notes else None

    @property
    def _notes(self) -> list[str]:
        heading = ["Cautions:"] if self._cautions else []
        return [*heading, *self._cautions, *(self.extra_txt or "").splitlines()]

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        notes = [
            textwrap.fill(note, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for note in self._notes
        ]
        return "\n\n".join([*(table.as_text() for table in self.tables), "\n".join(notes)]).rstrip()

    def as_html(self) -> str:
        notes = "<br/>\n".join(map(html.escape, self._notes))
        tables = (table.as_html() for table in self.tables)
        return "\n".join([*tables, f'<p class="{_NO_MATH}">{notes}</p>'])

    def as_latex(self) -> str:
        notes = [rf"\noindent {_latex(note)}\par" for note in self._notes]
        return "\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])

    def as_csv(self) -> str:
        notes = _csv([[note] for note in self._notes])
        return "\n\n".join([*(table.as_csv() for table in self.tables), notes]).rstrip() + "\n"
