"""The result of one test."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine.nulls.law import PValue
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note

from .display import Displayed, Summary, summarise
from .formats import compact, probability
from .notes import monte_carlo_notes, powerless_notes
from .sections import Section, facts
from .sentences import adjusted_text, opening, sample_text
from .writer import Writer

# Writes the sentences on a result, which are followed by those of its notes.
Paragraph = Callable[[Any, Writer], list[str]]


@dataclass(frozen=True)
class Claim:
    """What a test gave evidence of, and the ``symbol`` of its statistic.

    ``test`` and ``sample`` are words for those, in place of the result's name and the data's size.
    """

    data: Observations
    symbol: str
    finding: str
    test: str = ""
    sample: str = ""

    def sentence(
        self, result: HypothesisResult, writer: Writer, value: float | None = None, before: str = ""
    ) -> str:
        """``value`` stands in for the result's statistic, and ``before`` goes in front of it."""
        one_sided = result.alternative not in (None, "two-sided")
        name = opening(f"{'one-sided ' if one_sided else ''}{self.test or result.test} test")
        sample = (self.sample or sample_text(self.data)) + adjusted_text(self.data, ",")
        df = [] if result.df is None else [result.df]
        value = result.statistic if value is None else value
        return (
            f"{name} {sample} gave {writer.evidence(result.pvalue)} {self.finding}, "
            f"{before}{writer.test(result._found, self.symbol, value, *df)}."
        )


class HypothesisResult(Displayed):
    """The result of one test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    test : str
    statistic, pvalue : float
    method : str
        'exact', 'permutation' or 'asymptotic'.
    pvalue_se : float or None
        The standard error of a permutation p-value.
    df : number or None
    alternative : str or None
    """

    _columns: tuple[str, ...] = ()

    def __init__(
        self,
        test: str,
        statistic: float,
        pvalue: PValue,
        paragraph: Paragraph,
        *,
        df: float | None = None,
        alternative: str | None = None,
        about: Sequence[tuple[str, Any]] = (),
        notes: Sequence[Note] = (),
    ) -> None:
        self.test, self.statistic = test, float(statistic)
        self.pvalue, self.method, self.pvalue_se = pvalue.value, pvalue.method, pvalue.se
        self.df, self.alternative, self._found = df, alternative, pvalue
        self._paragraph, self._about = paragraph, list(about)
        self._notes = [*notes, *monte_carlo_notes([pvalue])]

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def to_frame(self) -> pd.DataFrame:
        """The result as one row."""
        names = ("test", "statistic", "df", "alternative", "pvalue", "pvalue_se", "method")
        row = {name: getattr(self, name) for name in (*names, *self._columns)}
        return pd.DataFrame([{name: value for name, value in row.items() if value is not None}])

    def _sections(self) -> list[Section]:
        return []

    def summary(self) -> Summary:
        """The result as a statsmodels ``Summary``."""
        rows = [*self._about, ("Statistic", compact(self.statistic))]
        rows += [] if self.df is None else [("df", compact(self.df))]
        rows += [] if self.alternative is None else [("Alternative", self.alternative)]
        rows += [("P-value", probability(self.pvalue, self.pvalue_se)), ("Method", self.method)]
        notes = [*powerless_notes(self._found.least), *self._notes]
        return summarise(f"{self.test} test", [facts(rows), *self._sections()], notes)

    def report(
        self, format: str = "text", digits: int | None = None, *, alpha: float = 0.05
    ) -> str:
        """The result in a paragraph for a paper, in APA style.

        Parameters
        ----------
        format : {'text', 'markdown', 'latex'}
        digits : int, optional
            Decimals for statistics and estimates. By default they follow the data's precision.
        alpha : float, default 0.05
            The level of the verdict and of any interval.
        """
        writer = Writer(format, digits, alpha)
        return writer.paragraph(self._paragraph(self, writer), self._notes, self._found.least)

    def _leaning(self, writer: Writer, sign: float) -> float:
        """The direction to speak of: that of a one-sided test, or the ``sign`` that was found."""
        sides = {"greater": 1, "increasing": 1, "valley": 1, "two-sided": 0}
        if side := sides.get(self.alternative or "two-sided", -1):
            return side
        return float(np.sign(sign)) if writer.rejects(self.pvalue) else 0
