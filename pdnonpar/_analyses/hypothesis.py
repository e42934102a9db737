"""The result of one test."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from pdnonpar._engine.nulls.law import PValue
from pdnonpar._notes import Note
from pdnonpar._output.display import Reported, Summary, summarise
from pdnonpar._output.facts import Claim, Levels, Report, Sample, Study, Test, Tests
from pdnonpar._output.formats import probability
from pdnonpar._output.notes import monte_carlo_notes, powerless_notes, side_notes
from pdnonpar._output.sections import Section, facts
from pdnonpar._references import METHODS

# The way that each alternative looks. A peak has a negative quadratic component.
_SIDES = {"greater": 1, "increasing": 1, "valley": 1, "less": -1, "decreasing": -1, "peak": -1}


class HypothesisResult(Reported):
    """The result of one test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    test : str
        The name of the test.
    statistic : float
        The test statistic. The call that made the result says what it is.
    pvalue : float
        The chance of a statistic at least this extreme, if the null hypothesis is true.
    method : {'exact', 'permutation', 'asymptotic'}
        How the p-value was found.
    pvalue_se : float or None
        The standard error of a permutation p-value.
    df : number or None
        The degrees of freedom, where the test has any.
    alternative : str or None
        The side or shape that the test looks for, where there is a choice.
    """

    _columns: tuple[str, ...] = ()

    def __init__(
        self,
        test: str,
        statistic: float,
        pvalue: PValue,
        describe: Callable[[Any, float], Report],
        *,
        study: Study,
        df: float | None = None,
        alternative: str | None = None,
        about: Sequence[tuple[str, Any]] = (),
        notes: Sequence[Note] = (),
    ) -> None:
        self.test, self.statistic = test, float(statistic)
        self.pvalue, self.method, self.pvalue_se = pvalue.value, pvalue.method, pvalue.se
        self.df, self.alternative, self._found = df, alternative, pvalue
        self._describe, self._study, self._about = describe, study, list(about)
        self._side = _SIDES.get(str(alternative), 0)
        self._notes = [*side_notes(study, self._side), *notes, *monte_carlo_notes([pvalue])]

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def to_frame(self) -> pd.DataFrame:
        """The result as one row.

        Returns
        -------
        DataFrame
            A column for each of the test's attributes that applies.
        """
        names = ("test", "statistic", "df", "alternative", "pvalue", "pvalue_se", "method")
        row = {name: getattr(self, name) for name in (*names, *self._columns)}
        return pd.DataFrame([{name: value for name, value in row.items() if value is not None}])

    def _sections(self) -> list[Section]:
        return []

    def summary(self) -> Summary:
        """The test and its estimates, with any cautions.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html()``, ``as_latex()`` and ``as_csv()``.
        """
        rows = [*self._about, ("Statistic", self.statistic), ("df", self.df)]
        rows += [("Alternative", self.alternative)]
        rows += [("P-value", probability(self.pvalue, self.pvalue_se)), ("Method", self.method)]
        sections = [facts(rows), *self._sections()]
        notes = [*powerless_notes(self._found.least), *self._notes]
        return summarise(f"{self.test} test", sections, notes, self._study.display)

    def _facts(self, alpha: float) -> Report:
        return self._describe(self, alpha)

    def _stated(
        self,
        name: str,
        sample: Sample | None,
        claim: Claim,
        symbol: str,
        details: Sequence[Tests | Levels] = (),
        **more: Any,
    ) -> Report:
        """The facts of this test, under the ``name`` that a paper gives it."""
        df = [] if self.df is None or symbol == "z" else [self.df]
        test = Test(claim, symbol, self.statistic, df, self._found, side=self._side, **more)
        return Report(self._study, METHODS[name], sample, Tests(name, [test]), details, self._notes)
