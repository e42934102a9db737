"""Numbers as summaries print them, and the base of every result that shows itself."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import Caution

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


def number(value: Any, decimals: int = 4) -> str:
    if value is None or np.isnan(value):
        return "-"
    if abs(value) >= 1e9:
        return f"{value:.4e}"
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def compact(value: Any) -> str:
    """Without trailing zeros, for counts, degrees of freedom, rank sums and estimates."""
    if value is None or np.isnan(float(value)):
        return "-"
    value = float(value) + 0.0
    return f"{value:.15g}" if (2 * value).is_integer() else f"{value:.6g}"


def probability(value: Any) -> str:
    """A p-value, never rounded to zero."""
    if np.isnan(value):
        return "-"
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.2e}" if value < 1e-3 else f"{value:.4f}"


@dataclass(frozen=True)
class Section:
    """One table of a summary. ``align`` has 'l' for a column of text and 'r' for numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str


def facts(pairs: Sequence[tuple[str, Any]]) -> Section:
    """Named values in two columns, as a statsmodels summary opens."""
    cells = [(f"{name}:", str(value)) for name, value in pairs] + [("", "")] * (len(pairs) % 2)
    half = len(cells) // 2
    return Section(
        "", (), [[*a, *b] for a, b in zip(cells[:half], cells[half:], strict=True)], "llll"
    )


def table(title: str, columns: Mapping[str, Any], align: str) -> Section:
    rows = [[str(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return Section(title, list(columns), rows, align)


def summarise(title: str, sections: Sequence[Section], notes: Iterable[str]) -> Summary:
    from .summary import RankSummary  # statsmodels is imported on first use

    return RankSummary(title, sections, list(dict.fromkeys(notes)))


def resampling_note(n_resamples: int, errors: Any) -> str:
    errors = np.atleast_1d(np.asarray(errors, dtype=float))
    bound = "standard error" if len(errors) == 1 else "standard errors up to"
    return (
        f"Permutation p-values come from {n_resamples:,} resamples; {bound} "
        f"{np.nanmax(errors, initial=0.0):.2g}."
    )


def powerless_notes(least: float, alpha: float = 0.05, subject: str = "") -> list[str]:
    """A note if even the most extreme outcome, whose p-value is ``least``, is not significant."""
    if not least > alpha * (1 + 1e-12):
        return []
    note = (
        f"{subject}No outcome could reach significance at alpha = {alpha:g}: the smallest possible "
        f"p-value is {least:.2g}. The design is too small, or has too many ties or too few "
        "resamples, so this is no evidence of equality."
    )
    return [Caution(note)]


class Displayed:
    """A result that prints, and shows in a notebook, as its tables."""

    def _display(self) -> Summary:
        return self.summary()  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return self._display().as_text()

    def _repr_html_(self) -> str:
        return self._display().as_html()
