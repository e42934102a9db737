"""The results of tests that go with a weighted sum of effects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._errors import check_probability
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note
from pdnonpar._output.facts import Caveat, Claim, Estimate, Report, Study
from pdnonpar._output.sections import Section, table

from .hypothesis import HypothesisResult

Interval = Callable[[float], tuple[Array, Array]]


class Combination(HypothesisResult):
    """A result with an estimate and its interval."""

    _estimate: float
    _interval: Interval
    _one_sided: bool

    def _size(self, measure: Estimate, alpha: float) -> Estimate:
        """``measure`` has the name and the scale of the estimate."""
        size = replace(measure, value=self._estimate, ends=self._ends(alpha))
        if self._one_sided:
            return replace(size, kind="one-sided")
        return size if self.alternative == "two-sided" else replace(size, caveat=Caveat.SIDES)

    def _ends(self, alpha: float) -> tuple[float, float]:
        low, high = self._interval(check_probability("alpha", alpha))
        return float(low[0]), float(high[0])


class ContrastResult(Combination):
    """The test of a weighted sum of effects or means, from a ``contrast`` method.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    weights : Series
        The weight of each treatment or cell.
    estimate : float
        The weighted sum.
    std_err : float
        The standard error that the test uses. After ``df.blocks.fit``, it assumes that all
        treatments are alike.
    """

    _columns = ("estimate", "std_err")

    def __init__(
        self,
        data: Observations,
        weights: pd.Series,
        statistic: float,
        std_err: float,
        pvalue: PValue,
        alternative: str,
        interval: Interval,
        notes: Sequence[Note],
        df: float | None = None,
        *,
        study: Study,
        measure: Estimate,
        two_sided: bool = False,
    ) -> None:
        self._one_sided = alternative != "two-sided" and not two_sided
        self.weights, self.std_err, self._interval = weights, std_err, interval
        self.estimate = self._estimate = statistic * std_err
        error = "Null std. error" if df is None else "Std. error"
        super().__init__(
            "Contrast",
            statistic,
            pvalue,
            partial(_contrast_facts, measure),
            study=study,
            df=df,
            alternative=alternative,
            about=[*data.facts, ("Estimate", self.estimate), (error, std_err)],
            notes=[*notes, *data.notes],
        )

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """The confidence interval for ``estimate``, which holds when the treatments differ.

        It excludes 0 exactly when the test rejects, and is one-sided after a one-sided test. The
        exceptions are fits whose units are the blocks, and fits with another ``ranking``: theirs
        is a two-sided t interval, which need not agree with a test that uses the null variance.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance of a false alarm that you accept. Intervals have the level 1 - alpha.

        Returns
        -------
        lower, upper : float
            The ends of the interval.
        """
        return self._ends(alpha)

    def _sections(self) -> list[Section]:
        return [table("Weights", {"Treatment": flat(self.weights.index), "weight": self.weights})]


def _contrast_facts(measure: Estimate, result: ContrastResult, alpha: float) -> Report:
    size = result._size(measure, alpha)
    if result.weights.abs().sum() != 2:
        size = replace(size, name=f"weighted {size.name}", scale=replace(size.scale, bounded=False))
    return result._stated(
        "contrast",
        None,
        Claim.HIGHER,
        "z" if result.df in (None, np.inf) else "t",
        estimates=[size],
        sign=result.statistic,
        weights=result.weights,
    )
