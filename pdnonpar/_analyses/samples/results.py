"""The results of the tests on samples."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._engine.intervals import Evidence
from pdnonpar._engine.superiority import Share
from pdnonpar._errors import SIDE_NAMES, check_choice, check_probability
from pdnonpar._output.digits import Scale
from pdnonpar._output.escapes import typeset
from pdnonpar._output.formats import compact, number
from pdnonpar._output.grid import Grid
from pdnonpar._output.sections import Section, table

from .brunner_munzel import Superiority
from .estimators import Estimator
from .statistics import Outcome, Procedure


def _estimates(title: str, rows: list[list[str]]) -> Section:
    head = "", "estimate", "95% lower", "95% upper"
    return Section(Grid(head, rows, [True, False, False, False], title))


class LocationResult(HypothesisResult):
    """A test result with an estimate of location and an effect size.

    ``df.blocks.signed_rank_test`` returns it. It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    estimate : float
        The median, or the Hodges-Lehmann estimate.
    z : float
        The normal deviate behind the asymptotic p-value, whichever p-value is reported.
    effect_size : float
        The rank-biserial correlation, between -1 and 1.
    nobs : int
        The size of the sample.
    """

    _columns: tuple[str, ...] = ("estimate", "nobs")

    def __init__(
        self,
        test: str,
        outcome: Outcome,
        share: Callable[[], Share],
        estimator: Estimator,
        procedure: Procedure,
        nobs: int,
        **description: Any,
    ) -> None:
        alternative = SIDE_NAMES[procedure.side]
        super().__init__(
            test, outcome.statistic, outcome.pvalue, alternative=alternative, **description
        )
        self._estimator, self._procedure = estimator, procedure
        self.estimate, self.nobs, self._share = estimator.estimate, nobs, share
        self._total = outcome.total
        self.z, self.effect_size = outcome.z, float(2 * outcome.superiority - 1)

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval for ``estimate``, by inverting the test.

        It is one-sided after a one-sided test, and infinite where the sample is too small for
        the level. With ties it is conservative.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        lower, upper : float
            The ends of the interval.
        """
        return self._estimator.interval(check_probability("alpha", alpha), self._procedure)

    def effect_size_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval for ``effect_size``.

        It excludes 0 exactly when the test rejects, and is one-sided after a one-sided test.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        lower, upper : float
            The ends of the interval.
        """
        test = Evidence(self.pvalue, self.z, self._procedure.side, self._found.n_resamples)
        low, high = self._share().interval(check_probability("alpha", alpha), test)
        return float(2 * low - 1), float(2 * high - 1)

    @property
    def _estimate_name(self) -> str:
        return "median" if self._estimator.test == "sign" else "Hodges-Lehmann"

    def _sections(self) -> list[Section]:
        data, location = self._estimator.data, (self.estimate, *self.conf_int())
        texts = list(map(compact, location))
        if data.response.kind in ("date", "duration"):
            scale = Scale.of(data.response, located=len(data.treatments) == 1)
            texts = [typeset(x + scale.unit) for x in scale.numbers(location, None, True)]
        sizes = map(number, (self.effect_size, *self.effect_size_conf_int()))
        rows = [[self._estimate_name, *texts], ["rank-biserial r", *sizes]]
        return [_estimates("Location and effect size", rows)]


class SignResult(LocationResult):
    """The result of ``df.blocks.sign_test``, with an interval for the share of positives.

    It also has the attributes of `LocationResult` and `HypothesisResult`.
    """

    _n_nonzero: int

    def proportion_conf_int(self, alpha: float = 0.05, method: str = "beta") -> tuple[float, float]:
        """The two-sided interval for the share of positives among the nonzero differences.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.
        method : {'beta', 'wilson', 'agresti_coull', 'jeffreys', 'normal', 'binom_test'}, \
default 'beta'
            As in statsmodels' ``proportion_confint``; 'beta' is Clopper and Pearson's.

        Returns
        -------
        lower, upper : float
            The ends of the interval.
        """
        from statsmodels.stats.proportion import proportion_confint

        known = "beta", "wilson", "agresti_coull", "jeffreys", "normal", "binom_test"
        check_choice("method", method, known)
        alpha = check_probability("alpha", alpha)
        low, high = proportion_confint(int(self.statistic), self._n_nonzero, alpha, method)
        return float(low), float(high)


class RankSumResult(LocationResult):
    """The result of ``df.blocks.rank_sum_test``.

    It also has the attributes of `LocationResult` and `HypothesisResult`.

    Attributes
    ----------
    U : float
        Mann and Whitney's count of the pairs in which the first group is the higher, ties as half.
    """

    U: float
    _columns = ("U", "estimate", "nobs")


class BrunnerMunzelResult(HypothesisResult):
    """The result of ``df.blocks.brunner_munzel_test``.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    estimate : float
        The superiority: the chance that the first group's response is the larger, ties counting
        half.
    std_err : float
        Its standard error.
    win_odds : float
        ``estimate / (1 - estimate)``.
    nobs : int
        The number of observations used.
    """

    _columns = ("estimate", "std_err", "win_odds", "nobs")

    def __init__(self, found: Superiority, side: int, nobs: int, **description: Any) -> None:
        description |= {"df": found.df, "alternative": SIDE_NAMES[side]}
        super().__init__("Brunner-Munzel", found.statistic, found.pvalue, **description)
        self._superiority, self._side, self.nobs = found, side, nobs
        self.estimate, self.std_err = float(found.share.estimate), found.std_err
        self.win_odds = _odds(self.estimate)

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval for ``estimate``.

        It excludes 1/2 exactly when the test rejects, and is one-sided after a one-sided test.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        lower, upper : float
            The ends of the interval.
        """
        lower, upper = self._superiority.interval(check_probability("alpha", alpha), self._side)
        return float(lower), float(upper)

    def _sections(self) -> list[Section]:
        shares = self.estimate, *self.conf_int()
        odds = map(_odds, shares)
        rows = [["superiority", *map(number, shares)], ["win odds", *map(number, odds)]]
        return [_estimates("Effect size", rows)]


def _odds(chance: float) -> float:
    return chance / (1 - chance) if chance < 1 else np.inf


class MedianResult(HypothesisResult):
    """The result of ``df.blocks.median_test``.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    table : DataFrame
        Each group's counts above the quantile, and at or below it.
    """

    table: pd.DataFrame

    def _sections(self) -> list[Section]:
        columns = {"Group": self.table.columns, "above": self.table.iloc[0]}
        return [table("Counts", {**columns, "at or below": self.table.iloc[1]})]
