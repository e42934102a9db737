"""The result of one test."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._nulls.law import PValue
from .display import Displayed, summarise
from .formats import compact, probability
from .notes import monte_carlo_notes, powerless_notes
from .sections import Section, facts

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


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
    df : int or None
    alternative : str or None
    """

    _columns: tuple[str, ...] = ()

    def __init__(
        self,
        test: str,
        statistic: float,
        pvalue: PValue,
        *,
        df: int | None = None,
        alternative: str | None = None,
        about: Sequence[tuple[str, Any]] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self.test, self.statistic = test, float(statistic)
        self.pvalue, self.method, self.pvalue_se = pvalue.value, pvalue.method, pvalue.se
        self.df, self.alternative = df, alternative
        self._about, self._notes = list(about), [*powerless_notes(pvalue.least), *notes]
        self._notes += monte_carlo_notes([pvalue])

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
        return summarise(f"{self.test} test", [facts(rows), *self._sections()], self._notes)
