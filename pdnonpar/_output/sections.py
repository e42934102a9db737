"""The tables of a summary, before they are rendered."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

MOST_ROWS = 70
_NAMING = "response:", "treatment:", "block:", "blocks:", "unit:", "covariates:", "term", "factor"


@dataclass(frozen=True)
class Section:
    """One table of a summary. ``align`` has 'l' for a column of text and 'r' for numbers.

    If ``rest`` says where all rows are to be had, a long table prints only its ends.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    rest: str = ""

    def renamed(self, rename: Callable[[str], str]) -> Self:
        """With other names for the variables. The labels of their levels stay as they are."""
        rows = [list(row) for row in self.rows]
        for row in rows:
            # Among the facts, a cell's heading is the cell before it.
            for i, heading in enumerate(self.headers or ["", *row[:-1]]):
                if heading.lower() in _NAMING:
                    row[i] = rename(row[i])
        return replace(self, headers=[*map(rename, self.headers[:1]), *self.headers[1:]], rows=rows)


def facts(pairs: Sequence[tuple[str, Any]]) -> Section:
    """Named values in two columns, as a statsmodels summary opens."""
    cells = [(f"{name}:", str(value)) for name, value in pairs] + [("", "")] * (len(pairs) % 2)
    half = len(cells) // 2
    return Section(
        "", (), [[*a, *b] for a, b in zip(cells[:half], cells[half:], strict=True)], "llll"
    )


def table(title: str, columns: Mapping[str, Any], align: str, rest: str = "") -> Section:
    rows = [[str(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return Section(title, list(columns), rows, align, rest)
