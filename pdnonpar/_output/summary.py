"""A statsmodels Summary whose tables fit 79 columns and keep users' labels as text.

SimpleTable escapes no HTML, only part of LaTeX and nothing in CSV, and it never wraps, so the
four renderers are replaced.
"""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import product, zip_longest
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pdnonpar._notes import Note, Severity

from .escapes import NO_MATH, latex_text, one_line
from .sections import MOST_ROWS, Section

WIDTH = 78
_GAP = 2
_END_ROWS, _PAGE_ROWS = 20, 30
_PADDING = "padding: 0.1em 0.6em"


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
        self._head = [one_line(cell) for cell in section.headers]
        self._body = [[one_line(cell) for cell in row] for row in section.rows]
        self._align, self._rest = section.align, section.rest
        super().__init__(self._body, self._head or None, title=one_line(title))

    def _shown(self) -> tuple[list[list[str]], str]:
        """The rows for a screen, and a line on those left out. Files get them all."""
        if not self._rest or len(self._body) <= MOST_ROWS:
            return self._body, ""
        ends = self._body[:_END_ROWS], [["..."] * len(self._align)], self._body[-_END_ROWS:]
        return sum(ends, []), f"Only the first and last {_END_ROWS} rows are shown: {self._rest}."

    def _widths(self) -> list[int]:
        """Column widths that fit the page, taken from the widest text first."""
        rows = [self._head, *self._body] if self._head else self._body
        widths = [max(1, *map(len, column)) for column in zip(*rows, strict=True)]
        text = [i for i, side in enumerate(self._align) if side == "l" or widths[i] > 24]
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
        widths, (rows, rest) = self._widths(), self._shown()
        title = textwrap.wrap(self.title, WIDTH)
        lines = title if self._head else [line.center(WIDTH).rstrip() for line in title]
        for panel in self._panels(widths):
            lines.append("=" * WIDTH)
            if self._head:
                lines += [*self._lines(self._head, panel, widths), "-" * WIDTH]
            for row in rows:
                lines += self._lines(row, panel, widths)
        return "\n".join([*lines, "=" * WIDTH, *textwrap.wrap(rest, WIDTH)])

    def as_html(self, **_: Any) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ({"l": "left", "r": "right"}[side] for side in self._align)
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align: {side}; {_PADDING}">{html.escape(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=True)
                )
            )

        lines = [f'<table class="simpletable {NO_MATH}">']
        lines += [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        lines += [row(self._head, "th")] if self._head else []
        rows, rest = self._shown()
        lines += [*(row(cells, "td") for cells in rows), "</table>"]
        return "\n".join(lines + [f"<p>{html.escape(rest)}</p>"] * bool(rest))

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        widths = self._widths()
        wraps = [
            any(len(cells[i]) > width for cells in [self._head, *self._body] if cells)
            for i, width in enumerate(widths)
        ]

        def row(cells: list[str], panel: list[int]) -> str:
            shown = (
                r"\allowbreak{}".join(
                    map(latex_text, re.findall(rf"\S{{1,{widths[i] * 3 // 4}}}\s*|\s+", cells[i]))
                )
                if wraps[i]
                else latex_text(cells[i])
                for i in panel
            )
            return " & ".join(shown) + r" \\"

        lines = (
            [rf"\textbf{{{latex_text(self.title)}}}\par\nopagebreak\smallskip"]
            if self.title
            else []
        )
        # A tabular cannot break across pages, so a long table is several.
        step = _PAGE_ROWS // (3 if any(wraps) else 1)
        for panel, start in product(self._panels(widths), range(0, len(self._body) or 1, step)):
            columns = "".join(
                f"p{{{widths[i] * 0.48:.1f}em}}" if wraps[i] else self._align[i] for i in panel
            )
            lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
            lines += [row(self._head, panel), r"\midrule"] if self._head else []
            lines += [row(cells, panel) for cells in self._body[start : start + step]]
            lines += [r"\bottomrule", r"\end{tabular}\par"]
        size = r"\footnotesize\setlength{\tabcolsep}{3pt}" if sum(widths) > 50 else r"\small"
        return "\n".join([r"\begin{center}" + size, *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return _csv([row for row in [[self.title], self._head, *self._body] if any(row)])


class RankSummary(Summary):
    def __init__(self, title: str, sections: Sequence[Section], notes: list[Note]) -> None:
        super().__init__()
        self.tables = [
            LabelTable(section, section.title if i else title) for i, section in enumerate(sections)
        ]
        self._cautions = [f"[!] {one_line(n.text)}" for n in notes if n.severity > Severity.REMARK]
        remarks = [one_line(note.text) for note in notes if note.severity is Severity.REMARK]
        numbered = [f"[{i}] {text}" for i, text in enumerate(remarks, 1)]
        self.extra_txt = "\n".join(["Notes:", *numbered]) if remarks else None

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
        return "\n".join([*tables, f'<p class="{NO_MATH}">{notes}</p>'])

    def as_latex(self) -> str:
        notes = [rf"\noindent {latex_text(note)}\par" for note in self._notes]
        return "\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])

    def as_csv(self) -> str:
        notes = _csv([[note] for note in self._notes])
        return "\n\n".join([*(table.as_csv() for table in self.tables), notes]).rstrip() + "\n"
