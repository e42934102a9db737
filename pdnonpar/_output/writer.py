"""The options of a report, and the phrases whose digits and verdicts depend on them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue, within
from pdnonpar._errors import check_choice, check_count, check_probability
from pdnonpar._inputs.columns.response import Response
from pdnonpar._notes import Note, paper_sentences

from .digits import PLAIN, Scale, level_text, p_text, percent, statistic_text
from .escapes import typeset
from .names import plain_name
from .notes import powerless_notes
from .quartiles import quartiles


@dataclass(frozen=True)
class Writer:
    """The options of ``report()``, and the phrases that depend on them.

    ``unneeded`` gathers the kinds of note that are about numbers which the report left out.
    """

    format: str
    digits: int | None
    alpha: float
    unneeded: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        check_choice("format", self.format, ("text", "markdown", "latex"))
        object.__setattr__(self, "alpha", check_probability("alpha", self.alpha))
        object.__setattr__(self, "digits", check_digits(self.digits))

    def rejects(self, pvalue: float) -> bool:
        return bool(within(pvalue, self.alpha))

    def evidence(self, pvalue: float) -> str:
        return "evidence" if self.rejects(pvalue) else "no evidence"

    def p(self, value: float, se: float | None = None) -> str:
        return p_text(value, se, self.alpha, max(self.digits or 0, 3))

    def statistic(self, name: str, value: float, *df: float, n: int | None = None) -> str:
        return statistic_text(name, value, *df, n=n, digits=self.digits)

    def test(
        self, pvalue: PValue, name: str, value: float, *df: float, n: int | None = None
    ) -> str:
        """'χ²(2, N = 18) = 6.33, exact p = .045'. An F or a t says itself where p comes from."""
        method = "" if name in ("F", "t") and pvalue.method == "asymptotic" else f"{pvalue.method} "
        statistic = f"{self.statistic(name, value, *df, n=n)}, " if np.isfinite(value) else ""
        return f"{statistic}{method}{self.p(pvalue.value, pvalue.se)}"

    def numbers(self, values: Any, scale: Scale = PLAIN) -> list[str]:
        return [text + scale.unit for text in scale.numbers(values, self.digits)]

    def estimate(
        self, value: float, ends: Any = None, scale: Scale = PLAIN, kind: str | None = ""
    ) -> str:
        """'0.83, simultaneous 95% CI [0.06, 1.61]' for that ``kind``; for None, no words."""
        if ends is None or np.isnan(ends).any():
            return self.numbers([value], scale)[0]
        text, lower, upper = scale.numbers([value, *ends], self.digits, interval=True)
        level = level_text(self.alpha)
        if np.isinf(ends).all():
            return f"{text}{scale.unit}, with no finite {level}"
        label = "" if kind is None else f", {kind} {level}".replace("  ", " ")
        return f"{text}{scale.unit}{label} [{lower}, {upper}]"

    def typical(self, response: Response, codes: Array) -> tuple[str, Array, list[str]]:
        """For each code the median; or of a response with two values, the share of the larger."""
        scale, keys = Scale.of(response, located=True), response.keys
        low, high = keys.min(), keys.max()
        if low < high < np.inf and low > -np.inf and ((keys == low) | (keys == high)).all():
            shares = np.bincount(codes, keys == high) / np.bincount(codes)
            top = quartiles(response.take(np.array([keys.argmax()])), np.zeros(1, int))[0, 1]
            name = self.numbers([top + float(response.origin)], scale)[0]
            return f"scoring {name}", shares, list(map(percent, shares))
        medians = quartiles(response, codes)[:, 1] + float(response.origin)
        return "median", medians, self.numbers(medians, scale)

    def paragraph(self, sentences: Iterable[str], notes: Iterable[Note], least: float = 0.0) -> str:
        """``least`` is the smallest p-value that any outcome could have had."""
        return typeset(
            self.noted(sentences, [*powerless_notes(least, self.alpha), *notes]), self.format
        )

    def noted(self, sentences: Iterable[str], notes: Iterable[Note]) -> str:
        """The sentences, and then those of the notes that bear on them."""
        text = " ".join(filter(None, sentences))
        unneeded = self.unneeded | (set() if "% CI" in text else {"strata"})
        closing = paper_sentences(note for note in notes if note.kind not in unneeded)
        return " ".join([text, *map(plain_name, closing)]).strip()


def check_digits(digits: Any) -> int | None:
    if digits is None:
        return None
    if check_count("digits", digits, 0) > 12:
        raise ValueError(f"digits must be at most 12, or None to follow the data; got {digits}.")
    return int(digits)
