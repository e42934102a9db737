"""A statsmodels Summary whose tables fit 79 columns and keep users' labels as text.

SimpleTable escapes no HTML, only part of LaTeX and nothing in CSV, and it never wraps, so its
renderers are replaced by those of `Grid`.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pdnonpar._notes import Note, Severity

from .escapes import html_paragraph, typeset
from .grid import Grid, csv_text
from .sections import MOST_ROWS, Section

WIDTH = 78
_GAP, _WIDEST_GAP = 2, 12  # spaces between columns
_NARROWEST = 11  # a column of text is not wrapped to less
_END_ROWS = 20  # shown at each end of a long table
_PAGE_ROWS = 25  # in one LaTeX tabular


class LabelTable(SimpleTable):
    def __init__(self, section: Section) -> None:
        self._grid, self._rest = section
        grid = self._grid
        cells = grid.cells()
        head = cells.pop(0) if grid.head else None
        super().__init__(cells, head, title=typeset(grid.title))

    def _shown(self) -> tuple[Grid, str]:
        """The rows for a screen, and a line on those left out. Files get them all."""
        grid = self._grid
        if not self._rest or len(grid.rows) <= MOST_ROWS:
            return grid, ""
        rows = [*grid.rows[:_END_ROWS], ["..."] * len(grid.left), *grid.rows[-_END_ROWS:]]
        rest = f"Only the first and last {_END_ROWS} rows are shown: {self._rest}."
        return replace(grid, rows=rows), rest

    def as_text(self, **_: Any) -> str:
        grid, rest = self._shown()
        lines = textwrap.wrap(self.title, WIDTH)
        if not grid.head:
            lines = [line.center(WIDTH) for line in lines]
        for panel, widths in _panels(grid):
            gap = min((WIDTH - sum(widths)) // max(len(widths) - 1, 1), _WIDEST_GAP)
            rows = panel.padded(widths, " " * gap)
            if grid.head:
                rows[0].append("-" * WIDTH)
            lines += ["=" * WIDTH, *(line for row in rows for line in row)]
        return "\n".join(map(str.rstrip, [*lines, "=" * WIDTH, *textwrap.wrap(rest, WIDTH)]))

    def as_html(self, **_: Any) -> str:
        grid, rest = self._shown()
        return grid.html() + (html_paragraph(rest) if rest else "")

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        title = typeset(self.title, "latex")
        lines = [rf"\textbf{{{title}}}\par\nopagebreak\smallskip"] if title else []
        for panel, _widths in _panels(self._grid):
            # A tabular cannot break across pages, so a long table is several.
            for start in range(0, len(panel.rows) or 1, _PAGE_ROWS):
                page = replace(panel, rows=panel.rows[start : start + _PAGE_ROWS])
                lines.append(page.latex() + r"\par")
        opening = r"\begin{center}\footnotesize\setlength{\tabcolsep}{3pt}"
        return "\n".join([opening, *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **_: Any) -> str:
        return self._grid.csv()


def _panels(grid: Grid) -> Iterator[tuple[Grid, list[int]]]:
    """Columns that fit side by side, with their widths. The first is repeated in every panel.

    Text wraps before a table is split, the widest column first.
    """
    widths = grid.widths()
    text = [i for i, left in enumerate(grid.left) if left or widths[i] > 2 * _NARROWEST]
    while text and sum(widths) + _GAP * (len(widths) - 1) > WIDTH:
        widest = max(text, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            break
        widths[widest] -= 1
    panels = [[0]]
    for column in range(1, len(widths)):
        if sum(widths[i] + _GAP for i in panels[-1]) + widths[column] > WIDTH:
            panels.append([0])
        panels[-1].append(column)
    for panel in panels:
        # The panel's columns of each row. An empty head stays empty.
        head, left, panel_widths, *rows = (
            [row[i] for i in panel if row] for row in [grid.head, grid.left, widths, *grid.rows]
        )
        yield Grid(head, rows, left), panel_widths  # type: ignore[arg-type, misc]


class RankSummary(Summary):
    """Cautions come first, then the tables, and then the other notes."""

    def __init__(self, sections: Sequence[Section], notes: Sequence[Note]) -> None:
        super().__init__()
        self.tables = list(map(LabelTable, sections))
        cautions = [f"[!] {typeset(x.text)}" for x in notes if x.severity > Severity.REMARK]
        remarks = [typeset(x.text) for x in notes if x.severity is Severity.REMARK]
        numbered = [f"[{i}] {text}" for i, text in enumerate(remarks, 1)]
        self._cautions = ["Cautions:", *cautions] if cautions else []
        self.extra_txt = "\n".join(["Notes:", *numbered]) if remarks else None

    def _joined(self, tables: Iterator[str], render: Any, gap: str) -> str:
        """``render`` sets the lines of the cautions, and those of the notes."""
        cautions, notes = (
            render(lines) if lines else ""
            for lines in (self._cautions, (self.extra_txt or "").splitlines())
        )
        return gap.join(filter(None, [cautions, *tables, notes]))

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        fill = textwrap.TextWrapper(WIDTH, subsequent_indent="    ", break_on_hyphens=False).fill
        tables = (table.as_text() for table in self.tables)
        return self._joined(tables, lambda lines: "\n".join(map(fill, lines)), "\n\n")

    def as_html(self) -> str:
        tables = (table.as_html() for table in self.tables)
        return self._joined(tables, lambda lines: "\n".join(map(html_paragraph, lines)), "\n")

    def as_latex(self) -> str:
        def paragraphs(lines: list[str]) -> str:
            return "\n".join(rf"\noindent {typeset(line, 'latex')}\par" for line in lines)

        return self._joined((table.as_latex_tabular() for table in self.tables), paragraphs, "\n")

    def as_csv(self) -> str:
        tables = (table.as_csv() for table in self.tables)
        return self._joined(tables, lambda lines: csv_text([x] for x in lines), "\n\n") + "\n"
