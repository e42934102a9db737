"""The one renderer of tables, for summaries and for papers: text, Markdown, LaTeX, HTML and CSV."""

from __future__ import annotations

import csv
import io
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from .escapes import NO_MATH, symbol, typeset

_PAGE = 72  # the characters that fit a line of LaTeX's article class
_WIDEST = 28  # in characters; LaTeX breaks longer labels and headings
# A cell that ends in an interval or a p-value, before which it may break.
_TWO_PARTS = re.compile(rf"(.{{,45}}?) (\[[^][]*\][ *\w]*|(?:\w+ )?{symbol('p')} .*)")


def width_of(text: str) -> int:
    """On a screen, where a Chinese character takes two places and a combining accent none."""
    if text.isascii():
        return len(text)
    places = (2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)
    return sum(places) - sum(unicodedata.category(char) == "Mn" for char in text)


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    """A spreadsheet runs a cell that starts with = + - or @; an apostrophe keeps it text."""

    def guard(cell: str) -> str:
        harmless = re.fullmatch(r"[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)?", cell)
        return "'" + cell if cell.lstrip()[:1] in tuple("=+-@") and not harmless else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(guard, map(typeset, row)) for row in rows)
    return out.getvalue().rstrip("\n")


@dataclass(frozen=True)
class Grid:
    """Cells of text, which may hold marked symbols. Columns of labels are set to the ``left``."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[bool]
    title: str = ""

    def cells(self, format: str = "text") -> list[list[str]]:
        """The head, if there is one, and then the rows."""
        return [[typeset(cell, format) for cell in row] for row in [self.head, *self.rows] if row]

    def widths(self, format: str = "text") -> list[int]:
        return [max(1, *map(width_of, column)) for column in zip(*self.cells(format), strict=True)]

    def padded(self, widths: Sequence[int], gap: str, format: str = "text") -> list[list[str]]:
        """The lines of each row. A cell that is wider than its column takes several."""
        rows = []
        for row in self.cells(format):
            lines = []
            for parts in zip_longest(*map(_wrapped, row, widths), fillvalue=""):
                spaces = (" " * (n - width_of(x)) for x, n in zip(parts, widths, strict=True))
                cells = zip(parts, spaces, self.left, strict=True)
                lines.append(gap.join(x + pad if left else pad + x for x, pad, left in cells))
            rows.append(lines)
        return rows

    def text(self) -> str:
        return "\n".join(line.rstrip() for (line,) in self.padded(self.widths(), "   "))

    def markdown(self) -> str:
        lines = [line for (line,) in self.padded(self.widths("markdown"), " | ", "markdown")]
        lines.insert(1, " | ".join(":---" if left else "---:" for left in self.left))
        return "\n".join(f"| {line} |" for line in lines)

    def latex(self) -> str:
        """It needs the package booktabs. A table too wide for a page gets two lines a cell."""
        wide = sum(self.widths()) + 2 * len(self.left) > _PAGE
        rows = (row for row in [self.head, *self.rows] if row)
        lines = [" & ".join(_latex_cell(cell, wide) for cell in row) + r" \\" for row in rows]
        if self.head:
            lines.insert(1, r"\midrule")
        sides = "".join("l" if left else "r" for left in self.left)
        start, end = rf"\begin{{tabular}}{{{sides}}}", r"\end{tabular}"
        if wide:
            start, end = r"{\footnotesize\setlength{\tabcolsep}{3pt}" + start, end + "}"
        return "\n".join([start, r"\toprule", *lines, r"\bottomrule", end])

    def html(self) -> str:
        """Styles stand in each cell, since a word processor keeps no style sheet."""
        lines = [f'<table class="{NO_MATH}" style="border-collapse: collapse">']
        if self.title:
            lines.append(f"<caption>{typeset(self.title, 'html')}</caption>")
        rows, narrow = self.cells("html"), max(self.widths()) <= 2 * _WIDEST
        for i, row in enumerate(rows):
            tag, style = "td", "padding: 2px 8px"
            if i == 0:
                style += "; border-top: 1px solid; font-weight: normal"
                tag = "th" if self.head else tag
            if tag == "th" or i == len(rows) - 1:
                style += "; border-bottom: 1px solid"
            if tag == "td" and narrow:
                style += "; white-space: nowrap"
            cells = (
                f'<{tag} style="text-align: {"left" if left else "right"}; {style}">{cell}</{tag}>'
                for cell, left in zip(row, self.left, strict=True)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def csv(self) -> str:
        return csv_text(row for row in [[self.title], self.head, *self.rows] if any(row))


def _wrapped(cell: str, width: int) -> list[str]:
    if width_of(cell) <= width:
        return [cell]
    return textwrap.wrap(cell, width if width_of(cell) <= len(cell) else width // 2) or [""]


def _latex_cell(cell: str, wide: bool) -> str:
    """An interval or a p-value may go on a second line, and long words break anywhere."""
    plain, text = typeset(cell), typeset(cell, "latex")
    if (wide or len(plain) > _WIDEST) and (parts := _TWO_PARTS.fullmatch(cell)):
        first, second = (typeset(part, "latex") for part in parts.groups())
        return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{first}\\{second}\end{{tabular}}"
    if len(plain) <= _WIDEST or not any(map(str.isalpha, plain)):
        return text
    text = re.sub(r"(?<![\\\w])\w{16,}", lambda word: r"\-".join(textwrap.wrap(word[0], 8)), text)
    return rf"\parbox[t]{{0.25\linewidth}}{{\raggedright {text}\strut}}"
