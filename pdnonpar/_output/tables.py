"""The one table that a paper prints, as text, Markdown, LaTeX, HTML or a frame of strings."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import check_choice
from pdnonpar._inputs.columns.response import Response
from pdnonpar._notes import Note

from .digits import MISSING, Scale, level_text
from .escapes import NO_MATH, symbol, typeset
from .names import label_text, plain_name
from .quartiles import quartiles
from .sentences import capital
from .writer import Writer

_WIDEST = 28  # in characters; LaTeX breaks longer labels and headings
_DIGIT_SPACES = {"text": " ", "html": "\u2007", "latex": symbol(r"\phantom{0}")}


class PaperTable:
    """``labels`` name the rows, with a level for each factor. Texts may hold marked symbols."""

    def __init__(self, labels: pd.Index, writer: Writer) -> None:
        self.labels, self.writer = labels, writer
        self.columns: list[tuple[str, list[str], Any]] = []

    def add(self, head: str, cells: Iterable[str], letters: Any = None) -> None:
        self.columns.append((head, list(cells), letters))

    def add_sizes(self, sizes: Iterable[int]) -> None:
        self.add(symbol("n"), (f"{n:,}" for n in sizes))

    def add_numbers(self, head: str, values: Array, scale: Scale, letters: Any = None) -> None:
        self.add(
            _with_unit(capital(head), scale), scale.numbers(values, self.writer.digits), letters
        )

    def add_typical(self, response: Response, codes: Array) -> None:
        """Medians with their quartiles; of a response with two values, the share of the larger."""
        word, _, texts = self.writer.typical(response, codes)
        if word != "median":
            return self.add(capital(word), texts)
        scale, values = Scale.of(response, located=True), quartiles(response, codes)
        texts = scale.numbers(values.ravel() + float(response.origin), self.writer.digits)
        rows = zip(texts[1::3], texts[::3], texts[2::3], strict=True)
        self.add(_with_unit("Median [Q1, Q3]", scale), ("{} [{}, {}]".format(*r) for r in rows))

    def add_estimates(
        self, head: str, rows: Array, scale: Scale, kind: str = "", letters: Any = None
    ) -> None:
        """'0.83 [0.06, 1.61]' for each row of three numbers, all with the same decimals."""
        if (digits := self.writer.digits) is None:
            own = [scale.numbers(row, None, interval=True)[0] for row in rows[:200]]
            digits = int(np.median([len(x.partition(".")[2]) for x in own if x[-1].isdigit()] or 2))
        cells = (
            ("{}" if np.isnan(row[1:]).all() else "{} [{}, {}]").format(*scale.numbers(row, digits))
            for row in rows
        )
        interval = f"{kind} {level_text(self.writer.alpha)}".lstrip()
        self.add(f"{_with_unit(capital(head), scale)} [{interval}]", cells, letters)

    def render(
        self, format: str, footnote: Iterable[str], notes: Iterable[Note], heights: Any = None
    ) -> Any:
        """With ``heights``, the highest row comes first. The notes' sentences end the footnote."""
        check_choice("format", format, ("text", "markdown", "latex", "html", "frame"))
        names = [_heading(plain_name(name)) for name in self.labels.names]
        columns = [
            [name, *map(label_text, self.labels.get_level_values(i))]
            for i, name in enumerate(names)
        ]
        left = [True] * len(names) + [letters is not None for *_, letters in self.columns]
        for head, cells, letters in self.columns:
            if letters is not None:  # the numbers line up, and their letters follow
                lengths = np.array([len(typeset(cell)) for cell in cells])
                space = _DIGIT_SPACES.get(format, "")
                parts = zip(lengths.max() - lengths, cells, letters, strict=True)
                cells = [f"{space * n}{cell} {mark}".rstrip() for n, cell, mark in parts]
            columns.append([head, *cells])
        heads, *rows = (
            [typeset(cell, format) for cell in row] for row in zip(*columns, strict=True)
        )
        if heights is not None:
            rows = [rows[i] for i in np.argsort(-np.round(heights, 10), kind="stable")]
        if any(MISSING in cell for _, cells, _ in self.columns for cell in cells):
            footnote = [
                *footnote,
                "A dash is a value that falls on a blank or cannot be estimated.",
            ]
        note = typeset(self.writer.noted(footnote, notes), format)
        if format == "frame":
            frame = pd.DataFrame(rows, dtype=object).set_index(list(range(len(names))))
            frame = frame.rename_axis(names).set_axis(heads[len(names) :], axis=1)
            frame.attrs["footnote"] = note
            return frame
        draw = {"text": _text, "markdown": _markdown, "latex": _latex, "html": _html}[format]
        return draw([heads, *rows], left, note)


def _heading(name: str) -> str:
    """With a capital, unless the name has capitals of its own, as pH has."""
    return name.capitalize() if name.islower() and name.isascii() else name


def _with_unit(head: str, scale: Scale) -> str:
    """'Shift (s)', 'Difference in mean rank'."""
    unit, word, rest = scale.unit.partition(" in ")
    return head + word + rest + (unit and f" ({unit.strip()})")


def _padded(cells: list[list[str]], left: list[bool]) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [str.ljust if flag else str.rjust for flag in left]
    return [[f(cell, n) for f, cell, n in zip(sides, row, widths, strict=True)] for row in cells]


def _text(cells: list[list[str]], left: list[bool], footnote: str) -> str:
    return "\n".join([*("   ".join(row).rstrip() for row in _padded(cells, left)), footnote])


def _markdown(cells: list[list[str]], left: list[bool], footnote: str) -> str:
    rule = [":---" if flag else "---:" for flag in left]
    lines = [f"| {' | '.join(row)} |" for row in _padded([cells[0], rule, *cells[1:]], left)]
    return "\n".join([*lines, "", footnote])


def _latex_cell(text: str) -> str:
    """A long label wraps, and a long heading has its interval on a second line."""
    shown = re.sub(r"\\[a-z]+|[\\${}]", "", text)
    if len(shown) <= _WIDEST or not any(map(str.isalpha, shown)):
        return text
    if text.endswith("CI{]}"):
        return r"\shortstack[r]{" + text.replace(" {[}", r"\\{[}") + "}"
    return rf"\parbox[t]{{0.3\linewidth}}{{\raggedright {text}\strut}}"


def _latex(cells: list[list[str]], left: list[bool], footnote: str) -> str:
    """It needs the package booktabs."""
    head, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in cells)
    sides = "".join("l" if flag else "r" for flag in left)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *body]
    lines += [r"\bottomrule", r"\end{tabular}", rf"\par\smallskip{{\footnotesize {footnote}\par}}"]
    return "\n".join(lines)


def _html(cells: list[list[str]], left: list[bool], footnote: str) -> str:
    """Styles stand in each cell, since a word processor keeps no style sheet."""
    lines = [f'<table class="{NO_MATH}" style="border-collapse: collapse">']
    for i, row in enumerate(cells):
        tag, style = "td" if i else "th", "padding: 2px 8px"
        if i == 0:
            style += "; border-top: 1px solid; font-weight: normal"
        if i in (0, len(cells) - 1):
            style += "; border-bottom: 1px solid"
        sides = ("left" if flag else "right" + "; white-space: nowrap" * bool(i) for flag in left)
        parts = (
            f'<{tag} style="text-align: {side}; {style}">{cell}</{tag}>'
            for cell, side in zip(row, sides, strict=True)
        )
        lines.append(f"<tr>{''.join(parts)}</tr>")
    note = f'<p class="{NO_MATH}" style="font-size: smaller">{footnote}</p>'
    return "\n".join([*lines, "</table>", note])
